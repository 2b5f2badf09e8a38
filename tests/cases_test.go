package tests

import (
	"archive/tar"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func textFields(names ...string) job.Spec { return job.Spec{TextFields: names} }

// wantRows checks the number of documents, and the places of the removed ones among them.
func wantRows(t *testing.T, r *Result, documents int, removed ...int) {
	t.Helper()
	var got []int
	for i, row := range r.Rows {
		if !row.Keep {
			got = append(got, i+1)
		}
	}
	if len(r.Rows) != documents || !slices.Equal(got, removed) {
		t.Errorf("%d documents of which %v went, want %d and %v", len(r.Rows), got, documents, removed)
	}
}

func runOn(t *testing.T, input string, spec job.Spec) *Result {
	t.Helper()
	spec.Inputs = []string{input}
	return Run(t, spec)
}

// wantRefusal also checks that the error does not advise to skip what is all there is.
func wantRefusal(t *testing.T, input string, spec job.Spec, parts ...string) {
	t.Helper()
	spec.Inputs = []string{input}
	_, err := Try(t, spec)
	WantError(t, err, parts...)
	if err != nil && strings.Contains(err.Error(), "--on-error") {
		t.Errorf("skipping would leave nothing: %v", err)
	}
}

// folderOf takes names and contents in turn.
func folderOf(t *testing.T, files ...string) string {
	dir := t.TempDir()
	for file := range slices.Chunk(files, 2) {
		Write(t, filepath.Join(dir, file[0]), file[1])
	}
	return dir
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	return string(data)
}

func TestSharedCasesAreReadRightly(t *testing.T) {
	for _, c := range []struct {
		name      string
		spec      job.Spec
		documents int
		removed   []int
	}{
		{"alpaca.jsonl", textFields("instruction", "input", "output"), 4, []int{4}},
		{"papers.csv", textFields("title", "abstract"), 6, []int{6}},
		{"messages.csv", textFields("content"), 5, nil},
		{"cp1251.csv", job.Spec{Encoding: "windows-1251"}, 4, []int{4}},
		{"selectors.jsonl", job.Spec{}, 7, []int{5, 7}},
		{"symbols.jsonl", job.Spec{Tokens: job.TokensSymbols}, 12, nil},
		{"scripted-pages", job.Spec{}, 2, nil},
		{"quotes.tsv", job.Spec{}, 5, []int{3}},
		{"sentences.txt", job.Spec{InputFormat: "lines"}, 11, []int{2, 3, 4, 5, 6, 7, 8, 9, 10}},
		{"data.jsonl.tar.gz", job.Spec{}, 3, []int{3}},
		{"texts.zip", job.Spec{}, 3, []int{3}},
		{"webdataset.tar", job.Spec{}, 3, []int{3}},
		{"utf16be-no-mark", job.Spec{}, 3, nil},
		{"utf16be-no-mark", job.Spec{Encoding: "utf-16be"}, 3, nil},
		{"chat.jsonl", textFields("messages.content"), 3, []int{2}},
		{"paragraphs.jsonl", job.Spec{}, 2, []int{2}},
		{"mixed-fields", textFields("text", "content"), 3, []int{3}},
		{"wrapped.json", job.Spec{}, 3, []int{3}},
		{"strings.json", job.Spec{}, 3, []int{3}},
		{"headerless.tsv", job.Spec{NoHeader: true, TextField: "2"}, 3, []int{3}},
		{"backslash.csv", job.Spec{}, 3, []int{2}},
	} {
		t.Run(c.name, func(t *testing.T) {
			writing := c.spec
			writing.WriteKept = true
			r := runOn(t, Shared(t, "cases", c.name), writing)
			wantRows(t, r, c.documents, c.removed...)
			// The copy of mixed-fields has no record with the second field.
			if c.name == "mixed-fields" {
				c.spec = job.Spec{}
			}
			wantRows(t, runOn(t, r.Options.Out+"/kept", c.spec), c.documents-len(c.removed))
		})
	}
	runOn(t, Shared(t, "cases", "sentences.txt"), job.Spec{}).WantWarning(t, "--input-format lines")
}

func TestTextsThatDifferOnlyInSymbolsAreNotCalledIdentical(t *testing.T) {
	summary := Minwise(t, "run", Shared(t, "cases", "symbols.jsonl"), "--out", t.TempDir()).Succeed(t)
	wantText(t, summary, "the same words")
	if strings.Contains(summary, "identical") {
		t.Errorf("the summary says:\n%s", summary)
	}
}

func TestVersionNamesTheTextModelOfNewJobs(t *testing.T) {
	r := runOn(t, folderOf(t, "a.txt", "one"), job.Spec{})
	wantText(t, Minwise(t, "version").Succeed(t), "text model "+r.TextModel)
}

func TestSharedCasesAreRefusedWithTheWayOut(t *testing.T) {
	for name, parts := range map[string][]string{
		"messages.csv":   {`"id", "type", "content"`, "--text-field content"},
		"cp1251.csv":     {"--encoding windows-1251"},
		"inbox.mbox":     {"mbox", "JSON Lines"},
		"sheet.xlsx":     {"Excel", "CSV"},
		"chat.jsonl":     {"--text-field messages.content", "fisune budomo"},
		"alpaca.jsonl":   {"--text-field instruction --text-field input --text-field output", "Is this review"},
		"pandas.json":    {"pandas", `orient="records"`},
		"headerless.tsv": {"--no-header"},
	} {
		wantRefusal(t, Shared(t, "cases", name), job.Spec{}, parts...)
	}
	wantRefusal(t, Shared(t, "cases", "alpaca.jsonl"), textFields("instruction", "inptu"), `"inptu"`, `"input"`)
}

func TestChatInParquet(t *testing.T) {
	type conversation struct {
		Messages []struct {
			Role    string `parquet:"role"`
			Content string `parquet:"content"`
		} `parquet:"messages,list"`
	}
	var rows []conversation
	for line := range strings.Lines(contentOf(t, Shared(t, "cases", "chat.jsonl"))) {
		rows = append(rows, conversation{})
		Must(t, json.Unmarshal([]byte(line), &rows[len(rows)-1]))
	}
	path := t.TempDir() + "/chat.parquet"
	Must(t, parquet.WriteFile(path, rows))
	wantRows(t, runOn(t, path, textFields("messages.content")), 3, 2)
	wantRefusal(t, path, job.Spec{}, "--text-field messages.content")
}

func TestFormatsThatAreNotReadAreNamed(t *testing.T) {
	for name, c := range map[string]struct{ content, format string }{
		"crawl.arc":  {"filedesc://crawl.arc 0.0.0.0 20080101000000 text/plain 76\n1 0 Archive\n", "ARC"},
		"pages.db":   {"SQLite format 3\x00\x10\x00\x01\x01", "SQLite"},
		"pages":      {"SQLite format 3\x00\x10\x00\x01\x01", "SQLite"},
		"wiki.xml":   {`<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/"><page><text>a</text></page></mediawiki>`, "MediaWiki"},
		"Inbox":      {contentOf(t, Shared(t, "cases", "inbox.mbox")), "mbox"},
		"export.csv": {contentOf(t, Shared(t, "cases", "sheet.xlsx")), "Excel"},
		"a.parquet":  {"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"},
		"a.avro":     {"Obj\x01\x04\x00\x01", "Avro"},
		"paper.pdf":  {"%PDF-1.4\n1 0 obj\n", "PDF"},
	} {
		dir := folderOf(t, name, c.content, "README.md", "About the data")
		wantRefusal(t, filepath.Join(dir, name), job.Spec{}, name, c.format)
		_, err := Try(t, job.Spec{Inputs: []string{dir}})
		WantError(t, err, name, c.format)
	}
	beside := runOn(t, folderOf(t, "a.jsonl", `{"text":"one"}`, "notes.xlsx", "PK"), job.Spec{})
	wantRows(t, beside, 1)
	beside.WantWarning(t, "notes.xlsx was passed over")
}

func TestWhatAFolderIsReadFor(t *testing.T) {
	archive := contentOf(t, Shared(t, "cases", "data.jsonl.tar.gz"))
	wantRows(t, runOn(t, folderOf(t, "README.md", "About the data", "data.tar.gz", archive), job.Spec{}), 3, 3)
	wantRows(t, runOn(t, folderOf(t, "a.jsonl", `{"text":"one"}`, "data.tgz", archive), job.Spec{}), 4, 4)

	attached := runOn(t, folderOf(t, "a.txt", "one", "b.txt", "two", "data.tar.gz", archive), job.Spec{})
	wantRows(t, attached, 2)
	attached.WantWarning(t, "data.tar.gz was passed over")

	stray := folderOf(t, "a.txt", "one", "b.txt", "two", "index.csv", "file,author\na.txt,Ada\n")
	_, err := Try(t, job.Spec{Inputs: []string{stray}})
	WantError(t, err, "index.csv", "--include '*.txt'")
	wantRows(t, runOn(t, stray, job.Spec{Include: []string{"*.txt"}}), 2)
}

func TestLongFirstRows(t *testing.T) {
	long := strings.Repeat("many words ", 20000)
	var names []string
	for i := range 10000 {
		names = append(names, fmt.Sprintf("column_%d", i))
	}
	cells := strings.Repeat(",", len(names))
	for name, content := range map[string]string{
		"export":     "id,text\n1," + long + "\n2,two\n3,two\n",
		"quoted":     "id,text,n\n1,\"" + strings.ReplaceAll(long, " ", "\n") + "\",1\n2,two,1\n3,two,1\n",
		"header.csv": strings.Join(names, ",") + ",text\n" + cells + "one\n" + cells + "two\n" + cells + "two\n",
		"header":     strings.Join(names, ",") + ",text\n" + cells + "one\n" + cells + "two\n" + cells + "two\n",
	} {
		wantRows(t, runOn(t, folderOf(t, name, content), job.Spec{}), 3, 3)
	}
}

func TestKeptHasWholeSamples(t *testing.T) {
	r := runOn(t, Shared(t, "cases", "webdataset.tar"), job.Spec{WriteKept: true})
	var names []string
	for kept := tar.NewReader(strings.NewReader(contentOf(t, r.Options.Out+"/kept/webdataset.tar"))); ; {
		header, err := kept.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		Must(t, err)
		names = append(names, header.Name)
	}
	if strings.Join(names, " ") != "0.txt 0.json 1.txt 1.json" {
		t.Errorf("kept/ has %q", names)
	}
}

func TestReadPrintsWhatAJobSees(t *testing.T) {
	type document struct {
		ID, Source, Text string
		Row              int64
	}
	for _, name := range []string{"texts.zip", "quotes.tsv", "strings.json", "utf16be-no-mark"} {
		input := Shared(t, "cases", name)
		rows := runOn(t, input, job.Spec{}).Rows
		lines := slices.Collect(strings.Lines(Minwise(t, "read", input).Succeed(t)))
		if len(lines) != len(rows) {
			t.Fatalf("%s: %d lines for %d documents", name, len(lines), len(rows))
		}
		for i, line := range lines {
			var d document
			Must(t, json.Unmarshal([]byte(line), &d))
			if d.ID != rows[i].ID || d.Source != rows[i].Source || d.Row != rows[i].Row || d.Text == "" {
				t.Errorf("%s is not %+v", line, rows[i])
			}
		}
	}
	alpaca := Shared(t, "cases", "alpaca.jsonl")
	got := Minwise(t, "read", alpaca, "--text-field", "output", "--text-field", "input", "--limit", "1").Succeed(t)
	if !strings.HasSuffix(got, `"row":1,"text":"Positive\nThe kettle boils fast and looks lovely.","compared":true}`+"\n") {
		t.Errorf("got %s", got)
	}
	refused := Minwise(t, "read", alpaca, "--limit", "1")
	refused.Fail(t, 1, "--text-field instruction")
	if refused.Printed() != "" {
		t.Errorf("printed %s", refused.Printed())
	}
}
