package archive

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/minwise/minwise/internal/corpus/codec"
)

// IsZip reports whether a file that starts with sample is a zip file.
func IsZip(sample []byte) bool {
	return bytes.HasPrefix(sample, []byte("PK\x03\x04")) || bytes.HasPrefix(sample, []byte("PK\x05\x06"))
}

type zipArchive struct {
	files  []*zip.File
	file   *zip.File
	guard  Guard
	opened io.Closer
	writer *zip.Writer
}

// packedMethods numbers the compression methods whose data is a whole file of a codec:
// bzip2, zstd and xz.
var packedMethods = []uint16{12, 93, 95}

// OpenZip reads a zip file. to may be nil.
func OpenZip(in io.ReaderAt, size int64, guard Guard, to io.Writer) (Archive, error) {
	reader, err := zip.NewReader(in, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("it has no directory at its end, so it is cut short or not a zip file: %w", err)
	}
	reader.RegisterDecompressor(zip.Deflate, flate.NewReader)
	for _, method := range packedMethods {
		reader.RegisterDecompressor(method, unpack)
	}
	a := &zipArchive{files: reader.File, guard: guard}
	if to == nil {
		return a, nil
	}
	a.writer = zip.NewWriter(to)
	return a, a.writer.SetComment(reader.Comment)
}

func unpack(packed io.Reader) io.ReadCloser {
	in := bufio.NewReader(packed)
	head, _ := in.Peek(16) // a short one matches no codec
	c := codec.Of(head)
	if c == nil {
		return failing{zip.ErrFormat}
	}
	unpacked, err := c.NewReader(in)
	if err != nil {
		return failing{err}
	}
	return unpacked
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

func (failing) Close() error { return nil }

func (a *zipArchive) Next() (Member, error) {
	a.closeMember()
	if len(a.files) == 0 {
		return Member{}, io.EOF
	}
	a.file, a.files = a.files[0], a.files[1:]
	size := int64(min(a.file.UncompressedSize64, math.MaxInt64))
	return Member{Name: a.file.Name, Size: size, Regular: a.file.Mode().IsRegular()}, nil
}

func (a *zipArchive) closeMember() {
	if a.opened != nil {
		_ = a.opened.Close() // it was only read
		a.opened = nil
	}
}

func (a *zipArchive) Open() (io.Reader, error) {
	const encrypted = 1
	if a.file.Flags&encrypted != 0 {
		return nil, errors.New("it is encrypted, so it must be unpacked first")
	}
	content, err := a.file.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("it is compressed by method %d of zip, so it must be unpacked first", a.file.Method)
	}
	if err != nil {
		return nil, err
	}
	a.opened = content
	return a.guard(content), nil
}

func (a *zipArchive) Copy() error {
	if strings.HasSuffix(a.file.Name, "/") {
		return a.Replace(strings.NewReader(""), 0) // Go's writer refuses a folder's packed bytes
	}
	return a.writer.Copy(a.file)
}

func (a *zipArchive) Replace(content io.Reader, _ int64) error {
	was := a.file.FileHeader
	header := &zip.FileHeader{
		Name: was.Name, Comment: was.Comment, NonUTF8: was.NonUTF8, Modified: was.Modified,
		CreatorVersion: was.CreatorVersion, ExternalAttrs: was.ExternalAttrs, Method: zip.Deflate,
	}
	if was.Method == zip.Store {
		header.Method = zip.Store
	}
	w, err := a.writer.CreateHeader(header)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, content)
	return err
}

func (a *zipArchive) Close() error {
	a.closeMember()
	if a.writer == nil {
		return nil
	}
	return a.writer.Close()
}
