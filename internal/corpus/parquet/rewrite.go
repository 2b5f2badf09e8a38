package parquet

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// groupBytes bounds a copy's row groups, which are built in memory.
const groupBytes = 32 << 20

func copyParquet(s *scan.Scan, p *parquetSource) error {
	schema, metadata := p.file.Schema(), p.file.Metadata()
	columns := make([]int, len(schema.Columns()))
	options := []parquet.WriterOption{parquet.NewSchema(schema.Name(), rewritable{p.file.Root()}), parquet.DictionaryMaxBytes(1 << 20)}
	for i, path := range schema.Columns() {
		// The least and greatest values of text would fill the footer with whole documents.
		if leaf, _ := schema.Lookup(path...); leaf.Node.Type().Kind() == parquet.ByteArray {
			options = append(options, parquet.SkipPageBounds(path...), parquet.SkipPageStatistics(path...))
		}
		columns[i] = i
	}
	for _, pair := range metadata.KeyValueMetadata {
		options = append(options, parquet.KeyValueMetadata(pair.Key, pair.Value))
	}
	if err := p.want(columns, 0, len(metadata.RowGroups)); err != nil {
		return err
	}
	w := parquet.NewWriter(s.Out, options...)
	var err error
	for _, group := range p.file.RowGroups() {
		if err == nil {
			err = copyRowGroup(s, group, w)
		}
		p.closeGroup()
	}
	s.Stop = cmp.Or(s.Stop, w.Close())
	// Rows that were read as documents must not go missing because another column is bad.
	if err != nil && s.Visitor.Want(s.Row+1) {
		s.Stop = cmp.Or(s.Stop, s.Source.Err(), fmt.Errorf("copy %s to kept/: %w", s.Piece.Name, err))
	}
	return err
}

// copyRowGroup assembles rows itself, because parquet-go's row reader seeks within a
// column chunk.
func copyRowGroup(s *scan.Scan, group parquet.RowGroup, w *parquet.Writer) error { //nolint:staticcheck // its successor is for rows of a Go type, which these are not
	cursors := make([]columnCursor, len(group.ColumnChunks()))
	for i, chunk := range group.ColumnChunks() {
		cursors[i].pages = chunk.Pages()
		defer cursors[i].close()
	}
	var row [1]parquet.Row
	size := 0
	for range group.NumRows() {
		row[0] = row[0][:0]
		for i := range cursors {
			var err error
			if row[0], err = cursors[i].appendRow(row[0]); err != nil {
				return err
			}
		}
		if s.Row++; !s.Visitor.Want(s.Row) {
			continue
		}
		for _, v := range row[0] {
			if size += 8; v.Kind() == parquet.ByteArray {
				size += len(v.ByteArray())
			}
		}
		if _, s.Stop = w.WriteRows(row[:]); s.Stop == nil && size > groupBytes {
			size, s.Stop = 0, w.Flush()
		}
		if s.Stop != nil {
			return s.Stop
		}
	}
	s.Stop = w.Flush()
	return s.Stop
}

// appendRow appends copies of the column's values in the next row.
func (c *columnCursor) appendRow(row parquet.Row) (parquet.Row, error) {
	for {
		if err := c.advance(); err != nil {
			return row, err
		}
		row = append(row, c.value.Clone())
		if err := c.fill(); errors.Is(err, errFewerRows) || err == nil && c.unread[0].RepetitionLevel() == 0 {
			return row, nil
		} else if err != nil {
			return row, err
		}
	}
}

// A rewritable column keeps its type and compression, but takes an encoding that every
// reader knows. parquet-go guesses a file's own from a list that also names those of its
// levels, and then cannot write it.
type rewritable struct{ *parquet.Column }

func (c rewritable) Fields() []parquet.Field {
	fields := make([]parquet.Field, len(c.Columns()))
	for i, child := range c.Columns() {
		fields[i] = rewritable{child}
	}
	return fields
}

func (c rewritable) Encoding() encoding.Encoding {
	if e := c.Column.Encoding(); !c.Leaf() {
		return nil
	} else if e != nil && c.Type().Kind() != parquet.Boolean && (e.Encoding() == pq.PlainDictionary || e.Encoding() == pq.RLEDictionary) { //nolint:staticcheck // files still have it
		return &parquet.RLEDictionary
	}
	return &parquet.Plain
}
