// Package jobtest makes corpora for tests, and reads and checks the results of jobs.
package jobtest

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minwise/minwise/job"
)

// A Doc is a record of a test corpus.
type Doc struct {
	ID    string  `json:"id"`
	Text  string  `json:"text"`
	Score float64 `json:"score"`
}

// Words returns n words from a vocabulary so large that texts share no shingle by
// chance.
func Words(rng *rand.Rand, n int) string {
	words := make([]string, n)
	for i := range words {
		words[i] = fmt.Sprint("w", rng.IntN(1e6))
	}
	return strings.Join(words, " ")
}

// Edit replaces n of a text's words.
func Edit(rng *rand.Rand, text string, n int) string {
	words := strings.Fields(text)
	for range min(n, len(words)) {
		words[rng.IntN(len(words))] = Words(rng, 1)
	}
	return strings.Join(words, " ")
}

// Corpus returns n documents with copies, edits on both sides of the usual
// thresholds, chains of edits, and a few empty and short ones.
func Corpus(seed uint64, n int) []Doc {
	rng := rand.New(rand.NewPCG(seed, 1))
	docs := make([]Doc, n)
	for i := range docs {
		text := Words(rng, 20+rng.IntN(130))
		switch kind, earlier := rng.IntN(20), docs[rng.IntN(max(i, 1))].Text; {
		case kind == 0:
			text = Words(rng, rng.IntN(4))
		case kind < 3:
			text = strings.ToUpper(earlier) + "!"
		case kind < 10:
			text = Edit(rng, earlier, 1+rng.IntN(3))
		case kind < 12:
			text = earlier + " " + Words(rng, 1+rng.IntN(20))
		}
		docs[i] = Doc{fmt.Sprintf("s%d-%d", seed, i), text, float64(rng.IntN(7) - 3)}
	}
	return docs
}

// OtherKinds returns a job of each kind but dedup on a folder of some of the documents, with no
// Out. Each finds something in a Corpus.
func OtherKinds(t testing.TB, docs []Doc, input string) []job.Spec {
	t.Helper()
	var items []Doc
	for i := 0; i < len(docs); i += 10 {
		words := strings.Fields(docs[i].Text)
		items = append(items, Doc{ID: fmt.Sprint("item-", i), Text: strings.Join(words[:min(len(words), 20)], " ")})
	}
	benchmark := job.Benchmark{Path: Write(t, filepath.Join(t.TempDir(), "exam.jsonl"), JSONL(items))}
	return []job.Spec{
		{Kind: job.KindTrim, Inputs: []string{input}, MinTokens: 15, Boundary: job.BoundaryToken, WriteKept: true},
		{Kind: job.KindDecontaminate, Inputs: []string{input}, Benchmarks: []job.Benchmark{benchmark}, WriteKept: true},
		{
			Kind: job.KindClean, Inputs: []string{input}, MinTokens: 15, Boundary: job.BoundaryToken, KeepRules: []string{"max:score", "longest"}, Index: true,
			Benchmarks: []job.Benchmark{{Path: Write(t, filepath.Join(t.TempDir(), "exam.jsonl"), JSONL(items))}},
		},
	}
}

// Texts returns documents whose ids are their positions.
func Texts(texts ...string) []Doc {
	docs := make([]Doc, len(texts))
	for i, text := range texts {
		docs[i] = Doc{ID: fmt.Sprint(i), Text: text}
	}
	return docs
}

// JSONL returns documents as JSON Lines.
func JSONL(docs []Doc) []byte {
	var lines bytes.Buffer
	for _, doc := range docs {
		_ = json.NewEncoder(&lines).Encode(doc) // strings and finite numbers
	}
	return lines.Bytes()
}

// Write makes a file and its folders, and returns its path.
func Write[T string | []byte](t testing.TB, path string, content T) string {
	t.Helper()
	Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	Must(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

// Folder writes documents to some files in a new folder.
func Folder(t testing.TB, docs []Doc, files int) string {
	t.Helper()
	dir := t.TempDir()
	for i := range files {
		Write(t, filepath.Join(dir, fmt.Sprintf("%04d.jsonl", i)), JSONL(docs[i*len(docs)/files:(i+1)*len(docs)/files]))
	}
	return dir
}

// Must ends the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WantError ends the test unless err mentions each of the parts.
func WantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got error %v, want one that mentions %q", err, part)
		}
	}
}

// Root returns the checkout's folder.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	Must(t, err)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "minwise")); err == nil {
			return dir
		}
	}
	t.Fatal("not inside the checkout")
	return ""
}

// Need returns a path that must exist for the test to run. Without it the test is
// skipped, except in CI.
func Need(t testing.TB, path, how string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil && os.Getenv("CI") != "" {
		t.Fatalf("%v: %s", err, how)
	} else if err != nil {
		t.Skipf("%s is absent: %s", path, how)
	}
	return path
}

// Shared returns a path in the folder of reference material beside the checkout.
func Shared(t testing.TB, parts ...string) string {
	t.Helper()
	return Need(t, filepath.Join(append([]string{Root(t), "..", "shared"}, parts...)...), "it belongs beside the checkout")
}

// Gzip returns data as one gzip member.
func Gzip(t testing.TB, data []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(data)
	Must(t, err)
	Must(t, w.Close())
	return packed.Bytes()
}
