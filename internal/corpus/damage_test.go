package corpus_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// numbered returns the text of each row, or "!" for a bad one, and checks that rows count on.
func (f file) numbered(pieces []corpus.Piece) (rows []string) {
	for _, piece := range pieces {
		before := len(rows)
		add := func(row int64, text string) {
			rows = append(rows, text)
			if row != int64(len(rows)-before) {
				f.Fatalf("row %d of a piece has the number %d", len(rows)-before, row)
			}
		}
		_, err := f.reader.Read(f.Context(), piece, corpus.Visitor{
			Document: func(row int64, r *corpus.Record) error { add(row, string(r.Text)); return nil },
			Reject:   func(row int64, _ error) { add(row, "!") },
		})
		must(f, err)
	}
	return rows
}

func TestDamageGivesTheSameRowsHoweverAFileIsSplit(t *testing.T) {
	pages, _ := somePages(40)
	lines := strings.Repeat(`{"text":"some words"}`+"\n", 30)
	for _, c := range []struct {
		name, format string
		data         []byte
	}{
		{"a.parquet", "", parquetOf(t, pages, 10)}, {"a.arrow", "", arrowOf(t, arrow.BinaryTypes.String, false, 4)},
		{"a.jsonl", "", []byte(lines)}, {"a.txt", "lines", []byte(lines)},
	} {
		path, spec := filepath.Join(t.TempDir(), c.name), job.Spec{OnError: job.OnErrorSkip, InputFormat: c.format}
		split := 0
		for at := 0; at < len(c.data); at += 1 + len(c.data)/600 {
			bad := bytes.Clone(c.data)
			bad[at] ^= 1 << (at % 8)
			f := open(t, jobtest.Write(t, path, bad), spec)
			want := f.numbered([]corpus.Piece{{Object: f.object}})
			for _, n := range []int64{2, 4} {
				pieces, err := f.reader.Split(t.Context(), f.object, n)
				must(t, err)
				split += len(pieces) - 1
				if got := f.numbered(pieces); !slices.Equal(got, want) {
					t.Fatalf("%s damaged at byte %d gives in %d pieces\n%.300q, and whole\n%.300q", c.name, at, len(pieces), got, want)
				}
			}
		}
		if split == 0 {
			t.Errorf("%s was never split", c.name)
		}
	}
}

func TestABadPageLosesOnlyItsRowGroup(t *testing.T) {
	pages, _ := somePages(40)
	data := parquetOf(t, pages, 10)
	stored, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	text, _ := stored.Schema().Lookup("text")
	chunk := stored.Metadata().RowGroups[2].Columns[text.ColumnIndex].MetaData
	data[chunk.DataPageOffset+chunk.TotalCompressedSize-5] ^= 1

	f := save(t, "a.parquet", data, skip)
	rows := f.numbered([]corpus.Piece{{Object: f.object}})
	if len(rows) != 40 || strings.Join(rows[19:31], "") != "!!!!!!!!!!text 30" || rows[39] != "text 39" {
		t.Errorf("got %q", rows)
	}
	copied, _ := f.copy(func(row int64) bool { return rows[row-1] != "!" })
	if got := copied.numbered([]corpus.Piece{{Object: copied.object}}); !slices.Equal(got, slices.Delete(rows, 20, 30)) {
		t.Errorf("the copy has %q", got)
	}
	_, err = f.reader.Rewrite(t.Context(), f.object, cutting(), io.Discard)
	jobtest.WantError(t, err, "a.parquet", "not a readable Parquet file")
	open(t, f.object.Name, job.Spec{}).wantError("record 21", "--on-error skip")
}

// withoutMetadataValue returns a file of parquetOf whose key "origin" has no value.
func withoutMetadataValue(t testing.TB, data []byte) []byte {
	const value = "\x18\x04test"
	changed := bytes.Replace(data, []byte("origin"+value), []byte("origin"), 1)
	if len(changed) == len(data) {
		t.Fatal("the footer has no such key")
	}
	length := changed[len(changed)-8:]
	binary.LittleEndian.PutUint32(length, binary.LittleEndian.Uint32(length)-uint32(len(value)))
	return changed
}

func TestParquetMetadataKeyWithoutValue(t *testing.T) {
	pages, rows := somePages(10)
	f := save(t, "a.parquet", withoutMetadataValue(t, parquetOf(t, pages, 4)), job.Spec{Keep: "max:meta.seen"})
	f.want(rows...)
	f.checkCopyAndSplit()
}

func TestArrowFileIsAStreamBeforeItsFooter(t *testing.T) {
	for _, batches := range []int{0, 2} {
		data := arrowOf(t, arrow.BinaryTypes.String, false, batches)
		footer := len(data) - 10 - int(binary.LittleEndian.Uint32(data[len(data)-10:]))
		rows, err := save(t, "a.arrows", data[len("ARROW1\x00\x00"):footer], job.Spec{}).read()
		if err != nil || len(rows) != 3*batches {
			t.Errorf("%d batches read as %q: %v", batches, rows, err)
		}
	}
}

// Whatever a columnar file holds, reading ends without a panic, and only in rejects.
func FuzzColumnarFormats(f *testing.F) {
	chats := chatFiles(f, []chat{{Prompt: "one", Messages: []turn{{Content: new("two")}, {}}}})
	for _, data := range chats {
		f.Add(data)
	}
	pages, _ := somePages(2)
	f.Add(withoutMetadataValue(f, parquetOf(f, pages, 1)))
	f.Fuzz(func(t *testing.T, content []byte) {
		spec := fields("prompt", "messages.content", "text")
		spec.OnError = job.OnErrorSkip
		if _, err := save(t, "part-0", content, spec).read(); err != nil {
			t.Error(err)
		}
	})
}

// An annotated type is one that parquet-go has no name for.
type annotated struct {
	parquet.Type
	logical format.LogicalTypeValue
}

func (a annotated) LogicalType() *format.LogicalType { return &format.LogicalType{Value: a.logical} }

func TestParquetCopyKeepsRareTypes(t *testing.T) {
	var data bytes.Buffer
	w := parquet.NewGenericWriter[any](&data, parquet.NewSchema("rare", parquet.Group{
		"half": parquet.Leaf(annotated{parquet.FixedLenByteArrayType(2), new(format.Float16Type)}),
		"none": parquet.Optional(parquet.Leaf(annotated{parquet.Int32Type, new(format.NullType)})),
		"text": parquet.String(),
	}))
	_, err := w.WriteRows([]parquet.Row{{
		parquet.FixedLenByteArrayValue([]byte{0, 0x3e}).Level(0, 0, 0), parquet.NullValue().Level(0, 0, 1), parquet.ValueOf("one").Level(0, 0, 2),
	}})
	must(t, cmp.Or(err, w.Close()))
	f, written := save(t, "a.parquet", data.Bytes(), job.Spec{}).copy(func(int64) bool { return true })
	f.want("|one")
	copied, err := parquet.OpenFile(bytes.NewReader(written), int64(len(written)))
	must(t, err)
	for i, want := range []string{"FLOAT16 FIXED_LEN_BYTE_ARRAY", "NULL INT32"} {
		element, chunk := copied.Metadata().Schema[i+1], copied.Metadata().RowGroups[0].Columns[i].MetaData
		if got := fmt.Sprint(element.LogicalType.Value, " ", chunk.Type); got != want || chunk.NumValues != 1 {
			t.Errorf("column %s is %s, with %d values", element.Name, got, chunk.NumValues)
		}
	}
}
