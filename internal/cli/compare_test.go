package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/job"
)

// A subcommand is run on its own, without the root's flags.
type subcommand func(*app) *cobra.Command

func (c subcommand) run(t *testing.T, asJSON bool, args ...string) (stdout string, err error) {
	t.Helper()
	var out, log bytes.Buffer
	command := c(&app{stdout: &out, stderr: &log, json: asJSON})
	command.SilenceErrors, command.SilenceUsage = true, true
	command.SetArgs(append([]string{}, args...))
	err = command.ExecuteContext(t.Context())
	return out.String(), err
}

func (c subcommand) decode(t *testing.T, value any, args ...string) {
	t.Helper()
	out, err := c.run(t, true, args...)
	if err == nil {
		err = json.Unmarshal([]byte(out), value)
	}
	if err != nil {
		t.Fatalf("%v: %v", args, err)
	}
}

func (c subcommand) says(t *testing.T, args []string, wants ...string) {
	t.Helper()
	out, err := c.run(t, false, args...)
	for _, want := range wants {
		if err != nil || !strings.Contains(out, want) {
			t.Errorf("%v: got %v and no %q in\n%s", args, err, want, out)
		}
	}
}

func (c subcommand) refuses(t *testing.T, usage bool, want string, args ...string) {
	t.Helper()
	out, err := c.run(t, false, args...)
	if _, isUsage := errors.AsType[*job.SpecError](err); err == nil || out != "" || isUsage != usage || !strings.Contains(err.Error(), want) {
		t.Errorf("%v: got %v (usage: %v), want %q", args, err, isUsage, want)
	}
}

// wordRun returns the distinct words numbered from up to to.
func wordRun(from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		fmt.Fprintf(&text, "w%d ", i)
	}
	return text.String()
}

func fileHolding(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

var compareAlone = subcommand((*app).compareCommand)

func TestCompareAtExactlyTheThreshold(t *testing.T) {
	whole := fileHolding(t, "whole.txt", wordRun(0, 104))
	part := fileHolding(t, "part.html", "<html><script>x = 1</script><p>"+wordRun(0, 84)+"</p></html>")
	for _, options := range [][]string{nil, {"--bits", "2"}, {"--family", "polynomial", "--epsilon", "0.1"}} {
		var c comparison
		compareAlone.decode(t, &c, append(options, whole, part)...)
		if c.Resemblance != 0.8 || !c.Match || c.Shared != 80 || c.A.Containment != 0.8 || c.B.Containment != 1 || c.A.Tokens != 104 ||
			c.Low > 0.8 || c.High < 0.8 || c.High-c.Low > 0.25 || c.Estimate <= c.Low || c.Estimate >= c.High ||
			math.Abs(c.CandidateProbability-(1-math.Pow(1-math.Pow(0.8, 6), 21))) > 1e-12 {
			t.Errorf("%v: %+v", options, c)
		}
	}
	compareAlone.says(t, []string{whole, part}, "0.8000 (80 of 100 shingles), a match at", "21 bands of 6 rows with probability 0.9983")
	compareAlone.says(t, []string{whole, part, "-t", "0.9", "--rows", "4", "--shingle", "1"}, "0.8076 (84 of 104 shingles), below", "32 bands of 4")
}

func TestCompareEmptyDocumentsResembleNothing(t *testing.T) {
	var c comparison
	compareAlone.decode(t, &c, fileHolding(t, "a.txt", ""), fileHolding(t, "b.txt", "?!"))
	if c.Resemblance != 0 || c.Estimate != 0 || c.High != 0 || c.Match || c.CandidateProbability != 0 {
		t.Errorf("%+v", c)
	}
}

func TestCompareSpellsOutControlCharacters(t *testing.T) {
	name := fileHolding(t, "a\x1b[2J\u202e.txt", "some words")
	for _, asJSON := range []bool{false, true} {
		if out, err := compareAlone.run(t, asJSON, name, name); err != nil || out == "" || strings.ContainsAny(out, "\x1b\u202e") {
			t.Errorf("got %q, %v", out, err)
		}
	}
}

func TestCompareRefusals(t *testing.T) {
	one := fileHolding(t, "one.jsonl", `{"text":"a"}`)
	two := fileHolding(t, "two.jsonl", `{"text":"a"}`+"\n"+`{"text":"b"}`)
	compareAlone.refuses(t, true, "needs a file and another", one)
	compareAlone.refuses(t, true, "--bits", one, one, "--bits", "33")
	compareAlone.refuses(t, true, "--epsilon", one, one, "--epsilon", "0.1")
	compareAlone.refuses(t, false, "is not a file", one, one+".missing")
	compareAlone.refuses(t, false, "is not a file", one, t.TempDir())
	compareAlone.refuses(t, false, "--input-format text", one, two)
	compareAlone.refuses(t, false, "holds no document", one, fileHolding(t, "program", "\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x03\x00"))
	compareAlone.refuses(t, false, "body", one, one, "--text-field", "body")
	compareAlone.says(t, []string{two, two, "--input-format", "text"}, "4 tokens", "1.0000")
}
