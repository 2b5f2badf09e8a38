// Package arrowio fits Arrow's IPC readers and writers to streams of stored objects,
// and to files that cannot be trusted.
package arrowio

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// EndMarker ends the messages of a stream, and those of a file before its footer.
const EndMarker = "\xff\xff\xff\xff\x00\x00\x00\x00"

// A FileWriter writes an IPC file to a stream. Unlike Arrow's own, it writes the end
// marker, which a reader that takes the file for a stream needs.
type FileWriter struct {
	*ipc.FileWriter
	out *position
}

// NewFileWriter starts a file.
func NewFileWriter(w io.Writer, schema *arrow.Schema, options ...ipc.Option) (*FileWriter, error) {
	return Decimals{}.NewFileWriter(w, schema, options...)
}

// NewFileWriter starts a file whose schema gets these decimals back.
func (d Decimals) NewFileWriter(w io.Writer, schema *arrow.Schema, options ...ipc.Option) (*FileWriter, error) {
	mended := &mender{to: w, decimals: d, passing: int64(len("ARROW1\x00\x00"))}
	out := &position{Writer: mended, mender: mended}
	file, err := ipc.NewFileWriter(out, append(options, ipc.WithSchema(schema))...)
	return &FileWriter{file, out}, err
}

// Close writes the end marker and the footer.
func (w *FileWriter) Close() error {
	// For a file without batches, closing also writes the schema. So the footer is told
	// from what precedes it by its length, which it ends with.
	to := w.out.Writer
	var last bytes.Buffer
	w.out.Writer = &last
	if err := w.FileWriter.Close(); err != nil || last.Len() == 0 {
		return err
	}
	rest := last.Bytes()
	footer := len(rest) - tailSize - int(binary.LittleEndian.Uint32(rest[len(rest)-tailSize:]))
	restored := w.out.mender.decimals.restore(child(rootTable(rest[footer:len(rest)-tailSize]), footerSchema))
	_, err := to.Write(slices.Concat(rest[:footer], []byte(EndMarker), withTail(restored)))
	return err
}

// position answers the only Seek that a FileWriter makes.
type position struct {
	io.Writer
	offset int64
	mender *mender
}

func (p *position) Write(b []byte) (int, error) {
	n, err := p.Writer.Write(b)
	p.offset += int64(n)
	return n, err
}

func (p *position) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return p.offset + int64(p.mender.growth), nil
}
