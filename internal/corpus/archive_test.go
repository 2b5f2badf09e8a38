package corpus_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/job"
)

// tarOf takes names and contents in turn.
func tarOf(t testing.TB, members ...string) string {
	var data strings.Builder
	w := tar.NewWriter(&data)
	for member := range slices.Chunk(members, 2) {
		header := &tar.Header{Name: member[0], Size: int64(len(member[1])), Mode: 0o640}
		if strings.HasSuffix(member[0], "/") {
			header.Typeflag = tar.TypeDir
		}
		must(t, w.WriteHeader(header))
		_, err := io.WriteString(w, member[1])
		must(t, err)
	}
	must(t, w.Close())
	return data.String()
}

func zipOf(t testing.TB, members ...string) string {
	var data strings.Builder
	w := zip.NewWriter(&data)
	for member := range slices.Chunk(members, 2) {
		content, err := w.Create(member[0])
		must(t, err)
		_, err = io.WriteString(content, member[1])
		must(t, err)
	}
	must(t, w.Close())
	return data.String()
}

// membersOf is the inverse of those two.
func membersOf(t testing.TB, data string) (members []string) {
	add := func(name string, content io.Reader) {
		text, err := io.ReadAll(content)
		must(t, err)
		members = append(members, name, string(text))
	}
	if strings.HasPrefix(data, "PK") {
		archive, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
		must(t, err)
		for _, member := range archive.File {
			content, err := member.Open()
			must(t, err)
			add(member.Name, content)
		}
		return members
	}
	for archive := tar.NewReader(strings.NewReader(data)); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return members
		}
		must(t, err)
		add(header.Name, archive)
	}
}

const picture = "\x89PNG\x00\x00\x00\x0dIHDR"

func TestMembersAreReadLikeTheFilesOfAFolder(t *testing.T) {
	pages, rows := somePages(3)
	for i := range rows {
		rows[i] = rows[i][:strings.LastIndex(rows[i], "|")]
	}
	large := strings.Repeat("word ", 2<<20)
	for ext, archiveOf := range map[string]func(testing.TB, ...string) string{"tar": tarOf, "zip": zipOf} {
		texts := archiveOf(t, "d/", "", "d/a.txt", "one", "../../b.txt", "two", "logo.png", picture, "__MACOSX/._a.txt", "x", "c.txt.gz", packText(t, "gz", "three"))
		for _, name := range []string{"a." + ext, "download"} {
			f := save(t, name, texts, job.Spec{})
			f.want("/d/a.txt|one", "/b.txt|two", "/c.txt.gz|three")
			_, kept := f.copy(func(row int64) bool { return row == 2 })
			if got := membersOf(t, string(kept)); !slices.Equal(got, []string{"d/", "", "../../b.txt", "two", "logo.png", picture, "__MACOSX/._a.txt", "x"}) {
				t.Errorf("%s: the copy holds %q", name, got)
			}
		}
		save(t, "a."+ext, texts, job.Spec{Include: []string{"*." + ext, "a.*t"}}).want("/d/a.txt|one")

		mixed := archiveOf(t, "README.md", "about", "a.jsonl", `{"text":"one"}`+"\n"+`{"text":"`+large+`"}`, "LICENSE", "terms",
			"b.parquet", string(parquetOf(t, pages, 2)), "c.csv.zst", packText(t, "zst", "text\nlast\n"))
		f := save(t, "a."+ext, mixed, job.Spec{})
		f.want(slices.Concat([]string{"|one", "|" + large}, rows, []string{"|last"})...)
		f.checkCopyAndSplit()

		save(t, "a."+ext, archiveOf(t, "large.txt", large, "b.txt", "two"), job.Spec{}).checkCopyAndSplit()
		save(t, "a."+ext, archiveOf(t, "a.txt", "one\ntwo", "b.txt", "three"), job.Spec{InputFormat: "lines"}).want("|one", "|two", "|three")
		save(t, "a."+ext, archiveOf(t, "README", "about", "a.jsonl", `{"body":"one"}`), job.Spec{}).wantError("/a.jsonl", "--text-field body")
		save(t, "a."+ext, archiveOf(t, "README", "about", "inner.zip", zipOf(t, "a.txt", "one")), job.Spec{}).wantError("within an archive")
		save(t, "a."+ext, archiveOf(t, "a.jsonl", "{\"text\":\"one\"}\n{bad", "b.jsonl", `{"text":"two"}`), skip).want("|one", "!invalid JSON", "|two")
	}
	for _, codec := range []string{"gz", "zst", "bz2", "xz"} {
		f := save(t, "a.tar."+codec, packText(t, codec, tarOf(t, "a.txt", "one")+tarOf(t, "b.txt", "two")), job.Spec{})
		f.want("/a.txt|one", "/b.txt|two")
		f.checkCopyAndSplit()
	}
}

func TestWebDatasetSamplesGoWhole(t *testing.T) {
	members := []string{
		"s/0.jpg", picture, "s/0.json", `{"caption":"first","score":1}`, "s/0.txt", "one",
		"s/1.jpg", picture, "s/1.json", `{"score":2}`,
		"s/2.a.txt", "two", "s/2.b.txt", "three", "s/2.json", `{"caption":"last","score":3}`,
	}
	f := save(t, "a.tar", tarOf(t, members...), job.Spec{Keep: "max:score"})
	f.want("/s/0|one|1", "/s/1||2", "/s/2|two\nthree|3")
	open(t, f.object.Name, job.Spec{TextField: "caption"}).want("/s/0|first", "/s/1|", "/s/2|last")
	open(t, f.object.Name, job.Spec{TextField: "body"}).wantError("--text-field caption")
	for row, want := range map[int64][]string{1: members[:6], 3: members[10:]} {
		_, data := f.copy(func(asked int64) bool { return asked == row })
		if got := membersOf(t, string(data)); !slices.Equal(got, want) {
			t.Errorf("keeping sample %d left %q", row, got)
		}
	}
	both := tarOf(t, "0.json", `{"text":"cat"}`, "0.txt", "one", "1.json", `{"text":"two"}`, "1.txt", "two\n", "2.json", `{"text":null}`, "2.txt", "three")
	save(t, "a.tar", both, job.Spec{}).want("/0|cat\none", "/1|two", "/2|three")
	save(t, "a.tar", tarOf(t, "0.de.txt", "eins", "0.en.txt", "one", "1.label", "pos", "1.txt", "two"), job.Spec{}).want("/0|eins\none", "/1|two")
	save(t, "a.tar", tarOf(t, "1.1.txt", "a", "1.2.txt", "b", "2.1.txt", "c", "2.2.txt", "d"), job.Spec{}).want("/1.1.txt|a", "/1.2.txt|b", "/2.1.txt|c", "/2.2.txt|d")
	save(t, "code.tar", tarOf(t, "a.c", "one", "a.h", "two", "b.c", "three", "b.h", "four"), job.Spec{}).want("/a.c|one", "/a.h|two", "/b.c|three", "/b.h|four")
}

func TestOnlyTheCrawlOfAWACZIsRead(t *testing.T) {
	crawl := packText(t, "gz", record("conversion", "", "one")) + packText(t, "gz", record("conversion", "", "two"))
	f := save(t, "a.wacz", zipOf(t, "pages/pages.jsonl", `{"text":"one"}`, "archive/data.warc.gz", crawl, "datapackage.json", "{}"), job.Spec{})
	f.want("u|one", "u|two")
	f.checkCopyAndSplit()
}

func TestDamagedArchives(t *testing.T) {
	whole := tarOf(t, "a.txt", "one", "b.txt", "two")
	for size := 512; size < len(whole)-1024; size += 128 {
		save(t, "a.tar", whole[:size], job.Spec{}).wantError("cut short")
	}
	zipped := zipOf(t, "a.txt", "one", "b.txt", "two")
	save(t, "a.zip", zipped[:len(zipped)-30], job.Spec{}).wantError("cut short")
	f := save(t, "a.zip", zipped[:35]+"\xff"+zipped[36:], skip)
	f.want(`!"a.txt" cannot be read`, "/b.txt|two")
	if _, data := f.copy(func(row int64) bool { return row == 2 }); !slices.Equal(membersOf(t, string(data)), []string{"b.txt", "two"}) {
		t.Errorf("the copy holds %q", membersOf(t, string(data)))
	}

	bomb := strings.Repeat(" ", 300<<20)
	spec := job.Spec{MaxRecord: 1 << 20, OnError: job.OnErrorSkip}
	save(t, "a.zip", zipOf(t, "a.jsonl", bomb), spec).want("!--max-record", "!decompression bomb")
	save(t, "a.tar.zst", packText(t, "zst", tarOf(t, "a.jsonl", bomb)), spec).want("!--max-record", "!decompression bomb")
}

// Whatever an archive holds, reading ends without a panic, and a copy of all its documents
// reads the same.
func FuzzArchives(f *testing.F) {
	f.Add(tarOf(f, "a.txt", "one", "b.jsonl", `{"text":"two"}`))
	f.Add(tarOf(f, "0.txt", "one", "0.json", `{}`))
	f.Add(zipOf(f, "a.txt", "one", "d/", ""))
	f.Fuzz(func(t *testing.T, content string) {
		original := save(t, "a.tar", content, job.Spec{MaxRecord: 300})
		rows, err := original.read()
		var data bytes.Buffer
		_, copyErr := original.reader.Rewrite(t.Context(), original.object, cutting(), &data)
		if err == nil && copyErr == nil && len(rows) > 0 {
			save(t, "a.tar", data.Bytes(), original.spec).want(rows...)
		}
		original.spec.OnError = job.OnErrorSkip
		if _, err := original.read(); err != nil {
			t.Errorf("with --on-error skip: %v", err)
		}
	})
}
