package codec

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

const (
	zstdMagic = "\x28\xb5\x2f\xfd"
	// dictionaryMagic starts the skippable frame in which a .warc.zst file holds its dictionary.
	dictionaryMagic = "\x5d\x2a\x4d\x18"
	maxDictionary   = 64 << 20
)

func newZstdReader(packed io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReader(packed)
	// The window is that of zstd --long=31, in which some large public corpora come.
	options := []zstd.DOption{zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(1 << 31)}
	dictionary, err := readDictionary(buffered)
	if err != nil {
		return nil, fmt.Errorf("its dictionary: %w", err)
	}
	if bytes.HasPrefix(dictionary, []byte("\x37\xa4\x30\xec")) {
		options = append(options, zstd.WithDecoderDicts(dictionary))
	}
	d, err := zstd.NewReader(buffered, options...)
	if err != nil {
		return nil, err
	}
	return d.IOReadCloser(), nil
}

// readDictionary consumes a dictionary frame, if there is one. Its content may be compressed.
func readDictionary(packed *bufio.Reader) ([]byte, error) {
	head, _ := packed.Peek(8) // the decoder meets any error again
	if len(head) < 8 || string(head[:4]) != dictionaryMagic {
		return nil, nil
	}
	size := binary.LittleEndian.Uint32(head[4:])
	if size > maxDictionary {
		return nil, errors.New("it is over 64 MiB")
	}
	var frame bytes.Buffer
	if _, err := io.CopyN(&frame, packed, int64(len(head))+int64(size)); err != nil {
		return nil, err
	}
	dictionary := frame.Bytes()[len(head):]
	if !bytes.HasPrefix(dictionary, []byte(zstdMagic)) {
		return dictionary, nil
	}
	d, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxDictionary))
	if err != nil {
		return nil, err
	}
	defer d.Close()
	return d.DecodeAll(dictionary, nil)
}
