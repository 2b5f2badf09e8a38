package tests

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// snapshot returns the version of every file below a folder.
func snapshot(t *testing.T, folder string) map[string]string {
	t.Helper()
	files := map[string]string{}
	for object, err := range Store(t).List(t.Context(), folder) {
		Must(t, err)
		files[strings.TrimPrefix(object.Name, folder+"/")] = object.Version
	}
	return files
}

func glob(t *testing.T, parts ...string) []string {
	t.Helper()
	names, err := filepath.Glob(filepath.Join(parts...))
	Must(t, err)
	return names
}

func commits(t *testing.T, out string) []string {
	return glob(t, out, "_minwise/work-*/commits/[a-z]*")
}

// A watchedStore tells of each object before it is written, and may refuse.
type watchedStore struct {
	storage.Store
	mu     sync.Mutex
	before func(name string) error
}

func (s *watchedStore) tell(name string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.before(name)
}

func (s *watchedStore) Create(ctx context.Context, name string, d storage.Durability) (storage.Writer, error) {
	if err := s.tell(name); err != nil {
		return nil, err
	}
	return s.Store.Create(ctx, name, d)
}

func (s *watchedStore) PutNew(ctx context.Context, name string, data []byte, d storage.Durability) error {
	if err := s.tell(name); err != nil {
		return err
	}
	return s.Store.PutNew(ctx, name, data, d)
}

func runWatched(t *testing.T, spec job.Spec, before func(name string) error) error {
	_, err := minwise.Run(t.Context(), spec, minwise.WithStore(&watchedStore{Store: Store(t), before: before}))
	return err
}

// stopAt runs a job until the disk is full for the first file whose name has part.
func stopAt(t *testing.T, spec job.Spec, part string) {
	t.Helper()
	err := runWatched(t, spec, func(name string) error {
		if strings.Contains(name, part) {
			return syscall.ENOSPC
		}
		return nil
	})
	if _, complete := snapshot(t, spec.Out)["summary.json"]; !errors.Is(err, syscall.ENOSPC) || complete {
		t.Fatalf("stopping at %s: %v", part, err)
	}
}

func smallJob(t *testing.T) job.Spec {
	return job.Spec{Inputs: []string{Folder(t, Corpus(5, 300), 3)}, Out: t.TempDir(), ShardSize: 60 << 10, Partitions: 2, WriteKept: true}
}

func TestSameCommandAfterSuccessChangesNothing(t *testing.T) {
	spec := smallJob(t)
	first, before := Run(t, spec), snapshot(t, spec.Out)
	again := Run(t, spec)
	again.WantSame(t, first)
	if !maps.Equal(snapshot(t, spec.Out), before) || len(glob(t, spec.Out, "_minwise/work-*")) > 0 {
		t.Errorf("files changed, or work files remain: %v", snapshot(t, spec.Out))
	}
}

func TestAnotherJobIsRefusedUntilOverwrite(t *testing.T) {
	spec := smallJob(t)
	Run(t, spec)
	mine := []string{Write(t, spec.Out+"/notes.txt", "mine"), Write(t, spec.Out+"/documents/part-mine.csv", "mine"), Write(t, spec.Out+"/kept/mine", "mine")}

	other := spec
	other.Threshold = 0.9
	_, err := Try(t, other)
	WantError(t, err, "--threshold was 0.8, not 0.9", "--overwrite")
	added := Write(t, spec.Inputs[0]+"/0001b.jsonl", `{"text":"new"}`)
	_, err = Try(t, spec)
	WantError(t, err, added+" is new", "--overwrite")
	Must(t, os.Remove(added))
	changed := Write(t, spec.Inputs[0]+"/0002.jsonl", `{"text":"changed"}`)
	_, err = Try(t, spec)
	WantError(t, err, changed+" has changed", "--overwrite")
	Must(t, os.Remove(changed))
	_, err = Try(t, spec)
	WantError(t, err, changed+" is gone")

	other.Overwrite, other.Format, other.WriteKept = true, job.FormatCSV, false
	if r := Run(t, other); r.Documents != 200 {
		t.Errorf("%d documents", r.Documents)
	}
	if left := slices.Concat(glob(t, spec.Out, "[dpr]*/*.arrow"), glob(t, spec.Out, "kept/*.jsonl")); len(left) > 0 {
		t.Errorf("the old result left %v", left)
	}
	for _, name := range mine {
		_, err := os.Stat(name)
		Must(t, err)
	}
}

func TestOtherFilesAreNeverReplaced(t *testing.T) {
	for _, name := range []string{"summary.json", "documents/letter.txt", "kept/0000.jsonl"} {
		spec := smallJob(t)
		spec.Overwrite = true
		mine := Write(t, filepath.Join(spec.Out, name), "mine")
		_, err := Try(t, spec)
		WantError(t, err, mine, "--out")
		if len(snapshot(t, spec.Out)) != 1 {
			t.Errorf("the refused job left %v", snapshot(t, spec.Out))
		}
	}
	spec := smallJob(t)
	Run(t, spec)
	_, err := Try(t, job.Spec{Inputs: []string{spec.Out + "/kept"}, Out: spec.Out, Overwrite: true})
	WantError(t, err, "part of the result")
}

func TestResultsInsideTheInputAreNotRead(t *testing.T) {
	spec := smallJob(t)
	spec.Format = job.FormatJSONL
	want := Run(t, spec)
	for _, out := range []string{"/0-first", "/deep/second", ""} {
		spec.Out, spec.Work = spec.Inputs[0]+out, spec.Inputs[0]+"/scratch"
		stopAt(t, spec, "summary.json")
		Run(t, spec).WantSame(t, want)
	}
}

func TestInputThatChangesFailsTheJob(t *testing.T) {
	for _, moment := range []string{"plan.json", "files/collapse-0", "files/label-0"} {
		spec := smallJob(t)
		victim := spec.Inputs[0] + "/0002.jsonl"
		err := runWatched(t, spec, func(name string) error {
			if strings.Contains(name, moment) {
				return os.WriteFile(victim, JSONL(Corpus(6, 100)), 0o666)
			}
			return nil
		})
		WantError(t, err, victim, "changed")
		if len(glob(t, spec.Out, "summary.json")) > 0 {
			t.Error("the result looks complete")
		}
	}
}

func TestAChangeThatKeepsSizeAndTimeProvesNothing(t *testing.T) {
	runChanged := func(length int) (spec job.Spec, want *Result, err error) {
		words := Words(newRNG(), length)
		victim := Write(t, t.TempDir()+"/in.jsonl", JSONL(Texts(words+" one", words+" two")))
		info, err := os.Stat(victim)
		Must(t, err)
		want = Run(t, job.Spec{Inputs: []string{victim}})
		spec = job.Spec{Inputs: []string{victim}, Out: t.TempDir()}
		return spec, want, runWatched(t, spec, func(name string) error {
			if !strings.Contains(name, "files/screen-0") {
				return nil
			}
			return errors.Join(os.WriteFile(victim, JSONL(Texts(words+" one", words+" one")), 0o666), os.Chtimes(victim, info.ModTime(), info.ModTime()))
		})
	}
	spec, _, err := runChanged(200)
	WantError(t, err, spec.Inputs[0], "changed", "--overwrite")

	// A short text is read only once, so all its evidence is from before the change.
	spec, want, err := runChanged(100)
	Must(t, err)
	Run(t, spec).WantSame(t, want)
}

func TestTrimNoticesSuchAChangeBeforeItChoosesCuts(t *testing.T) {
	words := Words(newRNG(), 200)
	for _, maxCut := range []float64{0, 0.999} {
		victim := Write(t, t.TempDir()+"/in.jsonl", JSONL(Texts(words+" one", words+" two")))
		info, err := os.Stat(victim)
		Must(t, err)
		spec := job.Spec{Kind: job.KindTrim, Inputs: []string{victim}, Out: t.TempDir(), MaxCut: maxCut}
		err = runWatched(t, spec, func(name string) error {
			if !strings.Contains(name, "commits/compare-0") {
				return nil
			}
			return errors.Join(os.WriteFile(victim, JSONL(Texts(words+" one", "two "+words)), 0o666), os.Chtimes(victim, info.ModTime(), info.ModTime()))
		})
		WantError(t, err, victim, "changed")
	}
}

func TestSpentWorkFilesGoEarlyAndCanComeBack(t *testing.T) {
	spec := smallJob(t)
	want := Run(t, spec)
	spec.Out = t.TempDir()
	stopAt(t, spec, "commits/kept-0")
	for stage, spent := range map[string]bool{"sketch": true, "band": true, "gather": true, "shingle": true, "verify": false, "label": false} {
		if left := glob(t, spec.Out, "_minwise/work-*/files", stage+"-*"); spent != (len(left) == 0) {
			t.Errorf("of %s, these are left: %v", stage, left)
		}
	}
	for _, name := range slices.Concat(glob(t, spec.Out, "_minwise/work-*/files/*"), glob(t, spec.Out, "documents/*")) {
		Must(t, os.Remove(name))
	}
	Run(t, spec).WantSame(t, want)
}

func TestResumeAfterAFullDiskAtEveryStage(t *testing.T) {
	spec := smallJob(t)
	want := Run(t, spec)
	spec.Out = t.TempDir()
	for _, stage := range want.Stages[:len(want.Stages)-1] {
		stopAt(t, spec, fmt.Sprintf("commits/%s-%d", stage.Name, stage.Tasks-1))
	}
	stopAt(t, spec, "summary.json")
	var written []string
	Must(t, runWatched(t, spec, func(name string) error { written = append(written, filepath.Base(name)); return nil }))
	Read(t, spec.Out).WantSame(t, want)
	if !slices.Equal(written, []string{"manifest.json", "shingles.bottomk", "summary.json"}) {
		t.Errorf("the last run wrote %v", written)
	}
}

func TestDamagedWorkIsRebuilt(t *testing.T) {
	spec := smallJob(t)
	want := Run(t, spec)
	for name, harm := range map[string]func(data []byte) []byte{
		"halved": func(data []byte) []byte { return data[:len(data)/2] }, "emptied": func([]byte) []byte { return nil },
		"zeroed": func(data []byte) []byte { return make([]byte, len(data)) },
		"flipped": func(data []byte) []byte {
			data[len(data)/3] ^= 1
			return data
		},
	} {
		for stop, victims := range map[string]string{
			"files/verify-0": "_minwise/work-*/files/*", "files/decide-0": "_minwise/work-*/commits/*-0", "commits/kept-0": "_minwise/index/*", "manifest.json": "[dp]*/*",
		} {
			if strings.HasPrefix(victims, "[") && (name == "zeroed" || name == "flipped") {
				continue // tables are synced to disk, and checked only by size
			}
			spec.Out = t.TempDir()
			stopAt(t, spec, stop)
			for _, victim := range glob(t, spec.Out, victims) {
				data, err := os.ReadFile(victim)
				Must(t, err)
				Write(t, victim, harm(data))
			}
			Run(t, spec).WantSame(t, want)
		}
	}
	spec.Out = t.TempDir()
	stopAt(t, spec, "files/label-0")
	Must(t, os.RemoveAll(glob(t, spec.Out, "_minwise/work-*/files")[0]))
	Run(t, spec).WantSame(t, want)
}

func TestSkipCarriesOnAfterABadRecord(t *testing.T) {
	spec := smallJob(t)
	bad := Write(t, spec.Inputs[0]+"/0003.jsonl", string(JSONL(Corpus(6, 400)))+"{\"text\": oops}\n{\"text\":\"after\"}\n")
	_, err := minwise.Run(t.Context(), spec, minwise.WithThreads(1))
	WantError(t, err, bad, "record 401", "invalid JSON", "--on-error skip")
	finished := commits(t, spec.Out)

	spec.OnError = job.OnErrorSkip
	Must(t, runWatched(t, spec, func(name string) error {
		if slices.Contains(finished, name) {
			t.Errorf("%s was done again", name)
		}
		return nil
	}))
	r := Read(t, spec.Out)
	if last := r.Rows[len(r.Rows)-1]; len(finished) < 4 || r.Documents != 701 || last.ID != bad+":402" || !strings.HasPrefix(r.Rejects[0], bad+":401: invalid JSON") {
		t.Errorf("after %d tasks: %d documents, the last %+v, and rejects %q", len(finished), r.Documents, last, r.Rejects)
	}
	if kept, _ := os.ReadFile(spec.Out + "/kept/0003.jsonl"); strings.Contains(string(kept), "oops") || !strings.Contains(string(kept), "after") {
		t.Error("kept/ has the bad record, or lacks the one after it")
	}
}

func TestDamageInsideACompressedFileIsNamed(t *testing.T) {
	var packed bytes.Buffer
	w, err := gzip.NewWriterLevel(&packed, gzip.NoCompression)
	Must(t, err)
	_, err = w.Write(JSONL(slices.Concat(Texts("alpha", "beta"), Corpus(1, 600))))
	Must(t, errors.Join(err, w.Close()))
	damaged := strings.NewReplacer(`"alpha"`, `"alpine`, `"beta"`, `"bets"`).Replace(packed.String())
	spec := job.Spec{Inputs: []string{Write(t, t.TempDir()+"/in.jsonl.gz", damaged)}, Out: t.TempDir(), WriteKept: true}
	_, err = Try(t, spec)
	WantError(t, err, spec.Inputs[0], "compressed data is damaged", "checksum")

	spec.OnError = job.OnErrorSkip
	r := Run(t, spec)
	if warnings := strings.Join(r.Warnings, "\n"); r.Documents != 601 || !strings.Contains(warnings, "damaged (1), first "+spec.Inputs[0]) || !strings.Contains(r.Rejects[1], "may be altered") {
		t.Errorf("%d documents, with rejects %q and warnings %q", r.Documents, r.Rejects, warnings)
	}
}

func TestCorrectedCommandNeedsNoOverwrite(t *testing.T) {
	spec := job.Spec{Inputs: []string{Write(t, t.TempDir()+"/in.jsonl", `{"url":"u","content":"words","meta":{"lang":"en"}}`)}, Out: t.TempDir()}
	for _, spec.OnError = range []string{job.OnErrorFail, job.OnErrorSkip} {
		_, err := Try(t, spec)
		WantError(t, err, `"url", "content", "meta.lang"`, "--text-field")
	}
	spec.TextField, spec.IDField = "content", "url"
	if r := Run(t, spec); r.Rows[0].ID != "u" || r.Rows[0].Tokens != 1 {
		t.Errorf("%+v", r.Rows)
	}
}

func TestTwoCopiesOfAJobAtOnce(t *testing.T) {
	spec := smallJob(t)
	want := Run(t, spec)
	for range 5 {
		spec.Out = t.TempDir()
		var copies sync.WaitGroup
		for range 2 {
			copies.Go(func() {
				if _, err := Try(t, spec); err != nil {
					t.Error(err)
				}
			})
		}
		copies.Wait()
		Read(t, spec.Out).WantSame(t, want)
	}
}

func TestNewerFormatsAreRefusedByName(t *testing.T) {
	for _, pattern := range []string{"_minwise/plan.json", "_minwise/work-*/commits/sketch-0"} {
		spec := smallJob(t)
		stopAt(t, spec, "files/band-0")
		name := glob(t, spec.Out, pattern)[0]
		Write(t, name, `{"format_version": 99}`)
		_, err := Try(t, spec)
		WantError(t, err, name, "format version 99", "upgrade")
		if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s was deleted", name)
		}
	}
}
