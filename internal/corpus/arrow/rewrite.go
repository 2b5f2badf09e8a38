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
	for _, l := range r.texts {
		if cuts && l.inDictionary {
			return fmt.Errorf("its column %q is a dictionary, whose texts cannot be cut for one row: cast it to string", l.name)
		}
	}
	return nil
}

// compression tells a file's buffer compression by the frames near its start, since
// Arrow's reader keeps that to itself.
func compression(sample []byte) []ipc.Option {
	for ; len(sample) > 8; sample = sample[8:] {
		switch string(sample[:4]) {
		case "\x28\xb5\x2f\xfd":
			return []ipc.Option{ipc.WithZstd()}
		case "\x04\x22\x4d\x18":
			return []ipc.Option{ipc.WithLZ4()}
		}
	}
	return nil
}

// A copier writes the batches of a copy.
type copier struct {
	writer interface {
		Write(arrow.Record) error
		Close() error
	}
	schema *arrow.Schema
}

// annotated returns a schema with the column of cluster sizes, last unless it was there.
func annotated(schema *arrow.Schema) *arrow.Schema {
	fields := slices.Clone(schema.Fields())
	size := arrow.Field{Name: scan.SizeField, Type: arrow.PrimitiveTypes.Int64, Nullable: true}
	if at := schema.FieldIndices(scan.SizeField); at != nil {
		fields[at[0]] = size
	} else {
		fields = append(fields, size)
	}
	return arrow.NewSchema(fields, new(schema.Metadata()))
}

// AnnotateEncodedSchema adds the column of cluster sizes to a schema as the metadata of a
// Parquet file holds it.
func AnnotateEncodedSchema(encoded string) (string, error) {
	var message bytes.Buffer
	err := scan.Protect("Arrow schema", func() error {
		decoder := base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded))
		stream, err := arrowio.OpenStream(decoder, &arrowio.Limit{Bytes: int64(len(encoded)) + 1<<10})
		if err != nil {
			return err
		}
		return ipc.NewWriter(&message, ipc.WithSchema(annotated(stream.Schema()))).Close()
	})
	return base64.StdEncoding.EncodeToString(bytes.TrimSuffix(message.Bytes(), []byte(arrowio.EndMarker))), err
}

// start takes the error of opening, and begins the copy if there is to be one. A file that
// lacks the job's fields has no rows, and its copy has only its schema.
func (r *reader) start(openErr error, isFile bool, sample []byte) error {
	if r.Out == nil || openErr != nil && !scan.AboutFields(openErr) {
		return openErr
	}
	c := &copier{schema: r.schema}
	if r.Spec.Annotate {
		c.schema = annotated(r.schema)
	}
	options := compression(sample)
	if isFile {
		c.writer, r.Stop = arrowio.NewFileWriter(r.Out, c.schema, options...)
	} else {
		c.writer = ipc.NewWriter(r.Out, append(options, ipc.WithSchema(c.schema))...)
	}
	r.copy = c
	if r.Stop == nil && openErr != nil {
		r.finish()
	}
	return cmp.Or(r.Stop, openErr)
}

func (r *reader) finish() {
	if r.copy != nil {
		r.Stop = cmp.Or(r.Stop, r.copy.writer.Close())
	}
}

// An extent is a run of rows.
type extent struct{ start, end int64 }

func (r *reader) copyBatch(batch arrow.Record) error {
	var runs []extent
	var verdicts []scan.Verdict
	for row := range batch.NumRows() {
		r.Row++
		if !r.Visitor.Want(r.Row) {
			continue
		}
		verdicts = append(verdicts, scan.Verdict{ClusterSize: r.Verdict.ClusterSize, Cuts: slices.Clone(r.Verdict.Cuts)})
		if n := len(runs); n > 0 && runs[n-1].end == row {
			runs[n-1].end++
		} else {
			runs = append(runs, extent{row, row + 1})
		}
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
	if r.Spec.Annotate {
		sizes := array.NewInt64Builder(memory.DefaultAllocator)
		for _, v := range verdicts {
			sizes.Append(v.ClusterSize)
		}
		columns[r.copy.schema.FieldIndices(scan.SizeField)[0]] = sizes.NewArray()
	}
	return r.copy.writer.Write(array.NewRecord(r.copy.schema, columns, rows))
}

// cut replaces the columns of a batch in which texts are cut. takeRuns has left its
// arrays without offsets, so an index means the same in an array and in its data.
func (r *reader) cut(batch arrow.Record, verdicts []scan.Verdict, columns []arrow.Array) {
	cutters := make([]scan.Cutter, len(verdicts))
	for row, v := range verdicts {
		cutters[row].Cuts = v.Cuts
	}
	for _, l := range r.texts {
		changes := map[int][]byte{}
		for row := range cutters {
			l.each(batch, row, func(values arrow.Array, i int) {
				r.more, _ = appendText(r.more[:0], values, i)
				if left, changed := cutters[row].Next(r.more); changed {
					changes[i] = left
				}
			})
		}
		if len(changes) > 0 {
			columns[l.column] = array.MakeFromData(replaceTexts(columns[l.column].Data(), l.path, changes))
		}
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

// rebuildTexts copies runs of an array of any string or binary type, with changes by index.
func rebuildTexts(texts arrow.Array, runs []extent, changes map[int][]byte) arrow.Array {
	builder := array.NewBuilder(memory.DefaultAllocator, texts.DataType())
	var buffer []byte
	for _, run := range runs {
		for i := int(run.start); i < int(run.end); i++ {
			if texts.IsNull(i) {
				builder.AppendNull()
				continue
			}
			text, changed := changes[i]
			if !changed {
				buffer, _ = appendText(buffer[:0], texts, i)
				text = buffer
			}
			builder.(interface{ AppendString(string) }).AppendString(string(text))
		}
	}
	return builder.NewArray()
}

func takeRuns(column arrow.Array, runs []extent) (arrow.Array, error) {
	switch values := column.(type) {
	case *array.StringView, *array.BinaryView:
		// Slices of views would carry the removed text along.
		return rebuildTexts(column, runs, nil), nil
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
