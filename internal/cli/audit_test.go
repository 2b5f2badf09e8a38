package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/cli/audit"
)

var auditAlone = subcommand((*app).auditCommand)

func TestAuditEnumeratesSmallFamilies(t *testing.T) {
	var r map[string]any
	auditAlone.decode(t, &r, "--family", "optimal", "--n", "7")
	for key, want := range map[string]any{"size": 420.0, "lcm": 420.0, "exhaustive": true, "epsilon": 0.0, "rank_uniform": true, "robust": false} {
		if r[key] != want {
			t.Errorf("%s is %v, want %v", key, r[key], want)
		}
	}
	auditAlone.says(t, []string{"--family", "even", "--n", "6"}, "360; an exact uniform family needs lcm(1..6) = 60", "every member, on 63 sets", "yes")
	auditAlone.says(t, []string{"--family", "optimal", "--n", "1000", "--samples", "20"}, "10^432.9", "20 sampled members", "not settled")
}

func TestAuditFindsTheBiasOfLinear(t *testing.T) {
	var r map[string]any
	auditAlone.decode(t, &r, "--family", "linear", "--set", "-5..5", "--samples", "100000")
	most, _ := r["most_likely"].(map[string]any)
	element, _ := most["element"].(float64)
	probability, _ := most["probability"].(float64)
	if r["exhaustive"] != false || r["least_likely"] == nil || math.Abs(element) != 5 || math.Abs(probability-0.13194) > 0.005 {
		t.Errorf("%v", r)
	}
	auditAlone.says(t, []string{"--family", "polynomial", "--epsilon", "0.1", "--n", "5", "--samples", "1000"}, "independence 10", "Most often first")
}

func TestAuditMeasuresACorpus(t *testing.T) {
	var lines strings.Builder
	for i := range 60 {
		for _, start := range []int{200 * i, 200*i + 20} {
			fmt.Fprintf(&lines, "{\"body\":%q}\n", wordRun(start, start+104))
		}
	}
	folder, scratch := filepath.Dir(fileHolding(t, "corpus.jsonl", lines.String()+"{broken\n")), t.TempDir()
	t.Setenv("TMPDIR", scratch)

	var r audit.EstimatorReport
	auditAlone.decode(t, &r, folder, "--text-field", "body", "--on-error", "skip", "--pairs", "25", "--bits", "4")
	if r.Pairs != 25 || r.Bits != 4 || math.Abs(r.Resemblance-2.0/3) > 1e-9 ||
		math.Abs(r.Bias) > 4*math.Sqrt(r.IdealVariance/750) || math.Abs(r.Variance/r.IdealVariance-1) > 4*math.Sqrt(2.0/750) {
		t.Errorf("%+v", r)
	}
	auditAlone.says(t, []string{folder, "--text-field", "body", "--on-error", "skip", "--pairs", "2"}, "30 hashers on 2 pairs", "ideal hashing")
	auditAlone.refuses(t, false, "record 121", folder, "--text-field", "body")
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestAuditReadsTextAsANewJobDoes(t *testing.T) {
	// Only model 2 drops a variation selector, and only symbols tell the signs apart.
	var lines strings.Builder
	for i := range 60 {
		words := wordRun(200*i, 200*i+104)
		fmt.Fprintf(&lines, "{\"text\":\"%s a+\"}\n{\"text\":\"%s a\ufe0f-\"}\n", words, words)
	}
	corpus := fileHolding(t, "corpus.jsonl", lines.String())
	auditAlone.refuses(t, false, "found no two documents", corpus)
	var r audit.EstimatorReport
	auditAlone.decode(t, &r, corpus, "--tokens", "symbols", "--pairs", "5")
	if math.Abs(r.Resemblance-101.0/103) > 1e-9 {
		t.Errorf("the pairs have a resemblance of %v, want 101 of 103 shingles", r.Resemblance)
	}
}

func TestAuditRefusals(t *testing.T) {
	lonely := fileHolding(t, "one.txt", "a single document")
	auditAlone.refuses(t, false, "found no two documents", lonely)
	auditAlone.refuses(t, false, "does not exist", lonely+".missing")
	for want, args := range map[string][]string{
		"choose one of multiply, linear, polynomial, optimal": {"--family", "cubic"},
		`--family "optimal"`:       {lonely, "--family", "optimal"},
		"--n 0: must be above 0":   {"--n", "0"},
		"--pairs -1":               {lonely, "--pairs", "-1"},
		"--set: ":                  {"--set", "9..1"},
		"--set does not apply":     {lonely, "--set", "1..9"},
		"--bits needs a corpus":    {"--bits", "2"},
		"at least 30":              {lonely, "--samples", "5"},
		"orders 1 to 16 elements":  {"--family", "biased", "--n", "40"},
		"only polynomial takes an": {"--independence", "4"},
	} {
		auditAlone.refuses(t, true, want, args...)
	}
}
