// Package parquet reads and rewrites Parquet files.
package parquet

import (
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// Format is split by row groups.
var Format = &scan.Format{Name: "Parquet", Binary: true, Seeks: true, Read: read, Split: split, ReadPart: readParquet}

func read(s *scan.Scan, _ scan.Content) error { return readParquet(s) }

func split(s *scan.Scan, _ scan.Content, n int64) []int64 {
	return scan.EvenBounds(parquetGroups(s), n)
}

func readParquet(s *scan.Scan) error {
	return scan.Protect("Parquet file", func() error {
		p, err := openParquet(s)
		if err != nil {
			return err
		}
		defer p.closeGroup()
		if s.Out != nil {
			return copyParquet(s, p)
		}
		leaves, err := parquetLeaves(s, p.file.Schema())
		if err != nil {
			return err
		}
		var columns []int
		for _, leaf := range leaves {
			if leaf != nil && !slices.Contains(columns, leaf.ColumnIndex) {
				columns = append(columns, leaf.ColumnIndex)
			}
		}
		from, to := s.Piece.Units(len(p.file.RowGroups()))
		if err := p.want(columns, from, to); err != nil {
			return err
		}
		for _, group := range p.file.RowGroups()[from:to] {
			if err := readRowGroup(s, group, leaves, columns); err != nil {
				return err
			}
			p.closeGroup()
		}
		return nil
	})
}

// parquetLeaves finds the job's fields. Absent ones are nil.
func parquetLeaves(s *scan.Scan, schema *parquet.Schema) (leaves [scan.FieldCount]*parquet.LeafColumn, err error) {
	paths := schema.Columns()
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = strings.Join(path, ".")
	}
	columns, err := s.FindColumns(names)
	for field, column := range columns {
		if err != nil || column < 0 {
			continue
		}
		leaf, _ := schema.Lookup(paths[column]...)
		leaves[field] = &leaf
		_, allNull := logicalType(&leaf).(*pq.NullType)
		if leaf.MaxRepetitionLevel > 0 {
			err = scan.WrongType(names[column], "a list")
		} else if field == scan.TextField && leaf.Node.Type().Kind() != parquet.ByteArray && !allNull {
			err = scan.WrongType(names[column], leaf.Node.Type().String())
		}
	}
	return leaves, err
}

func logicalType(leaf *parquet.LeafColumn) pq.LogicalTypeValue {
	if logical := leaf.Node.Type().LogicalType(); logical != nil {
		return logical.Value
	}
	return nil
}

func readRowGroup(s *scan.Scan, group parquet.RowGroup, leaves [scan.FieldCount]*parquet.LeafColumn, columns []int) error {
	cursors := make([]columnCursor, len(columns))
	for i, column := range columns {
		cursors[i].pages = group.ColumnChunks()[column].Pages()
		defer cursors[i].close()
	}
	value := func(field int) parquet.Value {
		if leaves[field] == nil {
			return parquet.NullValue()
		}
		return cursors[slices.Index(columns, leaves[field].ColumnIndex)].value
	}
	var id []byte
	decode := func(r *scan.Record) error {
		if text := value(scan.TextField); !text.IsNull() {
			r.Text = text.ByteArray()
		}
		if r.HasText, r.HasID = true, !value(scan.IDField).IsNull(); r.HasID {
			id = appendParquetID(id[:0], value(scan.IDField), logicalType(leaves[scan.IDField]))
			r.ID = id
		}
		if value(scan.KeyField).IsNull() {
			return nil
		}
		return setParquetKey(s, r, value(scan.KeyField), logicalType(leaves[scan.KeyField]))
	}
	for range group.NumRows() {
		for i := range cursors {
			if err := cursors[i].advance(); err != nil {
				return err
			}
		}
		if err := s.Next(nil, decode); err != nil {
			return err
		}
	}
	return nil
}

// A columnCursor steps through the values of a column chunk.
type columnCursor struct {
	pages  parquet.Pages
	page   parquet.Page
	values parquet.ValueReader
	buffer [64]parquet.Value
	unread []parquet.Value
	value  parquet.Value
}

var errFewerRows = errors.New("a column has fewer rows than its footer says")

// advance moves to the next value, which lasts until the next call of advance or fill.
func (c *columnCursor) advance() error {
	err := c.fill()
	if err == nil {
		c.value, c.unread = c.unread[0], c.unread[1:]
	}
	return err
}

func (c *columnCursor) fill() error {
	for len(c.unread) == 0 {
		if c.values != nil {
			n, err := c.values.ReadValues(c.buffer[:])
			if c.unread = c.buffer[:n]; n > 0 {
				break
			} else if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
		}
		parquet.Release(c.page)
		c.values = nil
		var err error
		if c.page, err = c.pages.ReadPage(); errors.Is(err, io.EOF) {
			return errFewerRows
		} else if err != nil {
			return err
		}
		c.values = c.page.Values()
	}
	return nil
}

func (c *columnCursor) close() {
	parquet.Release(c.page)
	_ = c.pages.Close() // frees buffers, and cannot fail
}

func appendParquetID(id []byte, v parquet.Value, logical pq.LogicalTypeValue) []byte {
	if integer, ok := logical.(*pq.IntType); ok && !integer.IsSigned {
		return strconv.AppendUint(id, v.Uint64()&(1<<integer.BitWidth-1), 10)
	}
	if decimal, ok := logical.(*pq.DecimalType); ok {
		return append(id, parquetDecimal(v, decimal).FloatString(int(decimal.Scale))...)
	}
	switch v.Kind() {
	case parquet.ByteArray:
		return append(id, v.ByteArray()...)
	case parquet.FixedLenByteArray:
		if _, ok := logical.(*pq.UUIDType); ok {
			b := v.ByteArray()
			return fmt.Appendf(id, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
		return fmt.Appendf(id, "%x", v.ByteArray())
	case parquet.Double:
		return strconv.AppendFloat(id, v.Double(), 'f', -1, 64)
	default:
		return append(id, v.String()...)
	}
}

func parquetDecimal(v parquet.Value, decimal *pq.DecimalType) *big.Rat {
	unscaled := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		unscaled.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		unscaled.SetInt64(v.Int64())
	default:
		if b := v.ByteArray(); unscaled.SetBytes(b).BitLen() == 8*len(b) && len(b) > 0 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	return new(big.Rat).SetFrac(unscaled, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(min(decimal.Scale, 100))), nil))
}

func setParquetKey(s *scan.Scan, r *scan.Record, v parquet.Value, logical pq.LogicalTypeValue) error {
	switch kind := logical.(type) {
	case *pq.DateType:
		r.Key = float64(v.Int32()) * scan.DaySeconds
	case *pq.TimestampType:
		r.Key = float64(v.Int64()) / 1e3
		if _, ok := kind.Unit.Value.(*pq.MicroSeconds); ok {
			r.Key = float64(v.Int64()) / 1e6
		} else if _, ok := kind.Unit.Value.(*pq.NanoSeconds); ok {
			r.Key = float64(v.Int64()) / 1e9
		}
	default:
		if v.Kind() == parquet.Int96 {
			// Nanoseconds of the day, then the Julian day.
			const epoch = 2440588
			t := v.Int96()
			r.Key = (float64(t[2])-epoch)*scan.DaySeconds + float64(uint64(t[1])<<32|uint64(t[0]))/1e9
			break
		}
		text := appendParquetID(nil, v, logical)
		if _, isDecimal := logical.(*pq.DecimalType); v.Kind() == parquet.ByteArray && !isDecimal {
			return s.SetKey(r, text, false)
		}
		return s.SetNumberKey(r, string(text))
	}
	r.HasKey = true
	return nil
}
