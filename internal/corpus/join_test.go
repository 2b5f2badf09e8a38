package corpus_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"golang.org/x/text/encoding/unicode"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/corpus/arrowio"
	ownparquet "github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/job"
)

func keepAll(int64) corpus.Verdict { return corpus.Verdict{Keep: true, ClusterSize: 1} }

func (f file) layout() string {
	layout, _, err := f.reader.Layout(f.Context(), f.object)
	must(f, err)
	return layout
}

func TestJoinedCopiesHoldTheirRanges(t *testing.T) {
	pages, _ := somePages(7)
	const lines = "\ufeff" + `{"text": "a"}` + "\n" + `{"text": "b"}` + "\n" + `{"text": "c"}`
	crawl := response("Content-Type: text/plain\r\n", "a") + record("metadata", "", "about a") + strings.Repeat(response("Content-Type: text/plain\r\n", "b"), 2)
	for name, content := range map[string]string{
		"a.jsonl": lines, "a.jsonl.zst": packText(t, "zst", lines), "a.csv": "title\n\nid,text\r\n1,a\r\n2,b\r\n3,c",
		"a.tsv":  encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "id\ttext\n1\té\n2\tb\n3\tc"),
		"a.warc": crawl, "a.warc.gz": packText(t, "gz", crawl), "a.parquet": string(parquetOf(t, pages, 3)),
		"a.arrow": string(arrowOf(t, arrow.BinaryTypes.String, false, 2)), "a.arrows": string(arrowOf(t, arrow.BinaryTypes.String, true, 2)),
	} {
		f := save(t, name, content, job.Spec{})
		rows, err := f.read()
		must(t, err)
		var joined bytes.Buffer
		j := f.reader.NewJoiner(&joined)
		for _, part := range [][2]int64{{2, 0}, {1, 1}, {1, 2}} {
			must(t, j.Add(t.Context(), f.object, keepAll, part[0], part[1]))
		}
		must(t, j.Close())
		copied := save(t, name, joined.Bytes(), job.Spec{})
		copied.want(slices.Concat(rows[1:], rows[:1], rows[:2])...)
		if layout := f.layout(); layout == "" || layout != copied.layout() {
			t.Errorf("%s has the layout %.80q, and its copy %.80q", name, layout, copied.layout())
		}
		if name == "a.warc" && strings.Count(joined.String(), "about a") != 2 || name == "a.csv" && strings.Count(joined.String(), "id,text") != 1 {
			t.Errorf("%s became %q", name, &joined)
		}
	}
}

func TestLayoutsTellColumnsApart(t *testing.T) {
	seen := map[string]string{}
	for _, c := range [][2]string{
		{"a.jsonl", `{"text": "a"}`}, {"b.jsonl", `{"text": "a", "more": 1}`}, {"c.jsonl.gz", packText(t, "gz", `{"text": "a"}`)},
		{"a.csv", "id,text\n"}, {"b.csv", "id;text\n"}, {"c.csv", "text,id\n"}, {"a.txt", "a"},
	} {
		layout := save(t, c[0], c[1], job.Spec{}).layout()
		if other, taken := seen[layout]; taken {
			t.Errorf("%s and %s have the layout %q", c[0], other, layout)
		}
		seen[layout] = c[0]
	}
	for name, content := range map[string]string{"a.json": `[{"text": "a"}]`, "b.json": `{"data": [{"text": "a"}]}`, "a.tar": tarOf(t, "a.txt", "a")} {
		if layout := save(t, name, content, job.Spec{}).layout(); layout != "" {
			t.Errorf("%s has the layout %q", name, layout)
		}
	}
}

func TestEachWARCRecordHasAZstdFrame(t *testing.T) {
	crawl := record("warcinfo", "", "info") + strings.Repeat(response("Content-Type: text/plain\r\n", "b"), 4)
	allButLast := func(row int64) corpus.Verdict { return corpus.Verdict{Keep: row < 4} }
	_, data := save(t, "a.warc.zst", packText(t, "zst", crawl), job.Spec{}).rewrite(allButLast)
	const magic = "\x28\xb5\x2f\xfd"
	frames := strings.Split(data, magic)[1:]
	decoder, err := zstd.NewReader(nil)
	must(t, err)
	defer decoder.Close()
	for _, frame := range frames {
		if one, err := decoder.DecodeAll([]byte(magic+frame), nil); err != nil || !bytes.HasPrefix(one, []byte("WARC/")) {
			t.Errorf("a frame holds %q: %v", one, err)
		}
	}
	if len(frames) != 4 {
		t.Errorf("4 records are in %d frames", len(frames))
	}
}

// Spark and DataFusion skip pages by the index, and parquet-go's is false for text.
func TestParquetCopiesHaveNoPageIndex(t *testing.T) {
	pages, _ := somePages(7)
	_, copied := save(t, "a.parquet", parquetOf(t, pages, 3), job.Spec{}).rewrite(keepAll)
	var written strings.Builder
	w := ownparquet.NewWriter(&written, parquet.NewSchema("rows", parquet.Group{"text": parquet.String()}))
	must(t, errors.Join(w.Write(parquet.Row{parquet.ByteArrayValue([]byte("a")).Level(0, 0, 0)}), w.Close()))
	for _, data := range []string{copied, written.String()} {
		table, err := parquet.OpenFile(strings.NewReader(data), int64(len(data)))
		must(t, err)
		if table.NumRows() == 0 {
			t.Error("the copy has no rows")
		}
		for _, group := range table.Metadata().RowGroups {
			for _, chunk := range group.Columns {
				if chunk.ColumnIndexOffset != 0 {
					t.Errorf("the column %s has an index", chunk.MetaData.PathInSchema)
				}
			}
		}
	}
}

func TestParquetCopiesHaveNoFalseBounds(t *testing.T) {
	type row struct {
		Text  string  `parquet:"text"`
		Score float64 `parquet:"score"`
	}
	rows := make([]row, 1000)
	for i := range rows {
		rows[i].Score = map[bool]float64{true: math.NaN(), false: float64(i)}[i%7 == 3]
	}
	var stored bytes.Buffer
	must(t, parquet.Write(&stored, rows))
	_, data := save(t, "a.parquet", stored.Bytes(), job.Spec{}).rewrite(keepAll)
	table, err := parquet.OpenFile(strings.NewReader(data), int64(len(data)))
	must(t, err)
	if least, most, ok := table.RowGroups()[0].ColumnChunks()[1].(*parquet.FileColumnChunk).Bounds(); ok && (least.Double() != 0 || most.Double() != 999) {
		t.Errorf("scores from 0 to 999 have the bounds %v and %v", least, most)
	}
}

// Arrow's Go library cannot write such a column, so an int64's type is changed in a stream that it wrote.
func TestArrowWithNarrowDecimals(t *testing.T) {
	schema := arrow.NewSchema([]arrow.Field{column("text", arrow.BinaryTypes.String), column("id", arrow.PrimitiveTypes.Int64)}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[{"text": "a", "id": -1250}, {"text": "b", "id": 7}]`))
	must(t, err)
	decimals := arrowio.Decimals{"[1]": {Precision: 12, Scale: 2, Bits: 64}}
	var stream, stored bytes.Buffer
	streamWriter := ipc.NewWriter(decimals.Mending(&stream), ipc.WithSchema(schema))
	fileWriter, err := decimals.NewFileWriter(&stored, schema)
	must(t, errors.Join(err, streamWriter.Write(batch), streamWriter.Close(), fileWriter.Write(batch), fileWriter.Close()))
	if _, err := ipc.NewReader(bytes.NewReader(stream.Bytes())); err == nil || !strings.Contains(err.Error(), "decimal bitwidth: 64") {
		t.Fatalf("the stream has no narrow decimal: %v", err)
	}
	for _, f := range []file{save(t, "a.arrows", stream.Bytes(), job.Spec{}), save(t, "a.arrow", stored.Bytes(), job.Spec{})} {
		f.want("-12.50|a", "0.07|b")
		f.checkCopyAndSplit()
	}
}

func TestMemoryOfAParquetCopyIsThatOfOneColumn(t *testing.T) {
	const columns, rows = 100, 3000
	group := parquet.Group{"text": parquet.String()}
	for i := range columns - 1 {
		group[fmt.Sprint("c", i)] = parquet.String()
	}
	var stored bytes.Buffer
	w := parquet.NewGenericWriter[any](&stored, parquet.NewSchema("wide", group), parquet.Compression(&parquet.Snappy))
	for column, pages := range w.ColumnWriters() {
		_, err := pages.WriteRowValues(slices.Repeat([]parquet.Value{parquet.ByteArrayValue(make([]byte, 300)).Level(0, 0, column)}, rows))
		must(t, err)
	}
	must(t, w.Close())
	f := save(t, "a.parquet", stored.Bytes(), job.Spec{})
	peak := &heapWatcher{}
	before := peak.live()
	_, err := f.reader.Rewrite(t.Context(), f.object, keepAll, peak)
	must(t, err)
	if peak.most > before+24<<20 {
		t.Errorf("copying 90 MB in %d columns held %d MB", columns, (peak.most-before)>>20)
	}
}

// A heapWatcher measures the live heap at each write.
type heapWatcher struct{ most uint64 }

func (*heapWatcher) live() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func (h *heapWatcher) Write(p []byte) (int, error) {
	h.most = max(h.most, h.live())
	return len(p), nil
}

func TestDictionaryOfAParquetCopyIsBounded(t *testing.T) {
	type row struct {
		Text string `parquet:"text,dict"`
	}
	rows := make([]row, 2000)
	for i := range rows {
		rows[i].Text = strings.Repeat(fmt.Sprintf("%9d ", i), 500)
	}
	var stored bytes.Buffer
	must(t, parquet.Write(&stored, rows))
	copied, data := save(t, "a.parquet", stored.Bytes(), job.Spec{}).rewrite(keepAll)
	table, err := parquet.OpenFile(strings.NewReader(data), int64(len(data)))
	must(t, err)
	chunk := table.Metadata().RowGroups[0].Columns[0].MetaData
	if size := chunk.DataPageOffset - chunk.DictionaryPageOffset; size > 3<<20 {
		t.Errorf("10 MB of text gave a dictionary of %d bytes", size)
	}
	if read, err := copied.read(); err != nil || len(read) != len(rows) || read[1999] != "|"+rows[1999].Text {
		t.Errorf("the copy has %d rows: %v", len(read), err)
	}
}
