package corpus_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dsnet/compress/bzip2"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

var must = jobtest.Must

// A file is a stored object and the options to read it with.
type file struct {
	testing.TB
	reader *corpus.Reader
	object storage.Object
	spec   job.Spec
}

func open(t testing.TB, path string, spec job.Spec) file {
	t.Helper()
	spec.Inputs, spec.Out = []string{path}, "out"
	spec, err := spec.Resolve()
	must(t, err)
	store := jobtest.Store(t)
	object, err := store.Stat(t.Context(), path)
	must(t, err)
	return file{t, corpus.NewReader(store, spec), object, spec}
}

func save[T string | []byte](t testing.TB, name string, content T, spec job.Spec) file {
	t.Helper()
	return open(t, jobtest.Write(t, filepath.Join(t.TempDir(), name), content), spec)
}

// read returns "id|text" for each document, with "|key" if it has one, and "!cause"
// for each bad record under --on-error skip.
func (f file) read(pieces ...corpus.Piece) (rows []string, err error) {
	visitor := corpus.Visitor{Document: func(_ int64, r *corpus.Record) error {
		f.checkQuoted(r)
		row := fmt.Sprintf("%s|%s", bytes.TrimPrefix(r.ID, []byte(f.object.Name)), r.Text)
		for _, key := range r.Keys {
			if key.Known {
				row += fmt.Sprint("|", key.Value)
			}
		}
		rows = append(rows, row)
		return nil
	}}
	if f.spec.OnError == job.OnErrorSkip {
		visitor.Reject = func(_ int64, cause error) { rows = append(rows, "!"+cause.Error()) }
	}
	if pieces == nil {
		pieces = []corpus.Piece{{Object: f.object}}
	}
	for _, piece := range pieces {
		_, err = f.reader.Read(f.Context(), piece, visitor)
		if err != nil {
			break
		}
	}
	return rows, err
}

// checkQuoted checks that a record's text is where it says, if it says so.
func (f file) checkQuoted(r *corpus.Record) {
	if r.Quoted.Size == 0 {
		return
	}
	stored, err := os.Open(f.object.Name)
	must(f, err)
	defer stored.Close()
	if text, err := new(corpus.Unquoter).Read(stored, r.Quoted); err != nil || !bytes.Equal(text, r.Text) {
		f.Errorf("%v holds %.100q, not %.100q: %v", r.Quoted, text, r.Text, err)
	}
}

// want checks the rows. One that starts with "!" need only be part of the cause.
func (f file) want(want ...string) {
	f.Helper()
	got, err := f.read()
	if err != nil || !slices.EqualFunc(got, want, func(got, want string) bool {
		return got == want || got[0] == '!' && want[0] == '!' && strings.Contains(got, want[1:])
	}) {
		f.Errorf("%s:\n got %.200q\nwant %.200q\n%v", filepath.Base(f.object.Name), got, want, err)
	}
}

func (f file) wantError(parts ...string) {
	f.Helper()
	_, err := f.read()
	jobtest.WantError(f, err, append(parts, f.object.Name)...)
}

// copy returns the file with only the rows to keep, under the same name.
func (f file) copy(keep func(row int64) bool) (file, []byte) {
	f.Helper()
	var data bytes.Buffer
	verdict := func(row int64) corpus.Verdict { return corpus.Verdict{Keep: keep(row)} }
	wrote, err := f.reader.Rewrite(f.Context(), f.object, verdict, &data)
	must(f, err)
	if !wrote {
		f.Fatalf("%s was not copied", f.object.Name)
	}
	return save(f, filepath.Base(f.object.Name), data.Bytes(), f.spec), data.Bytes()
}

// checkCopyAndSplit checks that a copy holds just the rows to keep, and that pieces
// hold the rows of the whole. It returns the number of pieces.
func (f file) checkCopyAndSplit() int {
	f.Helper()
	all, err := f.read()
	must(f, err)
	for _, keep := range []func(int64) bool{func(row int64) bool { return row%3 != 1 }, func(int64) bool { return true }, func(int64) bool { return false }} {
		var want []string
		for i, row := range all {
			if keep(int64(i + 1)) {
				want = append(want, row)
			}
		}
		// A .txt file with nothing left in it is an empty text.
		if copied, data := f.copy(keep); len(data) > 0 || len(want) > 0 || filepath.Ext(f.object.Name) != ".txt" {
			copied.want(want...)
		}
	}
	pieces, err := f.reader.Split(f.Context(), f.object, 7)
	must(f, err)
	if got, err := f.read(pieces...); err != nil || !slices.Equal(got, all) {
		f.Errorf("%s in %d pieces has %d rows, not %d: %v", f.object.Name, len(pieces), len(got), len(all), err)
	}
	return len(pieces)
}

var skip = job.Spec{OnError: job.OnErrorSkip}

func pack(t testing.TB, codec string, content io.Reader) string {
	t.Helper()
	var packed strings.Builder
	var w io.WriteCloser
	var err error
	switch codec {
	case "gz":
		w, err = gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	case "zst":
		w, err = zstd.NewWriter(&packed, zstd.WithEncoderLevel(zstd.SpeedFastest))
	case "bz2":
		w, err = bzip2.NewWriter(&packed, nil)
	case "xz":
		w, err = xz.NewWriter(&packed)
	}
	must(t, err)
	_, err = io.Copy(w, content)
	must(t, err)
	must(t, w.Close())
	return packed.String()
}

func packText(t testing.TB, codec, text string) string {
	return pack(t, codec, strings.NewReader(text))
}

func encode(t testing.TB, to encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := to.NewEncoder().String(text)
	must(t, err)
	return encoded
}

type repeated byte

func (r repeated) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(r)
	}
	return len(p), nil
}

func TestCompression(t *testing.T) {
	a, b := `{"id":1,"text":"one"}`+"\n", `{"id":2,"text":"two"}`+"\n"
	for _, codec := range []string{"gz", "zst", "bz2", "xz"} {
		joined := packText(t, codec, a) + packText(t, codec, b)
		for _, name := range []string{"joined.jsonl." + codec, "misnamed.jsonl", "part-00000"} {
			f := save(t, name, joined, job.Spec{})
			f.want("1|one", "2|two")
			f.checkCopyAndSplit()
			if _, data := f.copy(func(int64) bool { return true }); string(data[:2]) != joined[:2] {
				t.Errorf("the copy of %s is not in %s", name, codec)
			}
		}
		whole := packText(t, codec, a+b)
		for size := range len(whole) {
			if rows, err := save(t, "cut.jsonl."+codec, whole[:size], job.Spec{}).read(); err == nil {
				t.Errorf("%s cut at %d of %d bytes read as %q", codec, size, len(whole), rows)
			}
		}
	}
	save(t, "plain.jsonl.gz", a, job.Spec{}).want("1|one")
	cut := packText(t, "gz", a+b)
	save(t, "cut.jsonl.gz", cut[:len(cut)-3], job.Spec{}).wantError("cut short")
	save(t, "cut.jsonl.gz", cut[:len(cut)-3], skip).want("1|one", "2|two", "!rest of the file was not read")

	save(t, "padded.jsonl.gz", cut+strings.Repeat("\x00", 100_000)+cut+"\x00\x00", job.Spec{}).want("1|one", "2|two", "1|one", "2|two")
	save(t, "trailing.jsonl.gz", cut+"\x00\x00x", job.Spec{}).wantError("after record 2: bytes that are not gzip follow")

	// A skippable frame, then one that asks for a window of 2 GiB and holds a raw block.
	long := "\x50\x2a\x4d\x18\x01\x00\x00\x00x" + "\x28\xb5\x2f\xfd\x00\xa8" + string([]byte{byte(len(a)<<3 | 1), 0, 0}) + a
	save(t, "long.jsonl.zst", long, job.Spec{}).want("1|one")
}

// Whatever a compressed file holds, reading ends without a panic, and only in rejects.
func FuzzCompressed(f *testing.F) {
	const line = `{"text":"one"}` + "\n"
	for _, codec := range []string{"gz", "zst", "bz2", "xz"} {
		f.Add(packText(f, codec, line) + packText(f, codec, line) + "\x00\x00\x00\x00")
	}
	const dictionaryFrame = "\x5d\x2a\x4d\x18\x08\x00\x00\x00\x37\xa4\x30\xec\x01\x00\x00\x00"
	f.Add(dictionaryFrame + packText(f, "zst", line))
	f.Fuzz(func(t *testing.T, content string) {
		if _, err := save(t, "a.jsonl", content, job.Spec{OnError: job.OnErrorSkip, MaxRecord: 300}).read(); err != nil {
			t.Error(err)
		}
	})
}

func TestBombsAreRefused(t *testing.T) {
	for _, filler := range []repeated{'x', ' '} {
		bomb := pack(t, "zst", io.LimitReader(filler, 300<<20))
		spec := job.Spec{MaxRecord: 1 << 20}
		save(t, "bomb.jsonl.zst", bomb, spec).wantError("--max-record 1MiB")
		spec.OnError = job.OnErrorSkip
		save(t, "bomb.jsonl.zst", bomb, spec).want("!--max-record", "!decompression bomb")
	}
}

func TestPlainFiles(t *testing.T) {
	save(t, "a.txt", "text, with commas\nand lines, too\n", job.Spec{}).want("|text, with commas\nand lines, too\n")
	save(t, "empty.md", "", job.Spec{}).want("|")
	save(t, "a.txt.gz", packText(t, "gz", "packed"), job.Spec{}).want("|packed")
	save(t, "a.json", `{"text":"x"}`, job.Spec{InputFormat: "text"}).want(`|{"text":"x"}`)
	save(t, "padded.txt", "text\x00", job.Spec{}).want("|text\x00")
	save(t, "zeros.txt", "\x00\x00\x00", job.Spec{}).want()
	save(t, "a.png", "\x89PNG\x00\x00\x00\x0d\x01\x02", job.Spec{}).want()
	save(t, "large.txt", "12345", job.Spec{MaxRecord: 4}).wantError("--max-record 4")
}

func TestSharedFormats(t *testing.T) {
	dir := jobtest.Shared(t, "formats")
	listing, err := os.ReadFile(filepath.Join(dir, "SOURCES.tsv"))
	must(t, err)
	lines := strings.Split(strings.TrimSpace(string(listing)), "\n")
	names := strings.Split(lines[0], "\t")
	for _, line := range lines[1:] {
		cell := func(name string) string { return strings.Split(line, "\t")[slices.Index(names, name)] }
		t.Run(cell("path"), func(t *testing.T) {
			spec, want, wantText := job.Spec{TextField: cell("text_field")}, cell("records"), cell("documents")
			if spec.TextField == "-" {
				spec.TextField, want = "", wantText
			}
			f := open(t, filepath.Join(dir, cell("path")), spec)
			if cause, ok := map[string]string{"example-trunc.warc": "Content-Length", "hadoop_lz4_compressed.parquet": "legacy LZ4"}[filepath.Base(cell("path"))]; ok {
				f.wantError(cause)
				return
			}
			rows, err := f.read()
			must(t, err)
			texts := len(slices.DeleteFunc(slices.Clone(rows), func(row string) bool { return strings.HasSuffix(row, "|") && strings.Count(row, "|") == 1 }))
			var most int
			_, _ = fmt.Sscan(wantText, &most)
			// Arrow's generated strings may be empty without being null.
			if fmt.Sprint(len(rows)) != want || texts > most || texts < most && !strings.HasPrefix(cell("path"), "arrow") {
				t.Errorf("%d documents, %d with text; want %s and %s", len(rows), texts, want, wantText)
			}
			if all := strings.Join(rows, ""); spec.TextField == "" && (strings.ToValidUTF8(all, "") != all || strings.Contains(all, "\ufffd")) {
				t.Error("a page was decoded wrongly")
			}
			f.checkCopyAndSplit()
		})
	}

	writers, err := filepath.Glob(filepath.Join(dir, "writers", "*"))
	must(t, err)
	want, err := open(t, filepath.Join(dir, "writers", "source.jsonl"), job.Spec{}).read()
	must(t, err)
	if len(want) != 41 || len(writers) < 8 {
		t.Fatalf("%d files of %d documents", len(writers), len(want))
	}
	for _, path := range writers {
		f := open(t, path, job.Spec{})
		f.want(want...)
		f.checkCopyAndSplit()
		jobtest.Run(t, job.Spec{Inputs: []string{path}, WriteKept: true}).WantRemoved(t, strings.Fields("30 31 32 33 34 35 36 37 38 39")...)
	}
}
