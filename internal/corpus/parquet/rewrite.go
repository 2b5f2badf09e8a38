package parquet

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/arrow"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// groupBytes bounds a copy's row groups, which are built in memory.
const groupBytes = 32 << 20

// A Writer writes rows in row groups of bounded size.
type Writer struct {
	file *parquet.Writer //nolint:staticcheck // its successor is for rows of a Go type, which these are not
	rows [1]parquet.Row
	size int
}

// NewWriter starts a file.
func NewWriter(to io.Writer, schema *parquet.Schema, options ...parquet.WriterOption) *Writer {
	options = append(options, schema, parquet.DictionaryMaxBytes(1<<20))
	for _, path := range schema.Columns() {
		column, _ := schema.Lookup(path...)
		kind := column.Node.Type()
		// The least and greatest values of text would fill the footer with whole documents,
		// and those of a type that parquet-go does not know would be wrong.
		if _, unknown := kind.(annotatedType); unknown || kind.Kind() == parquet.ByteArray {
			options = append(options, parquet.SkipPageBounds(path...), parquet.SkipPageStatistics(path...))
		}
	}
	return &Writer{file: parquet.NewWriter(to, options...)}
}

// Write copies a row.
func (w *Writer) Write(row parquet.Row) error {
	for _, v := range row {
		w.size += 8
		if v.Kind() == parquet.ByteArray {
			w.size += len(v.ByteArray())
		}
	}
	w.rows[0] = row
	if _, err := w.file.WriteRows(w.rows[:]); err != nil || w.size < groupBytes {
		return err
	}
	return w.endGroup()
}

func (w *Writer) endGroup() error {
	w.size = 0
	return w.file.Flush()
}

// Close writes the footer.
func (w *Writer) Close() error { return w.file.Close() }

func (r *reader) rewrite() error {
	r.wanted = r.wanted[:0]
	for i := range r.leaves {
		r.wanted = append(r.wanted, i)
	}
	if err := r.source.check(r.wanted); err != nil {
		return r.FailCopy(err)
	}
	w, sizeColumn, err := r.newCopy()
	if err != nil {
		return r.FailCopy(err)
	}
	var row parquet.Row
	copyRow := func() error {
		r.Row++
		if r.Visitor.Want(r.Row) {
			row = r.editedRow(row[:0], sizeColumn)
			r.Stop = cmp.Or(r.Stop, w.Write(row))
		}
		return r.Stop
	}
	endGroup := func() error {
		r.Stop = cmp.Or(r.Stop, w.endGroup())
		return r.Stop
	}
	err = r.eachRow(copyRow, endGroup)
	r.Stop = cmp.Or(r.Stop, w.Close())
	return err
}

// newCopy starts a file like the one being read. It also returns the column of cluster
// sizes, which is -1 without --annotate.
func (r *reader) newCopy() (w *Writer, sizeColumn int, err error) {
	file := r.source.file
	elements := []pq.SchemaElement(file.Metadata().Schema)
	root := copyNode(file.Root(), &elements)
	sizeColumn, added := -1, false
	if r.Spec.Annotate {
		sizeColumn = slices.IndexFunc(r.leaves, func(l leaf) bool { return l.name == scan.SizeField })
		added = sizeColumn < 0
		if !added && (r.leaves[sizeColumn].isList() || r.leaves[sizeColumn].Type().Kind() != parquet.Int64) {
			return nil, 0, fmt.Errorf("its column %s is not of 64-bit integers", scan.SizeField)
		}
	}
	if added {
		sizeColumn = len(r.leaves)
		root.fields = append(root.fields, parquet.Group{scan.SizeField: parquet.Leaf(parquet.Int64Type)}.Fields()...)
	}
	var options []parquet.WriterOption
	for _, pair := range file.Metadata().KeyValueMetadata {
		value, ok := pair.Value, true
		if added {
			value, ok = withSizeField(pair)
		}
		if ok {
			options = append(options, parquet.KeyValueMetadata(pair.Key, value))
		}
	}
	return NewWriter(r.Out, parquet.NewSchema(file.Schema().Name(), root), options...), sizeColumn, nil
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

// editedRow appends the values of the current row, as its verdict changes them.
func (r *reader) editedRow(row parquet.Row, sizeColumn int) parquet.Row {
	cutter := scan.Cutter{Cuts: r.Verdict.Cuts}
	for _, column := range r.columns.Text {
		values := r.cursors[column].row
		for i, v := range values {
			if v.IsNull() || len(cutter.Cuts) == 0 {
				continue
			}
			if left, changed := cutter.Next(v.ByteArray()); changed {
				values[i] = parquet.ByteArrayValue(left).Level(v.RepetitionLevel(), v.DefinitionLevel(), column)
			}
		}
	}
	size := parquet.Int64Value(r.Verdict.ClusterSize)
	for i, l := range r.leaves {
		if i == sizeColumn {
			row = append(row, size.Level(0, l.MaxDefinitionLevel(), i))
		} else {
			row = append(row, r.cursors[i].row...)
		}
	}
	if sizeColumn == len(r.leaves) {
		row = append(row, size.Level(0, 0, sizeColumn))
	}
	return row
}

// A node is a column of a copy. It keeps its type and compression, but takes an encoding
// that every reader knows. parquet-go guesses a file's own from a list that also names
// those of its levels, and then cannot write it.
type node struct {
	*parquet.Column
	kind   parquet.Type
	fields []parquet.Field
}

// copyNode consumes the elements that describe a column and those below it.
func copyNode(column *parquet.Column, elements *[]pq.SchemaElement) *node {
	n := &node{Column: column, kind: column.Type()}
	declared := (*elements)[0].LogicalType
	*elements = (*elements)[1:]
	for _, child := range column.Columns() {
		n.fields = append(n.fields, copyNode(child, elements))
	}
	switch {
	case !column.Leaf():
	case leaf{Column: column}.isAllNull():
		// parquet-go writes pages of its own null type that other readers refuse.
		n.kind = annotatedType{parquet.Int32Type, column.Type().LogicalType()}
	case declared.Value != nil && n.kind.LogicalType() == nil:
		n.kind = annotatedType{n.kind, &declared}
	}
	return n
}

func (n *node) Type() parquet.Type { return n.kind }

func (n *node) Fields() []parquet.Field { return n.fields }

func (n *node) Encoding() encoding.Encoding {
	if !n.Leaf() {
		return nil
	}
	was := n.Column.Encoding()
	_, unknown := n.kind.(annotatedType)
	inDictionary := was != nil && (was.Encoding() == pq.PlainDictionary || was.Encoding() == pq.RLEDictionary) //nolint:staticcheck // files still have it
	if inDictionary && !unknown && n.kind.Kind() != parquet.Boolean {
		return &parquet.RLEDictionary
	}
	return &parquet.Plain
}

// An annotatedType is a physical type with a logical one that parquet-go cannot write,
// such as FLOAT16.
type annotatedType struct {
	parquet.Type
	logical *pq.LogicalType
}

func (t annotatedType) LogicalType() *pq.LogicalType { return t.logical }

func (annotatedType) ConvertedType() *deprecated.ConvertedType { return nil }
