package arrow

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

func checkFileEdits(s *scan.Scan, _ scan.Content, cuts bool) error {
	r := newReader(s)
	_, _ = r.openFile() // the task that reads it will tell of a fault
	return r.checkCuts(cuts)
}

func checkStreamEdits(s *scan.Scan, c scan.Content, cuts bool) error {
	r := newReader(s)
	_, _ = r.openStream(c.In) // the task that reads it will tell of a fault
	return r.checkCuts(cuts)
}

func (r *reader) checkCuts(cuts bool) error {
	if !cuts || r.table == nil {
		return nil
	}
	for _, i := range r.table.TextColumns() {
		if l := &r.leaves[i]; l.inDictionary {
			return fmt.Errorf("its column %q is a dictionary, whose texts cannot be cut for one row: cast it to string", l.Name)
		}
	}
	return nil
}

func fileLayout(s *scan.Scan, c scan.Content) string {
	r, sample := newReader(s), slices.Clone(c.In.Peek(window.SampleSize))
	file, err := r.openFile()
	if err != nil {
		return ""
	}
	if file.NumDictionaries() > 0 {
		return s.Piece.Name // a file cannot replace a dictionary
	}
	return "file " + r.layout(sample)
}

func streamLayout(s *scan.Scan, c scan.Content) string {
	r, sample := newReader(s), slices.Clone(c.In.Peek(window.SampleSize))
	if _, err := r.openStream(c.In); err != nil {
		return ""
	}
	return "stream " + r.layout(sample)
}

func (r *reader) layout(sample []byte) string {
	return fmt.Sprint(compression(sample), extended(r.schema, r.rowIndex(), false).Fields(), r.decimals)
}

// compression tells a file's buffer compression by the frames near its start, since
// Arrow's reader keeps that to itself.
func compression(sample []byte) string {
	for ; len(sample) > 8; sample = sample[8:] {
		switch string(sample[:4]) {
		case "\x28\xb5\x2f\xfd":
			return "zstd"
		case "\x04\x22\x4d\x18":
			return "lz4"
		}
	}
	return ""
}

var compressionOptions = map[string][]ipc.Option{"zstd": {ipc.WithZstd()}, "lz4": {ipc.WithLZ4()}}

// A copier writes the batches of a copy.
type copier struct {
	batchWriter
	schema *arrow.Schema
}

type batchWriter interface {
	Write(arrow.Record) error
	Close() error
}

// extended returns the schema of a copy. It may have a column for an index, and one of cluster
// sizes, which come last unless they were there.
func extended(schema *arrow.Schema, index *RowIndex, annotate bool) *arrow.Schema {
	fields, metadata := slices.Clone(schema.Fields()), schema.Metadata()
	if index != nil {
		fields = append(fields, arrow.Field{Name: index.Column, Type: arrow.PrimitiveTypes.Int64, Nullable: true})
		pairs := metadata.ToMap()
		pairs[PandasKey] = index.Metadata
		metadata = arrow.MetadataFrom(pairs)
	}
	size := arrow.Field{Name: scan.SizeField, Type: arrow.PrimitiveTypes.Int64, Nullable: true}
	if at := schema.FieldIndices(scan.SizeField); annotate && at != nil {
		fields[at[0]] = size
	} else if annotate {
		fields = append(fields, size)
	}
	return arrow.NewSchema(fields, &metadata)
}

func (r *reader) rowIndex() *RowIndex {
	var names []string
	for _, field := range r.schema.Fields() {
		names = append(names, field.Name)
	}
	metadata, _ := r.schema.Metadata().GetValue(PandasKey)
	return FindRowIndex(metadata, names)
}

// ExtendEncodedSchema adds the columns of a copy to a schema as the metadata of a Parquet file holds it.
func ExtendEncodedSchema(encoded string, index *RowIndex, annotate bool) (string, error) {
	var message bytes.Buffer
	err := scan.Protect("Arrow schema", func() error {
		decoder := base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded))
		decimals := arrowio.Decimals{}
		stream, err := decimals.OpenStream(decoder, &arrowio.Limit{Bytes: int64(len(encoded)) + 1<<10})
		if err != nil {
			return err
		}
		return ipc.NewWriter(decimals.Mending(&message), ipc.WithSchema(extended(stream.Schema(), index, annotate))).Close()
	})
	return base64.StdEncoding.EncodeToString(bytes.TrimSuffix(message.Bytes(), []byte(arrowio.EndMarker))), err
}

// start takes the error of opening, and begins the copy if there is to be one. A file that
// lacks the job's fields has no rows, and its copy has only its schema.
func (r *reader) start(openErr error, isFile bool, sample []byte) error {
	if r.Out == nil || openErr != nil && !scan.AboutFields(openErr) {
		return openErr
	}
	r.index, r.firstRow = r.rowIndex(), r.Row
	if r.Join != nil {
		r.copy, _ = r.Join.Writer.(*copier)
	}
	if r.copy == nil {
		r.copy, r.Stop = r.newCopier(isFile, sample)
	}
	if r.Stop == nil && openErr != nil {
		r.finish()
	}
	return cmp.Or(r.Stop, openErr)
}

func (r *reader) newCopier(isFile bool, sample []byte) (c *copier, err error) {
	c = &copier{schema: extended(r.schema, r.index, r.Spec.Annotate)}
	options := slices.Clone(compressionOptions[compression(sample)])
	if isFile {
		c.batchWriter, err = r.decimals.NewFileWriter(r.Out, c.schema, options...)
	} else {
		c.batchWriter = ipc.NewWriter(r.decimals.Mending(r.Out), append(options, ipc.WithSchema(c.schema))...)
	}
	return c, err
}

func (r *reader) finish() {
	if r.copy != nil {
		r.EndCopy(r.copy)
	}
}

func (r *reader) copyBatch(batch arrow.Record) error {
	var runs []extent
	var verdicts []scan.Verdict
	for row := range batch.NumRows() {
		r.Row++
		if !r.Visitor.Want(r.Row) {
			continue
		}
		verdicts = append(verdicts, scan.Verdict{ClusterSize: r.Verdict.ClusterSize, Cuts: slices.Clone(r.Verdict.Cuts)})
		runs = appendRun(runs, row, row+1)
	}
	if runs == nil {
		return nil
	}
	if err := scan.Protect("Arrow batch", func() error { return r.writeRuns(batch, runs, verdicts) }); err != nil {
		return r.FailCopy(err)
	}
	return nil
}

func (r *reader) writeRuns(batch arrow.Record, runs []extent, verdicts []scan.Verdict) (err error) {
	columns := make([]arrow.Array, r.copy.schema.NumFields())
	for i, column := range batch.Columns() {
		columns[i], err = takeRuns(column, runs)
		if err != nil {
			return err
		}
	}
	rows := int64(len(verdicts))
	if slices.ContainsFunc(verdicts, func(v scan.Verdict) bool { return len(v.Cuts) > 0 }) {
		if err := r.checkCuts(true); err != nil {
			return err
		}
		r.cut(array.NewRecord(batch.Schema(), columns[:batch.NumCols()], rows), verdicts, columns)
	}
	if r.index != nil {
		before := r.Row - batch.NumRows() - r.firstRow
		numbers := array.NewInt64Builder(memory.DefaultAllocator)
		eachIndex(runs, func(i int) { numbers.Append(r.index.Of(before + int64(i))) })
		columns[batch.NumCols()] = numbers.NewArray()
	}
	if r.Spec.Annotate {
		sizes := array.NewInt64Builder(memory.DefaultAllocator)
		for _, v := range verdicts {
			sizes.Append(v.ClusterSize)
		}
		columns[r.copy.schema.FieldIndices(scan.SizeField)[0]] = sizes.NewArray()
	}
	return r.copy.Write(array.NewRecord(r.copy.schema, columns, rows))
}

// cut replaces the columns of a batch in which texts are cut. takeRuns has left its
// arrays without offsets, so an index means the same in an array and in its data.
func (r *reader) cut(batch arrow.Record, verdicts []scan.Verdict, columns []arrow.Array) {
	changes := map[int]map[int][]byte{} // by leaf, and by index in its array
	for row, v := range verdicts {
		if len(v.Cuts) == 0 {
			continue
		}
		r.moveTo(batch, row)
		r.table.EachCut(r, v.Cuts, func(column, value int, within []scan.Span) {
			if changes[column] == nil {
				changes[column] = map[int][]byte{}
			}
			changes[column][r.leaves[column].cells[value].index] = scan.AppendCut(nil, r.Text(column, value), within, '\n')
		})
	}
	for column, texts := range changes {
		place := r.leaves[column].place
		columns[place[0]] = array.MakeFromData(replaceTexts(columns[place[0]].Data(), place[1:], texts))
	}
}

// replaceTexts returns data with other values in the leaf that path leads to.
func replaceTexts(data arrow.ArrayData, path []int, changes map[int][]byte) arrow.ArrayData {
	if len(path) == 0 {
		return rebuildTexts(array.MakeFromData(data), []extent{{0, int64(data.Len())}}, changes).Data()
	}
	children := slices.Clone(data.Children())
	children[path[0]] = replaceTexts(children[path[0]], path[1:], changes)
	return array.NewData(data.DataType(), data.Len(), data.Buffers(), children, data.NullN(), data.Offset())
}
