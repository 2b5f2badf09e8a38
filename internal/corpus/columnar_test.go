package corpus_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

type page struct {
	ID   uint64 `parquet:"id"`
	Meta struct {
		Seen time.Time `parquet:"seen"`
		Tags []string  `parquet:"tags,list"`
	} `parquet:"meta"`
	Text  *string          `parquet:"text,zstd"`
	Links map[string]int32 `parquet:"links"`
	Image []byte           `parquet:"image"`
}

func parquetOf(t testing.TB, pages []page, groupRows int64) []byte {
	var data bytes.Buffer
	must(t, parquet.Write(&data, pages, parquet.MaxRowsPerRowGroup(groupRows), parquet.KeyValueMetadata("origin", "test"),
		parquet.SkipPageStatistics("text"), parquet.SkipPageStatistics("image"), parquet.SkipPageBounds("text"), parquet.SkipPageBounds("image")))
	return data.Bytes()
}

func somePages(n int) (pages []page, rows []string) {
	for i := range n {
		p := page{ID: 1<<63 + uint64(i), Links: map[string]int32{"a": int32(i)}, Image: []byte{1}}
		p.Meta.Seen, p.Meta.Tags = time.Unix(int64(i), 0).UTC(), strings.Fields("x y z")[:1+i%3]
		text := ""
		if i >= n/2 { // the column is null in the first rows
			text = fmt.Sprint("text ", i)
			p.Text = &text
		}
		pages, rows = append(pages, p), append(rows, fmt.Sprintf("%d|%s|%d", p.ID, text, i))
	}
	return pages, rows
}

func TestParquetWithNestedColumns(t *testing.T) {
	pages, rows := somePages(1000)
	f := save(t, "misnamed.bin", parquetOf(t, pages, 90), job.Spec{Keep: "max:meta.seen"})
	f.want(rows...)
	if f.checkCopyAndSplit() != 7 {
		t.Error("the file was not split by row group")
	}
	_, data := f.copy(func(row int64) bool { return row > 300 })
	got, err := parquet.Read[page](bytes.NewReader(data), int64(len(data)))
	must(t, err)
	copied, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	origin, _ := copied.Lookup("origin")
	if codec := copied.Root().Column("text").Compression().String(); !reflect.DeepEqual(got, pages[300:]) || origin != "test" || codec != "ZSTD" {
		t.Errorf("the copy has %d rows in %s, from %q, starting %+v", len(got), codec, origin, got[0])
	}
	open(t, f.object.Name, job.Spec{TextField: "id"}).wantError(`"id" is`, "--text-field")
	open(t, f.object.Name, job.Spec{TextField: "body"}).wantError(`"meta.seen"`, "--text-field")
	save(t, "a.parquet.gz", pack(t, "gz", bytes.NewReader(data)), job.Spec{}).wantError("decompress")
}

func TestParquetReadsOnlyTheNeededColumnsInFewRequests(t *testing.T) {
	for imageSize, wantRequests := range map[int]int64{1: 3, 100 << 10: 12} {
		pages, _ := somePages(200)
		for i := range pages {
			pages[i].Image = make([]byte, imageSize)
		}
		f, traffic := save(t, "a.parquet", parquetOf(t, pages, 20), job.Spec{}), new(meter.Meter)
		rows, err := f.reader.Read(meter.With(t.Context(), traffic), corpus.Piece{Object: f.object}, corpus.Visitor{Document: func(int64, *corpus.Record) error { return nil }})
		must(t, err)
		if rows != 200 || traffic.Requests.Load() > wantRequests || traffic.BytesRead.Load() > 1<<20 {
			t.Errorf("%d rows of a file of %d bytes took %d requests and %d bytes", rows, f.object.Size, traffic.Requests.Load(), traffic.BytesRead.Load())
		}
	}
}

func arrowOf(t *testing.T, text arrow.DataType, stream bool, batches int, options ...ipc.Option) []byte {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: arrow.PrimitiveTypes.Int32},
		{Name: "meta", Type: arrow.StructOf(arrow.Field{Name: "day", Type: arrow.FixedWidthTypes.Date32}), Nullable: true},
		{Name: "text", Type: text, Nullable: true}, {Name: "tags", Type: arrow.ListOf(arrow.BinaryTypes.String)},
	}, nil)
	// The texts are also valid base64, as the binary types need here.
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[{"id":1,"meta":null,"text":null,"tags":[]},
		{"id":2,"meta":{"day":"1970-01-02"},"text":"dGV4dCBvZiBzb21lIGxlbmd0aA==","tags":["a"]},{"id":3,"meta":null,"text":"dGV4dA==","tags":["b","c"]}]`))
	must(t, err)
	var data bytes.Buffer
	var w interface {
		Write(arrow.Record) error
		io.Closer
	} = ipc.NewWriter(&data, append(options, ipc.WithSchema(schema))...)
	if !stream {
		w, err = arrowio.NewFileWriter(&data, schema, options...)
		must(t, err)
	}
	for range batches {
		must(t, w.Write(batch))
	}
	must(t, w.Close())
	return data.Bytes()
}

func TestArrowStringTypes(t *testing.T) {
	types := arrow.BinaryTypes
	for _, kind := range []arrow.DataType{
		types.String, types.LargeString, types.StringView, types.Binary, types.LargeBinary, types.BinaryView,
		&arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: types.String},
	} {
		rows := []string{"1|", "2|dGV4dCBvZiBzb21lIGxlbmd0aA==|86400", "3|dGV4dA=="}
		if strings.Contains(kind.Name(), "binary") {
			rows = []string{"1|", "2|text of some length|86400", "3|text"}
		}
		for stream, wantPieces := range map[bool]int{true: 1, false: 3} {
			f := save(t, "part-0", arrowOf(t, kind, stream, 3, ipc.WithZstd()), job.Spec{Keep: "max:meta.day"})
			f.want(slices.Repeat(rows, 3)...)
			if f.checkCopyAndSplit() != wantPieces {
				t.Errorf("%s was not split in %d", kind, wantPieces)
			}
			if _, data := f.copy(func(int64) bool { return true }); !bytes.Contains(data, []byte("\x28\xb5\x2f\xfd")) {
				t.Errorf("the copy of %s is not compressed", kind)
			}
		}
	}
	_, data := save(t, "a.arrow", arrowOf(t, types.StringView, false, 1), job.Spec{}).copy(func(row int64) bool { return row != 2 })
	if bytes.Contains(data, []byte("IGxlbmd0aA")) {
		t.Error("the copy still holds removed text")
	}
}

func TestDamagedColumnarFilesFailInBoundedMemory(t *testing.T) {
	pages, _ := somePages(6)
	for name, data := range map[string][]byte{
		"a.parquet": parquetOf(t, pages, 3), "a.arrow": arrowOf(t, arrow.BinaryTypes.String, false, 2), "a.arrows": arrowOf(t, arrow.BinaryTypes.String, true, 2),
	} {
		path := t.TempDir() + "/" + name
		for size := range len(data) { //nolint:intrange // ranging over the string would skip bytes
			if rows, err := open(t, jobtest.Write(t, path, data[:size]), job.Spec{}).read(); err == nil || !strings.Contains(err.Error(), path) {
				t.Fatalf("%s cut at %d of %d bytes read as %q: %v", name, size, len(data), rows, err)
			}
		}
		for at := range data {
			bad := bytes.Clone(data)
			copy(bad[at:], "\xff\xff\xff\x7f")
			f := open(t, jobtest.Write(t, path, bad), job.Spec{})
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, _ = f.read() // some damage only changes a value
			runtime.ReadMemStats(&after)
			if after.TotalAlloc-before.TotalAlloc > 300<<20 {
				t.Errorf("%s damaged at byte %d took %d bytes of memory", name, at, after.TotalAlloc-before.TotalAlloc)
			}
		}
	}
}

func TestParquetBombIsRefused(t *testing.T) {
	pages, _ := somePages(1)
	pages[0].Text = new(strings.Repeat("x", 260<<20))
	save(t, "a.parquet", parquetOf(t, pages, 1), job.Spec{}).wantError("decompression bomb")
}

func TestOverTwoGiBInOneColumn(t *testing.T) {
	const rows, size = 2100, 1 << 20
	filler := strings.Repeat("0123456789abcdef", size/16)
	type row struct {
		Text string `parquet:"text,zstd"`
	}
	for name, write := range map[string]func(io.Writer){
		"a.parquet": func(to io.Writer) {
			w := parquet.NewGenericWriter[row](to, parquet.SkipPageStatistics("text"), parquet.SkipPageBounds("text"))
			for i := range rows {
				_, err := w.Write([]row{{fmt.Sprint(filler, i)}})
				must(t, err)
			}
			must(t, w.Close())
		},
		"a.arrow": func(to io.Writer) {
			schema := arrow.NewSchema([]arrow.Field{{Name: "text", Type: arrow.BinaryTypes.String}}, nil)
			w, err := arrowio.NewFileWriter(to, schema, ipc.WithZstd())
			must(t, err)
			builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
			for i := range rows {
				builder.Field(0).(*array.StringBuilder).Append(fmt.Sprint(filler, i))
				if i%10 == 9 {
					must(t, w.Write(builder.NewRecord()))
				}
			}
			must(t, w.Close())
		},
	} {
		stored, err := os.Create(t.TempDir() + "/" + name)
		must(t, err)
		write(stored)
		must(t, stored.Close())
		copied, _ := open(t, stored.Name(), job.Spec{}).copy(func(row int64) bool { return row > 1 })
		n, err := copied.reader.Read(t.Context(), corpus.Piece{Object: copied.object}, corpus.Visitor{Document: func(row int64, r *corpus.Record) error {
			if string(r.Text[:size]) != filler || string(r.Text[size:]) != fmt.Sprint(row) {
				return fmt.Errorf("row %d ends in %q", row, r.Text[size:])
			}
			return nil
		}})
		if err != nil || n != rows-1 {
			t.Errorf("%s: %d rows: %v", name, n, err)
		}
	}
}
