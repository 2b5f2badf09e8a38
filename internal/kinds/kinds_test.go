package kinds_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/option"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// namesAKind matches a kind's constant, its package, or its figures in a summary.
var namesAKind = regexp.MustCompile(`\bKind(Dedup|Trim|Decontaminate|Clean|Index)\b|internal/kinds/\w|"(dedup|trim|decontaminate)"|\.(Trim|Benchmarks)\b[^(]`)

func TestNoOtherPackageNamesAKind(t *testing.T) {
	root, checked := Root(t), 0
	exceptions := []string{
		"internal/kinds/", "internal/testkit/",
		"internal/result/plan/released.go", // what the released formats left unsaid
	}
	for _, folder := range []string{"internal", "coordinator", "worker", "client"} {
		Must(t, filepath.WalkDir(filepath.Join(root, folder), func(name string, _ fs.DirEntry, err error) error {
			relative := strings.TrimPrefix(name, root+"/")
			isSource := strings.HasSuffix(name, ".html") || strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go")
			if err != nil || !isSource || slices.ContainsFunc(exceptions, func(prefix string) bool { return strings.HasPrefix(relative, prefix) }) {
				return err
			}
			source, err := os.ReadFile(name)
			if found := namesAKind.Find(source); found != nil {
				t.Errorf("%s has %s: let the kind own that", relative, found)
			}
			checked++
			return err
		}))
	}
	if checked < 100 {
		t.Errorf("only %d files were checked", checked)
	}
}

func TestEveryOptionBelongsToKindsThatExist(t *testing.T) {
	for _, o := range option.Of[job.Spec]() {
		for _, name := range o.Kinds {
			if kinds.Named(name) == nil {
				t.Errorf("%s is an option of %q", o.Name, name)
			}
		}
	}
}

func TestPhasesCoverEveryStage(t *testing.T) {
	docs := Corpus(1, 30)
	input := Folder(t, docs, 1)
	want := map[string]string{
		"": "sketch group verify decide write", job.KindTrim: "read group compare decide write",
		job.KindDecontaminate: "search write", job.KindClean: "decontaminate dedup trim index write",
	}
	for _, spec := range append(OtherKinds(t, docs, input)[:3], job.Spec{Inputs: []string{input}}) {
		var progress job.Progress
		tasks := 0
		for i, stage := range Run(t, spec).Stages {
			progress.Stages = append(progress.Stages, job.StageProgress{Stage: stage.Stage})
			if i < 2 {
				progress.Stages[i].Done = stage.Tasks
			}
			tasks += stage.Tasks
		}
		var names []string
		for _, phase := range kinds.Phases(progress) {
			names = append(names, phase.Name)
			tasks -= phase.Tasks
		}
		if got := strings.Join(names, " "); got != want[spec.Kind] || tasks != 0 {
			t.Errorf("%s has the phases %s, which leave out %d tasks", spec.Kind, got, tasks)
		}
		if left := kinds.TimeLeft(progress, time.Minute); left <= 0 || left > time.Hour {
			t.Errorf("%s has %v left", spec.Kind, left)
		}
	}
}
