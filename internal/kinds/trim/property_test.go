package trim_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/kinds/trim"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/text/plain"
	"github.com/minwise/minwise/job"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// A unit is the largest that starts at a token.
type unit int

const (
	token unit = iota
	sentence
	line
)

// A page is a document whose tokens and units are known from how it was made.
type page struct {
	Doc
	tokens []string
	starts []unit
}

var gaps = [...][]string{
	token:    {" ", " ", " ", ", ", "  ", " - ", ".", " (", "\t"},
	sentence: {". ", "! ", "?\" ", "。", "। "},
	line:     {"\n", ".\n", "\r\n", "\n\n* ", "\u2028"},
}

func (p *page) add(rng *rand.Rand, word string, start unit) {
	if len(p.tokens) > 0 {
		p.Text += pick(rng, gaps[start]...)
	}
	p.Text += pick(rng, word, word, strings.ToUpper(word))
	p.tokens = append(p.tokens, word)
	p.starts = append(p.starts, start)
}

// pages returns documents of new text, of passages from earlier ones and from themselves, and of
// one repeated word.
func pages(rng *rand.Rand, n int) []*page {
	vocabulary := pick[int](rng, 3, 30, 1e6)
	var all []*page
	for i := range n {
		p := &page{Doc: Doc{ID: fmt.Sprint("page-", i), Score: float64(rng.IntN(4))}}
		all = append(all, p)
		for range rng.IntN(5) {
			kind, from, length := rng.IntN(10), all[rng.IntN(1+rng.IntN(len(all)))], 1+rng.IntN(40)
			offset := rng.IntN(2) * rng.IntN(len(from.tokens)+1)
			for j := range length {
				start := pick(rng, token, token, token, token, token, sentence, line)
				switch {
				case kind < 6 && offset+j < len(from.tokens):
					p.add(rng, from.tokens[offset+j], pick(rng, start, from.starts[offset+j], from.starts[offset+j], from.starts[offset+j]))
				case kind == 6:
					p.add(rng, "ha", start)
				default:
					p.add(rng, fmt.Sprint(pick(rng, "w", "é"), rng.IntN(vocabulary)), start)
				}
			}
		}
	}
	return all
}

// units lists the tokens at which a page's units start, and then its end.
func (p *page) units(least unit) (edges []int) {
	for i, start := range p.starts {
		if i == 0 || start >= least {
			edges = append(edges, i)
		}
	}
	return append(edges, len(p.tokens))
}

type place struct{ doc, token int }

// A bruteForce applies the rule with a map of every run.
type bruteForce struct {
	job.Spec
	pages []*page
	first map[string]place
	count map[string]int
}

// runs lists the first token and the end of each of a page's runs, or lines.
func (b bruteForce) runs(p *page) (runs [][2]int) {
	edges := p.units(line)
	for i := 1; b.Unit == job.UnitLine && i < len(edges); i++ {
		runs = append(runs, [2]int{edges[i-1], edges[i]})
	}
	for end := b.MinTokens; b.Unit != job.UnitLine && end <= len(p.tokens); end++ {
		runs = append(runs, [2]int{end - b.MinTokens, end})
	}
	return runs
}

func (p *page) key(run [2]int) string { return strings.Join(p.tokens[run[0]:run[1]], " ") }

func newBruteForce(options job.Spec, all []*page) bruteForce {
	b := bruteForce{options, all, map[string]place{}, map[string]int{}}
	merit := func(p *page) float64 {
		return map[string]float64{"longest": float64(len(p.tokens)), "max:score": p.Score}[options.Keep]
	}
	for _, p := range slices.SortedStableFunc(slices.Values(all), func(p, q *page) int { return cmp.Compare(merit(q), merit(p)) }) {
		for _, run := range b.runs(p) {
			if b.count[p.key(run)] == 0 {
				b.first[p.key(run)] = place{slices.Index(all, p), run[0]}
			}
			b.count[p.key(run)]++
		}
	}
	return b
}

// cut says which tokens of a document go, and for each where the runs that repeat it first stand.
func (b bruteForce) cut(doc int) (isCut []bool, sources [][]int64) {
	p := b.pages[doc]
	isCut, sources = make([]bool, len(p.tokens)), make([][]int64, len(p.tokens))
	for _, run := range b.runs(p) {
		first := b.first[p.key(run)]
		if b.count[p.key(run)] < b.MinCount || first.doc == doc && first.token+run[1]-run[0] > run[0] {
			continue
		}
		for i := run[0]; i < run[1]; i++ {
			sources[i] = append(sources[i], int64(first.doc))
		}
	}
	edges := p.units(map[string]unit{job.BoundaryToken: token, job.BoundarySentence: sentence, job.BoundaryLine: line, "": line}[b.Boundary])
	for i := 1; i < len(edges); i++ {
		isWhole := !slices.ContainsFunc(sources[edges[i-1]:edges[i]], func(docs []int64) bool { return len(docs) == 0 })
		for j := edges[i-1]; j < edges[i]; j++ {
			isCut[j] = isWhole
		}
	}
	return isCut, sources
}

func keptTexts(t *testing.T, out string) map[string]string {
	texts := map[string]string{}
	names, err := filepath.Glob(out + "/kept/*")
	Must(t, err)
	for _, name := range names {
		data, err := os.ReadFile(name)
		Must(t, err)
		for record := range strings.Lines(string(data)) {
			var doc Doc
			Must(t, json.Unmarshal([]byte(record), &doc))
			texts[doc.ID] = doc.Text
		}
	}
	return texts
}

// check holds one document's row, cuts and kept text against the rule.
func (b bruteForce) check(t *testing.T, r *Result, doc int, kept map[string]string) {
	t.Helper()
	p, row := b.pages[doc], r.Rows[doc]
	wantCut, sources := b.cut(doc)
	gotCut := make([]bool, len(p.tokens))
	var pieces []string
	var end int64
	for _, c := range r.Cuts {
		if c.Doc != int64(doc) {
			continue
		}
		first := len(plain.Tokens(p.Text[:c.Start]))
		if !slices.Equal(plain.Tokens(p.Text[c.Start:c.End]), p.tokens[first:first+int(c.Tokens)]) || c.ID != p.ID {
			t.Fatalf("%+v is not of whole tokens of %q", c, p.Text)
		}
		if !slices.Contains(sources[first], c.EarlierDoc) || c.EarlierID != b.pages[c.EarlierDoc].ID {
			t.Fatalf("%+v first stands in one of %v", c, sources[first])
		}
		for i := range int(c.Tokens) {
			gotCut[first+i] = true
		}
		pieces = append(pieces, p.Text[end:c.Start])
		end = c.End
	}
	if !slices.Equal(gotCut, wantCut) {
		t.Fatalf("of %q\ncut  %v\nwant %v", p.Text, gotCut, wantCut)
	}
	var left []string
	for i, token := range p.tokens {
		if !wantCut[i] {
			left = append(left, token)
		}
	}
	wantKeep := len(left) == len(p.tokens) || len(left) >= max(b.MinKept, 1)
	text, isKept := kept[p.ID]
	if row.Keep != wantKeep || isKept != wantKeep || row.TokensCut != int64(len(p.tokens)-len(left)) {
		t.Fatalf("%+v should have %d tokens left", row, len(left))
	}
	pieces = slices.DeleteFunc(append(pieces, p.Text[end:]), func(piece string) bool { return piece == "" })
	if isKept && (!slices.Equal(plain.Tokens(text), left) || text != strings.Join(pieces, "\n")) {
		t.Fatalf("of %q, kept %q, and not %q", p.Text, text, pieces)
	}
}

func TestEveryOptionEqualsBruteForce(t *testing.T) {
	var tokens, cut int64
	for seed := range uint64(120) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 18))
			trim.SetMaxDistinct(t, pick[int64](rng, 1, 3, 1024))
			all := pages(rng, 1+rng.IntN(60))
			var docs []Doc
			for _, p := range all {
				docs = append(docs, p.Doc)
			}
			spec := job.Spec{
				Kind: job.KindTrim, Inputs: []string{Folder(t, docs, 1+rng.IntN(3))}, WriteKept: true, Unit: pick(rng, job.UnitRun, job.UnitRun, job.UnitLine),
				Keep: pick(rng, "first", "longest", "max:score"), MinCount: pick(rng, 0, 0, 3, 6), MinKept: pick(rng, 0, 0, 15),
				Format: pick(rng, "arrow", "parquet", "jsonl", "csv"), ShardSize: pick[job.Size](rng, 0, 4<<10), Partitions: rng.IntN(4),
			}
			if spec.Unit == job.UnitRun {
				spec.MinTokens = pick(rng, 1, 2, 5, 8, 13, 25, 30)
				spec.Boundary = pick(rng, job.BoundarySentence, job.BoundaryLine, job.BoundaryToken)
			}
			r := Run(t, spec)
			b, kept := newBruteForce(r.Options, all), keptTexts(t, r.Options.Out)
			for doc := range all {
				b.check(t, r, doc, kept)
			}
			tokens += r.Trim.Tokens
			cut += r.Trim.TokensCut

			spec.ShardSize, spec.Partitions = 2<<10, 3
			Run(t, spec).WantSame(t, r)
		})
	}
	if cut < tokens/5 || cut > tokens*4/5 {
		t.Errorf("%d of %d tokens were cut, so the corpora test little", cut, tokens)
	}
}
