package parquet

import (
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/archive"
	"github.com/minwise/minwise/internal/corpus/arrow"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// A copy is made one column of one row group at a time, so its memory does not grow with the
// number of columns. It has the row groups and the schema of its source.

// spilledChunk is the size of a column chunk above which its copy waits in a temporary file.
const spilledChunk = 8 << 20

// pageBytes bounds the text in a page. parquet-go counts only a dictionary's indexes, and checks
// the dictionary's own size only when a page ends.
const pageBytes = 1 << 20

// A copyFile is a file that takes the copies of row groups.
type copyFile struct {
	output
	metadata pq.FileMetaData
	// sizeColumn is the column of cluster sizes, or -1 without --annotate.
	sizeColumn int
}

// Close writes the footer.
func (f *copyFile) Close() error { return f.writeFooter(&f.metadata) }

func layout(s *scan.Scan, _ scan.Content) string {
	r, err := open(s)
	if err != nil {
		return ""
	}
	// The root's name means nothing.
	schema, _ := thrift.Marshal(new(thrift.CompactProtocol), pq.FileMetaData{Schema: r.source.file.Metadata().Schema[1:]})
	if index := r.rowIndex(); index != nil {
		schema = append(schema, index.Column...)
	}
	return fmt.Sprintf("%x", schema)
}

// A copier writes the row groups of one source.
type copier struct {
	*reader
	file *copyFile
	// schemas has one for each column of the copy.
	schemas []parquet.Node

	// index is nil unless the copy adds one, as the column after those of the source.
	index *arrow.RowIndex

	// These are of the current row group. sizes follows rows under --annotate.
	rowsBefore  int64
	rows, sizes []int64
	cuts        map[int64][]scan.Span
	edits       map[cell][]scan.Span
}

type cell struct {
	row           int64
	column, value int
}

func (r *reader) rewrite() error {
	all := make([]int, len(r.leaves))
	for i := range all {
		all[i] = i
	}
	if err := r.source.check(all); err != nil {
		return r.FailCopy(err)
	}
	c, err := r.newCopier()
	if err != nil {
		return r.FailCopy(err)
	}
	defer r.EndCopy(c.file)
	groups := r.source.file.RowGroups()
	r.source.want(all, 0, len(groups))
	for i := 0; i < len(groups) && !r.PastLastRow(); i++ {
		if err := c.copyGroup(i); err != nil {
			return r.FailCopy(err)
		}
		c.rowsBefore += groups[i].NumRows()
	}
	return nil
}

func (r *reader) rowIndex() *arrow.RowIndex {
	var names []string
	for _, column := range r.source.file.Root().Columns() {
		names = append(names, column.Name())
	}
	metadata, _ := r.source.file.Lookup(arrow.PandasKey)
	return arrow.FindRowIndex(metadata, names)
}

func (r *reader) newCopier() (*copier, error) {
	c := &copier{reader: r, index: r.rowIndex()}
	elements := []pq.SchemaElement(r.source.file.Metadata().Schema)
	for _, schema := range copyNode(r.source.file.Root(), &elements).alone() {
		c.schemas = append(c.schemas, schema)
	}
	var added []string
	if c.index != nil {
		added = append(added, c.index.Column)
	}
	sizeColumn := -1
	if r.Spec.Annotate {
		sizeColumn = slices.IndexFunc(r.leaves, func(l leaf) bool { return l.name == scan.SizeField })
		if sizeColumn < 0 {
			sizeColumn = len(r.leaves) + len(added)
			added = append(added, scan.SizeField)
		} else if l := r.leaves[sizeColumn]; l.isList() || l.Type().Kind() != parquet.Int64 {
			return nil, fmt.Errorf("its column %s is not of 64-bit integers", scan.SizeField)
		}
	}
	for _, name := range added {
		c.schemas = append(c.schemas, parquet.Group{name: parquet.Leaf(parquet.Int64Type)})
	}
	if r.Join != nil {
		c.file, _ = r.Join.Writer.(*copyFile)
	}
	if c.file == nil {
		c.file = &copyFile{output: output{to: r.Out}, metadata: c.newMetadata(added), sizeColumn: sizeColumn}
	}
	return c, nil
}

// newMetadata describes a file like the one being read, with more columns of integers.
func (c *copier) newMetadata(added []string) pq.FileMetaData {
	source := c.source.file.Metadata()
	m := pq.FileMetaData{Version: 2, Schema: slices.Clone(source.Schema), CreatedBy: parquet.DefaultWriterConfig().CreatedBy}
	for _, name := range added {
		m.Schema = append(m.Schema, pq.SchemaElement{Name: name, Type: thrift.New(pq.Int64), RepetitionType: thrift.New(pq.Required)})
		m.Schema[0].NumChildren.V++
	}
	for range c.schemas {
		m.ColumnOrders = append(m.ColumnOrders, pq.ColumnOrder{Value: new(pq.TypeDefinedOrder)})
	}
	for _, pair := range source.KeyValueMetadata {
		ok := true
		if added != nil {
			pair.Value, ok = c.withAddedColumns(pair)
		}
		if ok {
			m.KeyValueMetadata = append(m.KeyValueMetadata, pair)
		}
	}
	return m
}

// withAddedColumns corrects metadata that repeats the schema, or else reports that it must go.
func (c *copier) withAddedColumns(pair pq.KeyValue) (value string, ok bool) {
	switch pair.Key {
	case "ARROW:schema":
		value, err := arrow.ExtendEncodedSchema(pair.Value, c.index, c.Spec.Annotate)
		return value, err == nil
	case "org.apache.spark.sql.parquet.row.metadata", "parquet.avro.schema", "avro.schema":
		return "", false
	}
	if pair.Key == arrow.PandasKey && c.index != nil {
		return c.index.Metadata, true
	}
	return pair.Value, true
}

func (c *copier) copyGroup(index int) error {
	source := c.source.file.RowGroups()[index]
	c.askAbout(source.NumRows())
	if len(c.rows) == 0 {
		return nil
	}
	if err := c.placeCuts(source); err != nil {
		return err
	}
	m := &c.file.metadata
	group := pq.RowGroup{NumRows: int64(len(c.rows)), FileOffset: max(c.file.size, int64(len(magic)))}
	for column := range c.schemas {
		chunk, err := c.copyChunk(index, column)
		if err != nil {
			return err
		}
		group.Columns = append(group.Columns, chunk)
		group.TotalByteSize += chunk.MetaData.TotalUncompressedSize
		group.TotalCompressedSize += chunk.MetaData.TotalCompressedSize
	}
	m.RowGroups = append(m.RowGroups, group)
	m.NumRows += group.NumRows
	return nil
}

// askAbout gathers the verdicts of the next rows.
func (c *copier) askAbout(rows int64) {
	c.rows, c.sizes, c.cuts = c.rows[:0], c.sizes[:0], map[int64][]scan.Span{}
	for row := range rows {
		c.Row++
		if !c.Visitor.Want(c.Row) {
			continue
		}
		c.rows = append(c.rows, row)
		if c.Spec.Annotate {
			c.sizes = append(c.sizes, c.Verdict.ClusterSize)
		}
		if len(c.Verdict.Cuts) > 0 {
			c.cuts[row] = slices.Clone(c.Verdict.Cuts)
		}
	}
}

// reach returns how many rows of the group must be read. Those after them may be damaged.
func (c *copier) reach() int64 { return c.rows[len(c.rows)-1] + 1 }

// placeCuts turns the cuts of the joined texts into those of single values.
func (c *copier) placeCuts(group parquet.RowGroup) error {
	c.edits = map[cell][]scan.Span{}
	if len(c.cuts) == 0 {
		return nil
	}
	return c.walk(group, c.wanted, c.reach(), func(row int64) error {
		c.table.EachCut(c.reader, c.cuts[row], func(column, value int, within []scan.Span) { c.edits[cell{row, column, value}] = within })
		return nil
	})
}

func (c *copier) copyChunk(group, column int) (pq.ColumnChunk, error) {
	var options []parquet.WriterOption
	if chunks := c.source.file.Metadata().RowGroups[group].Columns; column < len(chunks) && chunks[column].MetaData.TotalCompressedSize > spilledChunk {
		spool := &archive.Spool{Folder: c.TempDir}
		defer spool.Reset()
		options = append(options, parquet.ColumnPageBuffers(&spooledPages{Spool: spool}))
	}
	pages := newPageWriter(&c.file.output, parquet.NewSchema("", c.schemas[column]), options...)
	var err error
	switch to := pages.ColumnWriters()[0]; {
	case column == c.file.sizeColumn:
		err = c.writeIntegers(to, column, func(i int) int64 { return c.sizes[i] })
	case column == len(c.leaves):
		err = c.writeIntegers(to, column, func(i int) int64 { return c.index.Of(c.rowsBefore + c.rows[i]) })
	default:
		err = c.writeValues(to, c.source.file.RowGroups()[group], column)
	}
	if err != nil {
		return pq.ColumnChunk{}, err
	}
	metadata, err := pages.finish()
	if err != nil {
		return pq.ColumnChunk{}, err
	}
	return metadata.RowGroups[0].Columns[0], nil
}

// writeIntegers writes a value for each row that is copied.
func (c *copier) writeIntegers(to *parquet.ColumnWriter, column int, value func(i int) int64) error {
	level := 0
	if column < len(c.leaves) {
		level = c.leaves[column].MaxDefinitionLevel()
	}
	for i := range c.rows {
		if _, err := to.WriteRowValues([]parquet.Value{parquet.Int64Value(value(i)).Level(0, level, 0)}); err != nil {
			return err
		}
	}
	return nil
}

func (c *copier) writeValues(to *parquet.ColumnWriter, group parquet.RowGroup, column int) error {
	next, unflushed := c.rows, 0
	return c.walk(group, []int{column}, c.reach(), func(row int64) error {
		if row != next[0] {
			return nil
		}
		next = next[1:]
		values := c.cursors[column].row
		for i, v := range values {
			if v.Kind() == parquet.ByteArray {
				unflushed += len(v.ByteArray())
			}
			if within := c.edits[cell{row, column, i}]; within != nil {
				left := scan.AppendCut([]byte{}, v.ByteArray(), within, '\n')
				values[i] = parquet.ByteArrayValue(left).Level(v.RepetitionLevel(), v.DefinitionLevel(), 0)
			}
		}
		if _, err := to.WriteRowValues(values); err != nil || unflushed < pageBytes {
			return err
		}
		unflushed = 0
		return to.Flush()
	})
}

// spooledPages is a parquet.BufferPool of one buffer, which is written and then read from its start.
type spooledPages struct {
	*archive.Spool
	io.ReadSeeker
}

func (p *spooledPages) GetBuffer() io.ReadWriteSeeker { return p }

func (*spooledPages) PutBuffer(io.ReadWriteSeeker) {}

func (p *spooledPages) Seek(offset int64, whence int) (int64, error) {
	p.ReadSeeker = p.Content()
	return p.ReadSeeker.Seek(offset, whence)
}
