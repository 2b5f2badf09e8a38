// Package table writes and reads a result's tables. A writer or reader is bound to
// one row struct, whose fields it reads or fills for each row.
package table

import (
	"context"
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Writer makes one part of a table.
type Writer interface {
	// Write adds the bound row as it now is.
	Write() error
	Close() error
}

// batchBytes keeps an Arrow batch in the CPU's cache until it is written.
const batchBytes = 512 << 10

// NewWriter returns a Writer for one of job's formats.
func NewWriter(format string, to io.Writer, row Row) (Writer, error) {
	switch format {
	case job.FormatArrow:
		return newArrowWriter(to, row.Columns())
	case job.FormatParquet:
		return newParquetWriter(to, row.Columns()), nil
	case job.FormatCSV:
		return newCSVWriter(to, row.Columns())
	default:
		return &jsonWriter{to: to, columns: row.Columns()}, nil
	}
}

// ReadAll fills row with each row of some parts in turn, and calls visit. The row's
// slices last until visit returns. Columns are found by name, so the parts may have more.
func ReadAll(ctx context.Context, store storage.Store, format string, parts []string, row Row, visit func() error) error {
	for _, name := range parts {
		part, err := store.Stat(ctx, name)
		if err == nil {
			err = readPart(ctx, store, format, part, row, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func readPart(ctx context.Context, store storage.Store, format string, part storage.Object, row Row, visit func() error) (err error) {
	var stop error
	defer func() {
		// File libraries meet damage with a panic.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if stop != nil {
			err = stop
		} else if err != nil {
			err = fmt.Errorf("read %s: %w", part.Name, err)
		}
	}()
	next := func() error { stop = visit(); return stop }
	switch format {
	case job.FormatArrow:
		return readArrow(readerAt{ctx, store, part}, row.Columns(), next)
	case job.FormatParquet:
		return readParquet(readerAt{ctx, store, part}, row.Columns(), next)
	}
	in, err := store.Open(ctx, part, 0, -1)
	if err != nil {
		return err
	}
	defer in.Close()
	if format == job.FormatCSV {
		return readCSV(in, row.Columns(), next)
	}
	return readJSON(in, row.Columns(), next)
}

type readerAt struct {
	ctx    context.Context
	store  storage.Store
	object storage.Object
}

func (r readerAt) ReadAt(p []byte, offset int64) (int, error) {
	if err := objects.ReadRange(r.ctx, r.store, r.object, p, offset); err != nil {
		return 0, err
	}
	return len(p), nil
}
