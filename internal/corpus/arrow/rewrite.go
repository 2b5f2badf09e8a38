package arrow

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// arrowCompression tells a file's buffer compression by the frames near its start,
// since Arrow's reader keeps that to itself.
func arrowCompression(sample []byte) string {
	for ; len(sample) > 8; sample = sample[8:] {
		if bytes.HasPrefix(sample, []byte("\x28\xb5\x2f\xfd")) {
			return "zstd"
		} else if bytes.HasPrefix(sample, []byte("\x04\x22\x4d\x18")) {
			return "lz4"
		}
	}
	return ""
}

func copyBatches(s *scan.Scan, in arrowInput) error {
	options := map[string][]ipc.Option{"zstd": {ipc.WithZstd()}, "lz4": {ipc.WithLZ4()}}[in.codec]
	var w interface {
		Write(arrow.Record) error
		Close() error
	}
	if !in.isFile {
		w = ipc.NewWriter(s.Out, append(options, ipc.WithSchema(in.schema))...)
	} else if w, s.Stop = arrowio.NewFileWriter(s.Out, in.schema, options...); s.Stop != nil {
		return s.Stop
	}
	defer func() { s.Stop = cmp.Or(s.Stop, w.Close()) }()
	return in.each(func(batch arrow.Record) error {
		var runs []extent
		for row := range batch.NumRows() {
			if s.Row++; !s.Visitor.Want(s.Row) {
				continue
			}
			if n := len(runs); n > 0 && runs[n-1].end == row {
				runs[n-1].end++
			} else {
				runs = append(runs, extent{row, row + 1})
			}
		}
		// These rows were read as documents, so failing to copy them is no reject.
		if err := scan.Protect("Arrow batch", func() error { return writeRuns(w.Write, batch, runs) }); err != nil {
			s.Stop = cmp.Or(s.Stop, fmt.Errorf("copy %s to kept/: %w", s.Piece.Name, err))
		}
		return s.Stop
	})
}

type extent struct{ start, end int64 }

func writeRuns(write func(arrow.Record) error, batch arrow.Record, runs []extent) error {
	if len(runs) == 0 {
		return nil
	}
	columns := make([]arrow.Array, batch.NumCols())
	for i, column := range batch.Columns() {
		var err error
		if columns[i], err = takeRuns(column, runs); err != nil {
			return err
		}
	}
	return write(array.NewRecord(batch.Schema(), columns, int64(columns[0].Len())))
}

func takeRuns(column arrow.Array, runs []extent) (arrow.Array, error) {
	switch values := column.(type) {
	case *array.StringView, *array.BinaryView:
		// Slices of views would carry the removed text along.
		builder := array.NewBuilder(memory.DefaultAllocator, column.DataType())
		var value []byte
		for _, run := range runs {
			for row := int(run.start); row < int(run.end); row++ {
				if column.IsNull(row) {
					builder.AppendNull()
					continue
				}
				value, _ = appendArrowText(value[:0], column, row)
				builder.(interface{ AppendString(string) }).AppendString(string(value))
			}
		}
		return builder.NewArray(), nil
	case *array.Dictionary:
		// A file allows one dictionary for all its batches.
		indices, err := takeRuns(values.Indices(), runs)
		if err != nil {
			return nil, err
		}
		return array.NewDictionaryArray(values.DataType(), indices, values.Dictionary()), nil
	}
	parts := make([]arrow.Array, len(runs))
	for i, run := range runs {
		parts[i] = array.NewSlice(column, run.start, run.end)
	}
	return array.Concatenate(parts, memory.DefaultAllocator)
}
