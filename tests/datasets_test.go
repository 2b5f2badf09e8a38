package tests

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/parquet-go/parquet-go"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func arrowStreamOf(t *testing.T, texts ...string) string {
	builder := array.NewStringBuilder(memory.DefaultAllocator)
	builder.AppendValues(texts, nil)
	schema := arrow.NewSchema([]arrow.Field{{Name: "text", Type: arrow.BinaryTypes.String}}, nil)
	var data strings.Builder
	w := ipc.NewWriter(&data, ipc.WithSchema(schema))
	Must(t, w.Write(array.NewRecord(schema, []arrow.Array{builder.NewArray()}, int64(len(texts)))))
	Must(t, w.Close())
	return data.String()
}

func parquetFileOf(t *testing.T, texts ...string) string {
	type row struct {
		Text string `parquet:"text"`
	}
	var rows []row
	for _, text := range texts {
		rows = append(rows, row{text})
	}
	var data strings.Builder
	Must(t, parquet.Write(&data, rows))
	return data.String()
}

func TestSavedHuggingFaceDataset(t *testing.T) {
	const state = `{"_data_files": [{"filename": "data-00000-of-00001.arrow"}], "_fingerprint": "0123456789abcdef", "_split": "train"}`
	const info = `{"citation": "", "features": {"text": {"dtype": "string", "_type": "Value"}}, "splits": {"train": {"num_examples": 3}}}`
	dir := folderOf(t, "dataset_dict.json", `{"splits": ["train"]}`, "train/state.json", state, "train/dataset_info.json", info,
		"train/cache-0f3a.arrow", arrowStreamOf(t, "one", "two"), "train/data-00000-of-00001.arrow", arrowStreamOf(t, "one", "two", "one"))
	wantRows(t, runOn(t, dir+"/*/*.arrow", job.Spec{}), 3, 3)

	r := runOn(t, dir, job.Spec{WriteKept: true})
	wantRows(t, r, 3, 3)
	kept := r.Options.Out + "/kept"
	want := "dataset_dict.json train/data-00000-of-00001.arrow train/dataset_info.json train/state.json"
	if got := strings.Join(slices.Sorted(maps.Keys(snapshot(t, kept))), " "); got != want {
		t.Errorf("kept/ holds %s", got)
	}
	var copied struct {
		Files       []struct{ Filename string } `json:"_data_files"`
		Fingerprint string                      `json:"_fingerprint"`
		Features    map[string]any
		Splits      any
	}
	Must(t, json.Unmarshal([]byte(contentOf(t, kept+"/train/state.json")), &copied))
	Must(t, json.Unmarshal([]byte(contentOf(t, kept+"/train/dataset_info.json")), &copied))
	if len(copied.Files) != 1 || len(copied.Fingerprint) != 16 || strings.Contains(state, copied.Fingerprint) || copied.Features["text"] == nil || copied.Splits != nil {
		t.Errorf("the copy is described as %+v", copied)
	}
	wantRows(t, runOn(t, kept, job.Spec{}), 2)

	Must(t, os.Remove(dir+"/train/data-00000-of-00001.arrow"))
	wantRefusal(t, dir, job.Spec{}, "data-00000-of-00001.arrow is missing")
}

func TestOnlyLiveFilesOfATableAreRead(t *testing.T) {
	dead, live := parquetFileOf(t, "one", "two"), parquetFileOf(t, "one", "three")
	commit := func(version int) string { return fmt.Sprintf("_delta_log/%020d.json", version) }
	table := func(log ...string) string {
		return folderOf(t, append(log, "_change_data/cdc.parquet", dead, "day=a b/0.parquet", dead, "day=a b/1.parquet", live)...)
	}
	const addBoth = `{"add":{"path":"day=a%20b/0.parquet"}}` + "\n" + `{"add":{"path":"day=a%20b/1.parquet"}}`
	delta := table(commit(0), addBoth, commit(1), `{"commitInfo":{}}`+"\n"+`{"remove":{"path":"day=a%20b/0.parquet"}}`)
	for _, input := range []string{delta, delta + "/**/*.parquet", delta + "/day=a b"} {
		r := runOn(t, input, job.Spec{})
		wantRows(t, r, 2)
		if r.Rows[0].Source != delta+"/day=a b/1.parquet" {
			t.Errorf("%s: read %s", input, r.Rows[0].Source)
		}
	}
	for _, c := range []struct{ input, kind string }{
		{table(commit(0), `{"add":{"path":"day=a%20b/1.parquet","deletionVector":{"cardinality":1}}}`), "Delta"},
		{table(commit(11), addBoth, "_delta_log/00000000000000000010.checkpoint.parquet", dead), "Delta"},
		{table("metadata/00001-9a.metadata.json", "{}"), "Iceberg"},
		{folderOf(t, "metadata/v1.metadata.json", "{}", "data/0.parquet", dead) + "/data", "Iceberg"},
		{table(".hoodie/hoodie.properties", "hoodie.table.name=t"), "Hudi"},
	} {
		wantRefusal(t, c.input, job.Spec{}, c.kind, "export the table")
	}
}

func TestInputList(t *testing.T) {
	packed := Gzip(t, []byte("# the later segment first\r\nb/0.jsonl\r\n\r\na/0.jsonl\r\n"))
	dir := folderOf(t, "crawl/a/0.jsonl", `{"id":"a","text":"one"}`, "crawl/b/0.jsonl", `{"id":"b","text":"one"}`,
		"paths.gz", string(packed), "crawl/paths", "a\nb/*.jsonl\n", "empty", "\n")

	r := Run(t, job.Spec{InputList: dir + "/paths.gz", InputBase: dir + "/crawl", WriteKept: true})
	r.WantRemoved(t, "a")
	if got := strings.Join(slices.Sorted(maps.Keys(snapshot(t, r.Options.Out+"/kept"))), " "); got != "a/0.jsonl b/0.jsonl" {
		t.Errorf("kept/ holds %s", got)
	}
	Run(t, job.Spec{InputList: dir + "/crawl/paths"}).WantRemoved(t, "b")
	for list, want := range map[string]string{"paths.gz": "b/0.jsonl does not exist", "empty": "names no input", "absent": "--input-list"} {
		_, err := Try(t, job.Spec{InputList: filepath.Join(dir, list)})
		WantError(t, err, want)
	}
}

func TestKeptFormatNamesItsTables(t *testing.T) {
	dir := folderOf(t, "a.txt", "one", "a.md", "two", "b.txt", "one")
	r := runOn(t, dir, job.Spec{WriteKept: true, KeptFormat: "parquet"})
	kept := r.Options.Out + "/kept"
	if got := strings.Join(slices.Sorted(maps.Keys(snapshot(t, kept))), " "); got != "a.md.parquet a.txt.parquet" {
		t.Errorf("kept/ holds %s", got)
	}
	if again := runOn(t, kept, job.Spec{}); len(again.Rows) != 2 || again.Rows[0].ID != dir+"/a.md" {
		t.Errorf("the tables hold %+v", again.Rows)
	}
}
