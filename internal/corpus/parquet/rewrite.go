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
	return fmt.Sprintf("%x", schema)
}

// A copier writes the row groups of one source.
type copier struct {
	*reader
	file *copyFile
	// schemas has one for each column of the copy.
	schemas []parquet.Node

	// These are of the current row group. sizes follows rows under --annotate.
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
	}
	return nil
}

func (r *reader) newCopier() (c *copier, err error) {
	c = &copier{reader: r}
	if r.Join != nil {
		c.file, _ = r.Join.Writer.(*copyFile)
	}
	if c.file == nil {
		c.file, err = r.newCopyFile()
	}
	elements := []pq.SchemaElement(r.source.file.Metadata().Schema)
	for _, schema := range copyNode(r.source.file.Root(), &elements).alone() {
		c.schemas = append(c.schemas, schema)
	}
	if err == nil && c.file.sizeColumn == len(c.schemas) {
		c.schemas = append(c.schemas, parquet.Group{scan.SizeField: parquet.Leaf(parquet.Int64Type)})
	}
	return c, err
}

// newCopyFile starts a file like the one being read.
func (r *reader) newCopyFile() (*copyFile, error) {
	source := r.source.file.Metadata()
	f := &copyFile{output: output{to: r.Out}, sizeColumn: -1, metadata: pq.FileMetaData{
		Version: 2, Schema: source.Schema, KeyValueMetadata: source.KeyValueMetadata, CreatedBy: parquet.DefaultWriterConfig().CreatedBy,
	}}
	if r.Spec.Annotate {
		f.sizeColumn = slices.IndexFunc(r.leaves, func(l leaf) bool { return l.name == scan.SizeField })
		if f.sizeColumn < 0 {
			f.sizeColumn = len(r.leaves)
			f.addSizeColumn()
		} else if l := r.leaves[f.sizeColumn]; l.isList() || l.Type().Kind() != parquet.Int64 {
			return nil, fmt.Errorf("its column %s is not of 64-bit integers", scan.SizeField)
		}
	}
	for range max(len(r.leaves), f.sizeColumn+1) {
		f.metadata.ColumnOrders = append(f.metadata.ColumnOrders, pq.ColumnOrder{Value: new(pq.TypeDefinedOrder)})
	}
	return f, nil
}

func (f *copyFile) addSizeColumn() {
	m := &f.metadata
	m.Schema = append(slices.Clone(m.Schema), pq.SchemaElement{Name: scan.SizeField, Type: thrift.New(pq.Int64), RepetitionType: thrift.New(pq.Required)})
	m.Schema[0].NumChildren.V++
	pairs := m.KeyValueMetadata
	m.KeyValueMetadata = nil
	for _, pair := range pairs {
		if value, ok := withSizeField(pair); ok {
			m.KeyValueMetadata = append(m.KeyValueMetadata, pq.KeyValue{Key: pair.Key, Value: value})
		}
	}
}

// withSizeField mends metadata that repeats the schema, or else reports that it must go.
func withSizeField(pair pq.KeyValue) (value string, ok bool) {
	switch pair.Key {
	case "ARROW:schema":
		value, err := arrow.AnnotateEncodedSchema(pair.Value)
		return value, err == nil
	case "org.apache.spark.sql.parquet.row.metadata", "parquet.avro.schema", "avro.schema":
		return "", false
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
	if column == c.file.sizeColumn {
		err = c.writeSizes(pages.ColumnWriters()[0])
	} else {
		err = c.writeValues(pages.ColumnWriters()[0], c.source.file.RowGroups()[group], column)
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

func (c *copier) writeSizes(to *parquet.ColumnWriter) error {
	level := 0
	if c.file.sizeColumn < len(c.leaves) {
		level = c.leaves[c.file.sizeColumn].MaxDefinitionLevel()
	}
	for _, size := range c.sizes {
		if _, err := to.WriteRowValues([]parquet.Value{parquet.Int64Value(size).Level(0, level, 0)}); err != nil {
			return err
		}
	}
	return nil
}

func (c *copier) writeValues(to *parquet.ColumnWriter, group parquet.RowGroup, column int) error {
	next := c.rows
	return c.walk(group, []int{column}, c.reach(), func(row int64) error {
		if row != next[0] {
			return nil
		}
		next = next[1:]
		values := c.cursors[column].row
		for i, v := range values {
			if len(c.edits) == 0 {
				break
			}
			if within := c.edits[cell{row, column, i}]; within != nil {
				left := scan.AppendCut([]byte{}, v.ByteArray(), within, '\n')
				values[i] = parquet.ByteArrayValue(left).Level(v.RepetitionLevel(), v.DefinitionLevel(), 0)
			}
		}
		_, err := to.WriteRowValues(values)
		return err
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
