package corpus_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/parquet-go/parquet-go"
	"golang.org/x/text/encoding/unicode"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// rewrite returns the file as the verdicts leave it, under the same name.
func (f file) rewrite(verdict func(row int64) corpus.Verdict) (file, string) {
	f.Helper()
	var data bytes.Buffer
	wrote, err := f.reader.Rewrite(f.Context(), f.object, verdict, &data)
	must(f, err)
	if !wrote {
		f.Fatalf("%s was not written", f.object.Name)
	}
	return save(f, filepath.Base(f.object.Name), data.Bytes(), f.spec), data.String()
}

func cutting(cuts ...corpus.Span) func(int64) corpus.Verdict {
	return func(int64) corpus.Verdict { return corpus.Verdict{Keep: true, ClusterSize: 7, Cuts: cuts} }
}

func fields(names ...string) job.Spec { return job.Spec{TextFields: names} }

func annotating(spec job.Spec) job.Spec {
	spec.WriteKept, spec.Annotate = true, true
	return spec
}

func TestApplyCuts(t *testing.T) {
	for want, cuts := range map[string][]corpus.Span{
		"abcdef": nil, "": {{Start: 0, End: 6}}, "cd": {{Start: 0, End: 2}, {Start: 4, End: 6}},
		"a\nef": {{Start: 1, End: 2}, {Start: 2, End: 4}}, "a\nc\nf": {{Start: 1, End: 2}, {Start: 3, End: 5}},
	} {
		if got := corpus.ApplyCuts([]byte(">"), []byte("abcdef"), cuts); string(got) != ">"+want {
			t.Errorf("%v left %q, want %q", cuts, got, want)
		}
	}
}

func TestEditsLeaveAllOtherBytes(t *testing.T) {
	middle := cutting(corpus.Span{Start: 3, End: 8})
	utf16 := func(text string) string { return encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text) }
	for _, c := range []struct {
		name, content, want string
		spec                job.Spec
	}{
		{"a.jsonl", `{"a": 1.50, "text": "one two \"é\""} ` + "\r\n", `{"a": 1.50, "text": "one\n\"é\"","minwise_cluster_size":7} ` + "\r\n", annotating(job.Spec{})},
		{"a.jsonl", `{"minwise_cluster_size": 2, "text": "one two \u00e9"}`, `{"minwise_cluster_size": 7, "text": "one\n\u00e9"}`, annotating(job.Spec{})},
		{"a.json", `{"v": [1], "data": [ {"text": "one two three"} ], "z": {}}`, `{"v": [1], "data": [ {"text": "one\nthree"} ], "z": {}}`, job.Spec{}},
		{"a.json", `["one two three"]`, `["one\nthree"]`, job.Spec{}},
		{"a.jsonl", `{"b": ["", "two three"], "a": "one"}`, `{"b": ["", "three"], "a": "one"}`, fields("a", "b")},
		{"a.csv", "text,id,\none two three,1\n", "text,id,,minwise_cluster_size\n\"one\nthree\",1,,7\n", annotating(job.Spec{})},
		{"a.csv", "minwise_cluster_size;text\n1;\"one two \\\"x\\\"\"", "minwise_cluster_size;text\n7;\"one\n\\\"x\\\"\"", annotating(job.Spec{})},
		{"a.tsv", "1\tone two three\r\n", "1\tone three\t7\r\n", annotating(job.Spec{NoHeader: true, TextField: "2"})},
		{"a.jsonl", `{"text": "one two \ud83d \/ \ud83d\ude00"}`, `{"text": "one\n\ud83d \/ \ud83d\ude00"}`, job.Spec{}},
		{"a.txt", "one two three\r\n\n", "one three\r\n\n", job.Spec{InputFormat: "lines"}},
		{"a.txt", "one two three\n", "one\nthree\n", job.Spec{}},
		{"a.txt", utf16(" two three"), utf16("\nthree"), job.Spec{}},
	} {
		f := save(t, c.name, c.content, c.spec)
		must(t, f.reader.CheckRewrite(t.Context(), f.object, true))
		if _, got := f.rewrite(middle); got != c.want {
			t.Errorf("%q became\n%q, want\n%q", c.content, got, c.want)
		}
	}
}

type (
	chat struct {
		ID       string `json:"id" parquet:"id"`
		Messages []turn `json:"messages" parquet:"messages,list"`
		Prompt   string `json:"prompt" parquet:"prompt,dict"`
	}
	turn struct {
		Role    string  `json:"role" parquet:"role"`
		Content *string `json:"content" parquet:"content"`
	}
)

// chatFiles returns the same records in each format that has lists, by the file's name.
func chatFiles(t testing.TB, chats []chat) map[string][]byte {
	var lines, table bytes.Buffer
	for _, c := range chats {
		must(t, json.NewEncoder(&lines).Encode(c))
	}
	must(t, parquet.Write(&table, chats, parquet.MaxRowsPerRowGroup(40), parquet.PageBufferSize(256)))
	files := map[string][]byte{"a.jsonl": lines.Bytes(), "a.parquet": table.Bytes()}
	text := arrow.BinaryTypes.String
	element := arrow.StructOf(arrow.Field{Name: "role", Type: text}, arrow.Field{Name: "content", Type: arrow.BinaryTypes.LargeString, Nullable: true})
	for name, list := range map[string]arrow.DataType{"a.arrow": arrow.ListOf(element), "large.arrow": arrow.LargeListOf(element)} {
		schema := arrow.NewSchema([]arrow.Field{{Name: "id", Type: text}, {Name: "messages", Type: list, Nullable: true}, {Name: "prompt", Type: text}}, nil)
		var data bytes.Buffer
		w := ipc.NewWriter(&data, ipc.WithSchema(schema))
		for reader := array.NewJSONReader(bytes.NewReader(lines.Bytes()), schema, array.WithChunk(40), array.WithAllocator(memory.DefaultAllocator)); reader.Next(); {
			must(t, w.Write(reader.Record()))
		}
		must(t, w.Close())
		files[name] = data.Bytes()
	}
	return files
}

func someChats(rng *rand.Rand, n int) []chat {
	chats := make([]chat, n)
	for i := range chats {
		chats[i] = chat{ID: fmt.Sprint(i), Prompt: jobtest.Words(rng, rng.IntN(3))}
		for range rng.IntN(4) {
			next := turn{Role: "user"}
			if rng.IntN(5) > 0 {
				next.Content = new(jobtest.Words(rng, rng.IntN(5)))
			}
			chats[i].Messages = append(chats[i].Messages, next)
		}
	}
	return chats
}

// strings returns the texts of a chat that are not empty, in the order of chatFields.
func (c chat) strings() (parts []string) {
	parts = append(parts, c.Prompt)
	for _, m := range c.Messages {
		if m.Content != nil {
			parts = append(parts, *m.Content)
		}
	}
	return slices.DeleteFunc(parts, func(part string) bool { return part == "" })
}

var chatFields = fields("prompt", "messages.content")

func TestListsAreJoinedAndCutInPlaceInEveryFormat(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	chats := someChats(rng, 300)
	var want, wantCut, wantRoles []string
	verdicts := make([]corpus.Verdict, len(chats))
	for i, c := range chats {
		text := strings.Join(c.strings(), "\n")
		want = append(want, c.ID+"|"+text)
		v := corpus.Verdict{Keep: rng.IntN(4) > 0, ClusterSize: int64(i + 1)}
		left := []byte(text)
		for at := rng.IntN(20); at < len(text); at += 1 + rng.IntN(20) {
			end := min(at+1+rng.IntN(15), len(text))
			v.Cuts = append(v.Cuts, corpus.Span{Start: at, End: end})
			copy(left[at:], strings.Repeat("\n", end-at))
			at = end
		}
		verdicts[i] = v
		if v.Keep {
			stretches := strings.FieldsFunc(string(left), func(c rune) bool { return c == '\n' })
			wantCut = append(wantCut, fmt.Sprintf("%s|%s|%d", c.ID, strings.Join(stretches, "\n"), i+1))
			wantRoles = append(wantRoles, c.ID+"|"+strings.TrimSpace(strings.Repeat("user\n", len(c.Messages))))
		}
	}
	for name, data := range chatFiles(t, chats) {
		f := save(t, name, data, chatFields)
		f.want(want...)
		f.checkCopyAndSplit()
		written, _ := save(t, name, data, annotating(chatFields)).rewrite(func(row int64) corpus.Verdict { return verdicts[row-1] })
		// Annotating again replaces the column.
		written, _ = written.rewrite(func(row int64) corpus.Verdict {
			kept := slices.DeleteFunc(slices.Clone(verdicts), func(v corpus.Verdict) bool { return !v.Keep })
			return corpus.Verdict{Keep: true, ClusterSize: kept[row-1].ClusterSize}
		})
		bySize := chatFields
		bySize.Keep = "max:minwise_cluster_size"
		open(t, written.object.Name, bySize).want(wantCut...)
		open(t, written.object.Name, fields("messages.role")).want(wantRoles...)

		open(t, f.object.Name, job.Spec{}).wantError("try --text-field prompt --text-field messages.content, with which a text starts")
		open(t, f.object.Name, fields("prompt", "messages")).wantErrorOrRows("--text-field messages.content")
	}
}

// wantErrorOrRows is wantError for a format that may read some records first.
func (f file) wantErrorOrRows(part string) {
	f.Helper()
	rows, err := f.read()
	if err == nil || len(rows) == 0 && !strings.Contains(err.Error(), part) {
		f.Errorf("%s: got %d rows and %v, want %s", f.object.Name, len(rows), err, part)
	}
}

func TestKeptFormatIsForInputWithoutFields(t *testing.T) {
	crawl := record("warcinfo", "", "x") + record("conversion", "", "one two three")
	spec := job.Spec{KeptFormat: "parquet", WriteKept: true}
	for f, want := range map[*file]bool{
		new(save(t, "a.warc.gz", packText(t, "gz", crawl), spec)):     true,
		new(save(t, "a.txt", "one two three", spec)):                  true,
		new(save(t, "a.txt", `{"text":"one two three","x":1}`, spec)): false,
	} {
		if got, err := f.reader.Flattens(t.Context(), f.object); got != want || err != nil {
			t.Errorf("%s becomes a table: %v, %v, want %v", f.object.Name, got, err, want)
		}
	}
}

func TestEditsThatCannotBeMadeAreRefused(t *testing.T) {
	dictionary := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}
	for _, c := range []struct {
		name, content, want string
		spec                job.Spec
	}{
		{"a.warc", record("conversion", "", "text"), "--kept-format", job.Spec{}},
		{"a.html", "<p>text</p>", "--kept-format", job.Spec{}},
		{"a.txt", "text", "--kept-format", annotating(job.Spec{InputFormat: "lines"})},
		{"a.txt", "text", "--kept-format", annotating(job.Spec{})},
		{"a.json", `["text"]`, "records that are strings", annotating(job.Spec{})},
		{"a.arrow", string(arrowOf(t, dictionary, false, 1)), "dictionary", job.Spec{}},
		{"a.tar", tarOf(t, "0.txt", "text", "0.jpg", "\x00"), "--kept-format", job.Spec{}},
		{"a.zip", zipOf(t, "a.html", "<p>text</p>"), "--kept-format", job.Spec{}},
	} {
		f := save(t, c.name, c.content, c.spec)
		jobtest.WantError(t, f.reader.CheckRewrite(t.Context(), f.object, true), c.name, c.want)
		_, err := f.reader.Rewrite(t.Context(), f.object, cutting(corpus.Span{Start: 0, End: 1}), io.Discard)
		jobtest.WantError(t, err, c.name, c.want)
	}
}

// The copy of lines in gzip takes over the compression of its input.
func TestACopyInGzipHoldsWhatAPlainOneDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	var text strings.Builder
	for i := 0; text.Len() < 3<<20; i++ {
		fmt.Fprintf(&text, "{\"id\":%d,\"text\":%q}\n%s", i, jobtest.Words(rng, 9+rng.IntN(1<<rng.IntN(16))), strings.Repeat("\n", rng.IntN(9)/8))
	}
	verdict := func(row int64) corpus.Verdict {
		v := corpus.Verdict{Keep: row%7 > 1, ClusterSize: row}
		if row%5 == 0 {
			v.Cuts = []corpus.Span{{Start: 2, End: 5}, {Start: 9, End: 12}}
		}
		return v
	}
	for _, spec := range []job.Spec{{}, annotating(job.Spec{}), {InputFormat: "lines"}} {
		_, want := save(t, "a.jsonl", text.String(), spec).rewrite(verdict)
		_, packed := save(t, "a.jsonl.gz", packText(t, "gz", text.String()), spec).rewrite(verdict)
		r, err := gzip.NewReader(strings.NewReader(packed))
		must(t, err)
		if got, err := io.ReadAll(r); err != nil || string(got) != want || len(want) < 1<<20 {
			t.Errorf("%d bytes in gzip, and %d others without: %v", len(got), len(want), err)
		}
	}
}
