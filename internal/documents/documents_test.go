package documents_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A script is a kind whose one step reads every document again, and gives fixed outcomes.
type script struct {
	// between runs after the scan, and before the second reading.
	between  func()
	outcomes map[int64]documents.Outcome
	checks   bool
	reread   []string
}

func (s *script) stages(step *documents.Step) []engine.Stage {
	scan := func(t *documents.Task) error {
		return t.Scan(documents.ScanOptions{Rereads: true}, func(*documents.Scanned) error { return nil })
	}
	return step.End([]engine.Stage{
		step.ScanStage(engine.Stage{Name: "scan"}, scan),
		{Name: "again", Tasks: 1, Run: step.Bind(s.again), Reads: step.Reads()},
	}, documents.Ending{
		NewRow: func() table.Row { return table.Columns{} },
		Decide: func(*documents.Task, table.Row) (documents.Decider, error) {
			return func(c *documents.Cursor, outcome *documents.Outcome) error {
				outcome.Keep = true
				if scripted, ok := s.outcomes[c.Doc]; ok {
					*outcome = scripted
				}
				return nil
			}, nil
		},
		Conclude: func(*documents.Task, *documents.Tally) error { return nil },
	})
}

func (s *script) again(t *documents.Task) error {
	if s.between != nil {
		s.between()
	}
	if !s.checks {
		return nil
	}
	return t.Reread(documents.Rereading{
		Tokenizer: t.NewTokenizer(),
		Next:      func() (int64, bool) { return int64(len(s.reread)), int64(len(s.reread)) < t.Map.Total() },
		Use: func(_ *documents.Cursor, record *corpus.Record) error {
			s.reread = append(s.reread, string(record.Text))
			return nil
		},
	})
}

// run runs a job with a step for each script, and returns its folder.
func run(t *testing.T, spec job.Spec, scripts ...*script) (string, error) {
	t.Helper()
	store := Store(t)
	spec.Out = t.TempDir()
	if len(scripts) > 1 {
		spec.Kind = job.KindClean
	}
	p, _, err := plan.Planner{Store: store, Space: shuffle.Space{Memory: 8 << 20}}.Prepare(t.Context(), spec)
	Must(t, err)
	j, err := documents.NewJob(p)
	Must(t, err)
	var stages []engine.Stage
	for i, s := range scripts {
		stages = append(stages, s.stages(j.AddStep(fmt.Sprint("step", i)))...)
	}
	tasks, pool := engine.New(store, documents.Home(store, p), append(stages, j.FinalStages()...)), executor.Resources{Threads: 1}.NewPool()
	for _, stage := range tasks.Stages() {
		for index := range stage.Tasks {
			if _, err := tasks.Run(t.Context(), job.Task{Stage: stage.Name, Index: index}, pool); err != nil {
				return spec.Out, err
			}
		}
	}
	return spec.Out, nil
}

// changeUnseen replaces some bytes of a file, and leaves its size and time as they were.
func changeUnseen(t *testing.T, name, from, to string) func() {
	return func() {
		info, err := os.Stat(name)
		Must(t, err)
		Must(t, os.WriteFile(name, []byte(strings.Replace(content(t, name), from, to, 1)), 0o600))
		Must(t, os.Chtimes(name, info.ModTime(), info.ModTime()))
	}
}

func content(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	Must(t, err)
	return string(data)
}

func TestRereadRefusesOtherTextOfTheSameLength(t *testing.T) {
	in := Write(t, t.TempDir()+"/in.jsonl", JSONL(Texts("one two", "red fox")))
	s := &script{checks: true, between: changeUnseen(t, in, "red", "big")}
	_, err := run(t, job.Spec{Inputs: []string{in}}, s)
	if !errors.Is(err, storage.ErrChanged) || !slices.Equal(s.reread, []string{"one two"}) {
		t.Errorf("it read %q, and ended with %v", s.reread, err)
	}
}

func TestALaterStepRefusesOtherTextOfTheSameLength(t *testing.T) {
	in := Write(t, t.TempDir()+"/in.jsonl", JSONL(Texts(strings.Repeat("too large to be cached ", 1e5), "red fox")))
	if _, err := run(t, job.Spec{Inputs: []string{in}}, &script{between: changeUnseen(t, in, "red", "big")}, new(script)); !errors.Is(err, storage.ErrChanged) {
		t.Error(err)
	}
}

func TestACopyThatEndsEarlyFails(t *testing.T) {
	in := Write(t, t.TempDir()+"/in.json", `[{"text":"one two"},{"text":"red fox"},{"text":"last"}]`)
	out, err := run(t, job.Spec{Inputs: []string{in}, WriteKept: true}, &script{between: changeUnseen(t, in, `,{"text":"red`, `:{"text":"red`)})
	WantError(t, err, "cannot be copied past record")
	if _, err := os.Stat(out + "/kept/in.json"); err == nil {
		t.Error("the short copy is in kept/")
	}
}

func TestOnlyKeptDocumentsAreCut(t *testing.T) {
	cuts := []documents.Span{{Start: 3, End: 7}}
	outcomes := map[int64]documents.Outcome{0: {Keep: true, Cuts: cuts, TokensCut: 1}, 1: {Cuts: cuts, TokensCut: 1}}
	for name, data := range map[string]string{"in.jsonl": string(JSONL(Texts("one two", "red fox"))), "in.txt": "one two\nred fox\n"} {
		spec := job.Spec{Inputs: []string{Write(t, t.TempDir()+"/"+name, data)}, WriteKept: true, WriteRemoved: true}
		if name == "in.txt" {
			name, spec.InputFormat, spec.KeptFormat = "in.txt.jsonl", "lines", "jsonl"
		}
		out, err := run(t, spec, &script{outcomes: outcomes})
		Must(t, err)
		if kept, removed := content(t, out+"/kept/"+name), content(t, out+"/removed/"+name); !strings.Contains(kept, `"one"`) || !strings.Contains(removed, `"red fox"`) {
			t.Errorf("kept %s, and removed %s", kept, removed)
		}
	}
}

func TestALaterStepSeesTheCuts(t *testing.T) {
	first := &script{outcomes: map[int64]documents.Outcome{0: {Keep: true, Cuts: []documents.Span{{Start: 3, End: 7}}, TokensCut: 1}}}
	second := &script{checks: true}
	_, err := run(t, job.Spec{Inputs: []string{Folder(t, Texts("one two", "red fox"), 1)}}, first, second)
	if err != nil || !slices.Equal(second.reread, []string{"one", "red fox"}) {
		t.Errorf("it read %q, and ended with %v", second.reread, err)
	}
}
