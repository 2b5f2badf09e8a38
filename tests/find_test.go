package tests

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

type foundPassage struct {
	Start, End, Tokens int
	QueryStart         int `json:"query_start"`
	QueryEnd           int `json:"query_end"`
}

type found struct {
	Query, ID, Source, Result string
	Row, Tokens, Candidates   int
	Coverage, Resemblance     float64
	Passages                  []foundPassage
}

func decodeLines[T any](t *testing.T, lines string) (all []T) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var value T
		Must(t, json.Unmarshal([]byte(line), &value))
		all = append(all, value)
	}
	return all
}

func find(t *testing.T, args ...string) []found {
	t.Helper()
	return decodeLines[found](t, Minwise(t, append([]string{"find"}, args...)...).Succeed(t))
}

// patchwork returns documents that are made of new words, and of parts of a few shared texts. One
// of those has two different words, and so repeats itself.
func patchwork(rng *rand.Rand, prefix string, n int, shared [][]string) []Doc {
	docs := make([]Doc, n)
	for i := range docs {
		var words []string
		for range rng.IntN(5) {
			source := shared[rng.IntN(len(shared))]
			first := rng.IntN(len(source))
			words = append(words, source[first:min(first+rng.IntN(40), len(source))]...)
			words = append(words, strings.Fields(Words(rng, rng.IntN(12)))...)
		}
		docs[i] = Doc{ID: fmt.Sprint(prefix, i), Text: strings.Join(words, " ")}
	}
	return docs
}

func sharedTexts(rng *rand.Rand) (texts [][]string) {
	for range 12 {
		texts = append(texts, strings.Fields(Words(rng, 150)))
	}
	for i := range texts[0] {
		texts[0][i] = []string{"yes", "no"}[rng.IntN(8)/7]
	}
	return texts
}

func windowsOf(text string, width int) (windows []string) {
	words := strings.Fields(text)
	for i := 0; i+width <= len(words); i++ {
		windows = append(windows, strings.Join(words[i:i+width], " "))
	}
	return windows
}

// coveredTokens marks the tokens of a text that are in a window which has is true of.
func coveredTokens(text string, width int, has func(window string) bool) map[int]bool {
	covered := map[int]bool{}
	for i, window := range windowsOf(text, width) {
		for token := i; token < i+width && has(window); token++ {
			covered[token] = true
		}
	}
	return covered
}

// wantFound holds find against a comparison of every query with every document.
func wantFound(t *testing.T, out string, width int, docs, queries []Doc) {
	t.Helper()
	queries = slices.DeleteFunc(slices.Clone(queries), func(q Doc) bool { return len(windowsOf(q.Text, width)) == 0 })
	texts, want, got := map[string]string{}, map[[2]string]int{}, map[[2]string]int{}
	for _, d := range docs {
		windows := windowsOf(d.Text, width)
		for _, q := range queries {
			texts[d.ID], texts[q.ID] = d.Text, q.Text
			if n := len(coveredTokens(q.Text, width, func(w string) bool { return slices.Contains(windows, w) })); n > 0 {
				want[[2]string{q.ID, d.ID}] = n
			}
		}
	}
	hits := find(t, out, "--queries", Folder(t, queries, 2), "--limit", "0")
	for i, h := range hits {
		got[[2]string{h.Query, h.ID}] += h.Tokens
		if i > 0 && hits[i-1].Query == h.Query && hits[i-1].Tokens < h.Tokens {
			t.Errorf("%+v follows %+v", h, hits[i-1])
		}
		for _, p := range h.Passages {
			words := strings.Fields(texts[h.ID][p.Start:p.End])
			if !slices.Equal(words, strings.Fields(texts[h.Query][p.QueryStart:p.QueryEnd])) || len(words) != p.Tokens || p.Tokens < width {
				t.Errorf("%s and %s do not share %+v", h.Query, h.ID, p)
			}
		}
	}
	if len(want) == 0 || !maps.Equal(got, want) {
		t.Fatalf("found %v\nwant  %v", got, want)
	}
}

func keptDocs(t *testing.T, out string) []Doc {
	t.Helper()
	return decodeLines[Doc](t, Minwise(t, "read", out).Succeed(t))
}

func TestFindAgreesWithBruteForce(t *testing.T) {
	t.Parallel()
	for seed, width := range []int{1, 2, 7, 12, 25, 30} {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		shared := sharedTexts(rng)
		docs := patchwork(rng, "d", 120, shared)
		r := Run(t, job.Spec{Kind: job.KindIndex, Inputs: []string{Folder(t, docs, 3)}, MinTokens: width, ShardSize: 4 << 10, Partitions: 1 + seed})
		wantFound(t, r.Options.Out, width, docs, patchwork(rng, "q", 25, shared))
	}
}

func TestFindReadsEveryFormatAndThenKept(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2, 2))
	shared := sharedTexts(rng)
	docs, queries := patchwork(rng, "d", 100, shared), patchwork(rng, "q", 20, shared)
	var warc, members, stream bytes.Buffer
	pack := func(to *bytes.Buffer, data []byte) {
		z := gzip.NewWriter(to)
		_, err := z.Write(data)
		Must(t, errors.Join(err, z.Close()))
	}
	for _, d := range docs {
		record := fmt.Appendf(nil, "WARC/1.0\r\nWARC-Type: conversion\r\nWARC-Target-URI: %s\r\nContent-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n", d.ID, len(d.Text), d.Text)
		warc.Write(record)
		pack(&members, record)
	}
	pack(&stream, JSONL(docs))
	for name, data := range map[string][]byte{"a.wet": warc.Bytes(), "a.wet.gz": members.Bytes(), "a.jsonl.gz": stream.Bytes()} {
		for _, format := range []string{"parquet", "jsonl.zst"} {
			in, out := Write(t, filepath.Join(t.TempDir(), name), data), t.TempDir()
			Minwise(t, "clean", in, "--index", "--min-tokens", "12", "--boundary", "token", "--own-text=false", "--kept-format", format, "--out", out+"/clean").Succeed(t)
			kept := keptDocs(t, out+"/clean/kept")
			wantFound(t, out+"/clean", 12, kept, queries)
			Minwise(t, "index", out+"/clean/kept", "--min-tokens", "12", "--out", out+"/index").Succeed(t)
			wantFound(t, out+"/index", 12, kept, queries)

			Must(t, os.Remove(in))
			wantFound(t, out+"/clean", 12, kept, queries)
			Must(t, os.RemoveAll(out+"/clean/kept"))
			Minwise(t, "find", out+"/clean", slices.MaxFunc(kept, func(a, b Doc) int { return len(a.Text) - len(b.Text) }).Text).Fail(t, 1, "gone or has changed")
		}
	}
}

func TestDamageToAnIndexIsAnErrorAndNeverAMiss(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(3, 3))
	docs := make([]Doc, 60)
	for i := range docs {
		docs[i] = Doc{ID: fmt.Sprint(i), Text: Words(rng, 200)}
	}
	in := Folder(t, docs, 2)
	out := Run(t, job.Spec{Kind: job.KindIndex, Inputs: []string{in}, Partitions: 2}).Options.Out
	names, err := filepath.Glob(out + "/index/*")
	Must(t, err)
	for _, name := range names {
		data, err := os.ReadFile(name)
		Must(t, err)
		flipped := slices.Clone(data)
		flipped[len(data)/2] ^= 1
		for _, damaged := range [][]byte{flipped, data[:len(data)/2], make([]byte, len(data)), nil} {
			Write(t, name, damaged)
			if damaged == nil {
				Must(t, os.Remove(name))
			}
			Minwise(t, "find", out, "--queries", in).Fail(t, 1, "damaged")
		}
		Write(t, name, data)
	}
	if hits := find(t, out, "--queries", in); len(names) < 4 || len(hits) != len(docs) {
		t.Errorf("%d files give %d hits", len(names), len(hits))
	}
}

func TestFindLimitsItsHitsAndSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(4, 4))
	footer, docs := Words(rng, 60), make([]Doc, 500)
	for i := range docs {
		docs[i] = Doc{ID: fmt.Sprint(i), Text: Words(rng, 20) + " " + footer}
	}
	in := Folder(t, docs, 1)
	out := Run(t, job.Spec{Kind: job.KindIndex, Inputs: []string{in}}).Options.Out
	hits := find(t, out, "--file", Write(t, filepath.Join(t.TempDir(), "q.txt"), strings.ToUpper(docs[7].Text)))
	if h := hits[0]; len(hits) != 20 || h.ID != "7" || h.Row != 8 || h.Coverage != 1 || h.Resemblance != 1 || h.Candidates != 500 || hits[1].Tokens != 60 {
		t.Errorf("%d hits, first %+v", len(hits), h)
	}
	if hits := find(t, out, Words(rng, 80), "--fail-if-found"); len(hits) > 0 {
		t.Errorf("new words are in %+v", hits)
	}
	Minwise(t, "find", out, footer, "--fail-if-found").Fail(t, 3, "found 20 hits")
	Minwise(t, "find", out, "three short words").Fail(t, 1, "3 tokens", "runs of 50")
	Minwise(t, "find", out, "--queries", Folder(t, Texts(footer, "short"), 1)).Fail(t, 1, "1 of 2 queries", "too short")
	Minwise(t, "find", out).Fail(t, 2, "--queries")
	Minwise(t, "find", runDocs(t, job.Spec{}, docs[:3]).Options.Out, footer).Fail(t, 1, "has no index")
	Minwise(t, "find", t.TempDir(), footer).Fail(t, 1, "holds no minwise job")

	// A copy of the corpus has other versions, and the same text.
	names, err := filepath.Glob(in + "/*")
	Must(t, err)
	Write(t, names[0], JSONL(docs[5:]))
	if hits := find(t, out, docs[7].Text, "--limit", "1"); len(hits) != 1 || hits[0].ID != "7" {
		t.Errorf("in a changed file: %+v", hits)
	}
}
