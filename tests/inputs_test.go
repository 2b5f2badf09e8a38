package tests

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/internal/objects"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

func TestWhichFilesAreRead(t *testing.T) {
	dir := t.TempDir()
	for i, name := range strings.Fields(`data/b.jsonl data/a/z.ndjson data/part-00000 data/[x]/c.jsonl data/README.md data/_SUCCESS
		data/.b.jsonl.crc data/.git/x.jsonl data/_temporary/y.jsonl data/dataset_info.json`) {
		Write(t, filepath.Join(dir, name), fmt.Sprintf(`{"text":"record %d"}`, i))
	}
	for _, name := range strings.Fields("notes/a.txt notes/sub/b.md notes/sub/LICENSE notes/.hidden.md") {
		Write(t, filepath.Join(dir, name), "Words of "+name)
	}
	Write(t, dir+"/notes/logo.png", "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR")

	for _, c := range []struct {
		inputs, include, want string
		passedOver            int64
	}{
		{"data", "", "data/[x]/c.jsonl data/a/z.ndjson data/b.jsonl data/part-00000", 6},
		{"notes", "", "notes/a.txt notes/sub/LICENSE notes/sub/b.md", 2},
		{"notes/a.txt data/b.jsonl data/a data/b.jsonl", "", "notes/a.txt data/b.jsonl data/a/z.ndjson", 1},
		{"notes", "*.md", "notes/sub/b.md", 4},
		{"notes", ".*.md sub/L*", "notes/.hidden.md notes/sub/LICENSE", 3},
		{"*/*.txt data/**/*.jsonl", "", "notes/a.txt data/[x]/c.jsonl data/b.jsonl", 2},
		{"data/[x]", "", "data/[x]/c.jsonl", 0},
		{"notes", "*.none", "", 5},
	} {
		spec := job.Spec{Include: strings.Fields(c.include)}
		for _, input := range strings.Fields(c.inputs) {
			spec.Inputs = append(spec.Inputs, filepath.Join(dir, input))
		}
		r := Run(t, spec)
		var got []string
		var passedOver int64
		for _, row := range r.Rows {
			got = append(got, row.Source[len(dir)+1:])
			if strings.Contains(row.Source, "/notes/") != (row.ID == row.Source) {
				t.Errorf("%s has the id %s", row.Source, row.ID)
			}
		}
		for _, n := range r.PassedOver {
			passedOver += n
		}
		if strings.Join(got, " ") != c.want || passedOver != c.passedOver {
			t.Errorf("%s with %q: read %q, passing over %v", c.inputs, c.include, got, r.PassedOver)
		}
		if c.want == "" {
			r.WantWarning(t, "--include does not match")
		}
	}
	for input, want := range map[string]string{"absent": "does not exist", "data/*.none": "no file matches"} {
		_, err := Try(t, job.Spec{Inputs: []string{filepath.Join(dir, input)}})
		WantError(t, err, input, want)
	}
}

func TestOneLargeFileKeepsEveryThreadBusy(t *testing.T) {
	docs := Corpus(8, 3000)
	spec := job.Spec{Inputs: []string{Folder(t, docs, 1)}, WriteKept: true}
	want, busiest := Run(t, spec), 0
	spec.Out, spec.ShardSize = t.TempDir(), 100<<10
	_, err := minwise.Run(t.Context(), spec, minwise.WithThreads(4), minwise.WithProgress(func(p job.Progress) { busiest = max(busiest, p.Stages[0].Running) }))
	Must(t, err)
	Read(t, spec.Out).WantSame(t, want)
	if busiest != 4 {
		t.Errorf("at most %d tasks read the file at once", busiest)
	}
	docs = slices.DeleteFunc(docs, func(d Doc) bool { return slices.Contains(want.RemovedIDs(), d.ID) })
	if kept, _ := os.ReadFile(spec.Out + "/kept/0000.jsonl"); string(kept) != string(JSONL(docs)) {
		t.Error("kept/ does not hold the kept lines")
	}
}

func TestKeptMirrorsTheInput(t *testing.T) {
	dir := t.TempDir()
	for name, content := range map[string]string{
		"a/x/data.jsonl": `{"text":"one"}`, "b/x/data.jsonl": `{"text":"ONE"}`, "c/page.html": "<p>two</p>", "c/sub/page.txt": "Two.",
	} {
		Write(t, filepath.Join(dir, name), content)
	}
	for inputs, want := range map[string]string{"a c": "page.html x/data.jsonl", "a b": "a/x/data.jsonl b/x/data.jsonl", "b/x/data.jsonl": "data.jsonl"} {
		spec := job.Spec{WriteKept: true}
		for _, input := range strings.Fields(inputs) {
			spec.Inputs = append(spec.Inputs, filepath.Join(dir, input))
		}
		r := Run(t, spec)
		kept := r.Options.Out + "/kept"
		if got := strings.Join(slices.Sorted(maps.Keys(snapshot(t, kept))), " "); got != want {
			t.Errorf("%s: kept/ holds %s", inputs, got)
		}
		if again := Run(t, job.Spec{Inputs: []string{kept}, Include: []string{"*"}}); again.Documents != r.Kept || again.Removed != 0 {
			t.Errorf("%s: a job on kept/ read %d documents and removed %d", inputs, again.Documents, again.Removed)
		}
	}
}

func TestS3InAnyMixWithLocalFolders(t *testing.T) {
	server, spec := s3test.Start(t), smallJob(t)
	want, folder := Run(t, spec).Anywhere(), spec.Inputs[0]
	prefix := s3test.Upload(t, folder, s3test.Bucket+"/in")
	for i, c := range []struct {
		inputs    []string
		out, work string
	}{
		{[]string{prefix + "/"}, s3test.Bucket + "/in/result", ""},
		{[]string{prefix + "/000[01].jsonl", folder + "/0002.jsonl"}, t.TempDir(), s3test.Bucket + "/work"},
		{[]string{folder}, s3test.Bucket + "/out", t.TempDir()},
	} {
		spec.Inputs, spec.Out, spec.Work = c.inputs, c.out, c.work
		r := Run(t, spec)
		r.Anywhere().WantSame(t, want)
		if r.Requests == 0 || r.BytesRead < r.InputBytes {
			t.Errorf("%d: counted %d requests and %d bytes", i, r.Requests, r.BytesRead)
		}
		for name := range snapshot(t, c.out) {
			data, err := objects.Read(t.Context(), Store(t), c.out+"/"+name)
			Must(t, err)
			if strings.Contains(name, "work-") || strings.Contains(string(data), s3test.SecretKey) || strings.Contains(string(data), s3test.AccessKey) {
				t.Errorf("%s is a work file, or holds a credential", name)
			}
		}
	}
	if left := glob(t, server.Dir, "corpus/work/*/*/*"); len(left) > 0 {
		t.Errorf("work files remain: %v", left)
	}
	for input, want := range map[string]string{s3test.Bucket + "/i": "no object at or under", "s3://absent/x": "no such bucket"} {
		_, err := Try(t, job.Spec{Inputs: []string{input}})
		WantError(t, err, input, want)
	}
}

func TestFailingStoreGivesTheSameRows(t *testing.T) {
	server, spec := s3test.Start(t), smallJob(t)
	spec.ShardSize = 15 << 10
	want := Run(t, spec).Anywhere()
	spec.Inputs, spec.Out = []string{s3test.Upload(t, spec.Inputs[0], s3test.Bucket+"/in")}, s3test.Bucket+"/out"
	server.RunTroubled(t, spec, 2, time.Second, 4).Anywhere().WantSame(t, want)
}
