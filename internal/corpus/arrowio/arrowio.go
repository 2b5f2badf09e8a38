// Package arrowio fits Arrow's IPC readers and writers to streams of stored objects,
// and to files that cannot be trusted.
package arrowio

import (
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// NewFileWriter writes an IPC file to a stream.
func NewFileWriter(w io.Writer, schema *arrow.Schema, options ...ipc.Option) (*ipc.FileWriter, error) {
	return ipc.NewFileWriter(&position{Writer: w}, append(options, ipc.WithSchema(schema))...)
}

// position answers the only Seek that a FileWriter makes.
type position struct {
	io.Writer
	offset int64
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
	return p.offset, nil
}
