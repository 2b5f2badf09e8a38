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
	"unicode/utf8"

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
	paragraph
)

// A page is a document whose tokens and units are known from how it was made.
type page struct {
	Doc
	tokens []string
	starts []unit
	// gaps holds the text before each token.
	gaps []string
}

var gaps = [...][]string{
	token:     {" ", " ", " ", ", ", "  ", " - ", ".", " (", ") ", "\u00a0"},
	sentence:  {". ", "! ", "?\" ", "。", "। "},
	line:      {".\n", "!\r\n", ".\u2028"},
	paragraph: {".\n\n", ".\r\n\r\n", ".\n \n* "},
}

func (p *page) add(rng *rand.Rand, word string, start unit) {
	gap := ""
	if len(p.tokens) > 0 {
		gap = pick(rng, gaps[start]...)
	}
	p.gaps = append(p.gaps, gap)
	p.Text += gap + pick(rng, word, word, strings.ToUpper(word))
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
				start := pick(rng, token, token, token, token, token, token, sentence, line, paragraph)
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

// blocks is units for --boundary paragraph. The generated pages have no headings.
func (p *page) blocks() []int {
	edges := p.units(paragraph)
	if len(edges) <= 2 {
		edges = p.units(line)
	}
	var open []int
	for i, gap := range p.gaps {
		if gap == " (" {
			open = append(open, i)
		} else if gap == ") " && len(open) > 0 {
			edges = slices.DeleteFunc(edges, func(edge int) bool { return edge > open[len(open)-1] && edge < i })
			open = open[:len(open)-1]
		}
	}
	return edges
}

type place struct{ doc, token int }

// A bruteForce applies the rule with a map of every run.
type bruteForce struct {
	job.Spec
	pages []*page
	// copies lists the places of each run, in keep order.
	copies map[string][]place
	order  []int
	// isSource says which documents may hold a first copy.
	isSource []bool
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
	b := bruteForce{options, all, map[string][]place{}, make([]int, len(all)), slices.Repeat([]bool{true}, len(all))}
	merit := func(p *page) float64 {
		return map[string]float64{"longest": float64(len(p.tokens)), "max:score": p.Score}[options.Keep]
	}
	for i, p := range slices.SortedStableFunc(slices.Values(all), func(p, q *page) int { return cmp.Compare(merit(q), merit(p)) }) {
		doc := slices.Index(all, p)
		b.order[doc] = i
		for _, run := range b.runs(p) {
			b.copies[p.key(run)] = append(b.copies[p.key(run)], place{doc, run[0]})
		}
	}
	for round := 0; round < 3 && (b.MinKept > 0 || b.MaxCut > 0); round++ {
		stays := make([]bool, len(all))
		for doc := range all {
			stays[doc] = b.stays(b.cut(doc))
		}
		b.isSource = stays
	}
	return b
}

// sources gives, for each token of a document, its places in the first copies of the runs that repeat it.
func (b bruteForce) sources(doc int) [][]place {
	p := b.pages[doc]
	sources := make([][]place, len(p.tokens))
	for _, run := range b.runs(p) {
		copies := b.copies[p.key(run)]
		i := slices.IndexFunc(copies, func(at place) bool { return b.isSource[at.doc] || at.doc == doc && at == copies[0] })
		if i < 0 || len(copies) < b.MinCount {
			continue
		}
		first := copies[i]
		if b.order[first.doc] > b.order[doc] || first.doc == doc && first.token+run[1]-run[0] > run[0] {
			continue
		}
		for i := run[0]; i < run[1]; i++ {
			sources[i] = append(sources[i], place{first.doc, first.token + i - run[0]})
		}
	}
	return sources
}

// cut says which tokens of a document go.
func (b bruteForce) cut(doc int) []bool {
	p, sources := b.pages[doc], b.sources(doc)
	isCut := make([]bool, len(p.tokens))
	edges := p.units(map[string]unit{job.BoundaryToken: token, job.BoundarySentence: sentence, job.BoundaryLine: line, "": line}[b.Boundary])
	if b.Boundary == job.BoundaryParagraph {
		edges = p.blocks()
	}
	for i := 1; i < len(edges); i++ {
		isWhole := !slices.ContainsFunc(sources[edges[i-1]:edges[i]], func(places []place) bool { return len(places) == 0 })
		for j := edges[i-1]; j < edges[i]; j++ {
			isCut[j] = isWhole
		}
	}
	for first, end := range ranges(isCut) {
		isStray := b.Boundary == job.BoundaryParagraph && 2*(end-first) < b.MinTokens
		if first > 0 && end < len(isCut) && (b.Edges || isStray) {
			clear(isCut[first:end])
		}
	}
	return isCut
}

// ranges gives the end of each longest range of true values, by its start.
func ranges(values []bool) map[int]int {
	ends, first := map[int]int{}, 0
	for i, value := range values {
		if value {
			ends[first] = i + 1
		} else {
			first = i + 1
		}
	}
	return ends
}

func count(values []bool) (n int) {
	for first, end := range ranges(values) {
		n += end - first
	}
	return n
}

func (b bruteForce) stays(isCut []bool) bool {
	cut := count(isCut)
	return cut == 0 || len(isCut)-cut >= max(b.MinKept, 1) && (b.MaxCut == 0 || float64(cut)/float64(len(isCut)) <= b.MaxCut)
}

// leadsTo reports whether a token's sources lead to a document, through any of which nothing is left.
func (b bruteForce) leadsTo(from place, doc int, seen map[place]bool) bool {
	if seen[from] {
		return false
	}
	seen[from] = true
	return slices.ContainsFunc(b.sources(from.doc)[from.token], func(source place) bool {
		return source.doc == doc || !slices.Contains(b.cut(source.doc), false) && b.leadsTo(source, doc, seen)
	})
}

func splitsSomething(text string, at int64) bool {
	return !utf8.ValidString(text[:at]) || strings.HasSuffix(text[:at], "\r") && strings.HasPrefix(text[at:], "\n")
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
	wantCut, sources := b.cut(doc), b.sources(doc)
	wantKeep := b.stays(wantCut)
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
		if splitsSomething(p.Text, c.Start) || splitsSomething(p.Text, c.End) {
			t.Fatalf("%+v splits a character or a CRLF of %q", c, p.Text)
		}
		earlier := r.Rows[c.EarlierDoc]
		if !earlier.Keep || c.EarlierID != earlier.ID || !b.leadsTo(place{doc, first}, int(c.EarlierDoc), map[place]bool{}) {
			t.Fatalf("%+v names %+v, and its sources are %v", c, earlier, sources[first])
		}
		for i := range int(c.Tokens) {
			gotCut[first+i] = true
		}
		pieces = append(pieces, p.Text[end:c.Start])
		end = c.End
	}
	// A removed document cannot be named, so it has no cuts of what it repeats of itself.
	for first, end := range ranges(wantCut) {
		if !wantKeep && !gotCut[first] && slices.ContainsFunc(sources[first], func(source place) bool { return source.doc == doc }) {
			clear(wantCut[first:end])
		}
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
	for seed := range uint64(160) {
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
				Keep: pick(rng, "first", "longest", "max:score"), MinCount: pick(rng, 0, 0, 3, 6), MinKept: pick(rng, 0, 0, 0, 15),
				MaxCut: pick(rng, 0, 0, 0, 0.3, 0.7), Edges: rng.IntN(5) == 0,
				Format: pick(rng, "arrow", "parquet", "jsonl", "csv"), ShardSize: pick[job.Size](rng, 0, 4<<10), Partitions: rng.IntN(4),
			}
			if spec.Unit == job.UnitRun {
				spec.MinTokens = pick(rng, 1, 2, 5, 8, 13, 25, 30)
				spec.Boundary = pick(rng, job.BoundaryParagraph, job.BoundarySentence, job.BoundaryLine, job.BoundaryToken)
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
