package dedup_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/kinds/dedup"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/text/plain"
	"github.com/minwise/minwise/job"
)

type page struct {
	ID    string `json:"id"`
	Site  string `json:"site,omitempty"`
	Title string `json:"title"`
	Text  string `json:"text"`
}

// shops returns products that are mostly their shop's text, with copies, edits and retitled
// versions of some, also on other sites and on none.
func shops(rng *rand.Rand, n int) (pages []page) {
	var templates [3][]string
	for i := range templates {
		for range 3 + rng.IntN(5) {
			templates[i] = append(templates[i], Words(rng, 5+rng.IntN(40)))
		}
	}
	for i := range n {
		site := rng.IntN(len(templates))
		lines := append([]string{Words(rng, 1+rng.IntN(3)), Words(rng, rng.IntN(25))}, templates[site][rng.IntN(2):]...)
		p := page{Site: fmt.Sprint("shop", site), Title: fmt.Sprint("product ", i), Text: strings.Join(lines, "\n")}
		if i > 0 && rng.IntN(3) == 0 {
			title := p.Title
			p = pages[rng.IntN(i)]
			p.Text = pick(rng, p.Text, p.Text+" "+Words(rng, 1), Words(rng, 1+rng.IntN(4))+"\n"+p.Text)
			p.Title = pick(rng, p.Title, title)
			p.Site = pick(rng, p.Site, p.Site, p.Site, "mirror", "")
		}
		p.ID = fmt.Sprint(i)
		pages = append(pages, p)
	}
	return pages
}

// A markedSet holds a page's shingles, and those of them that are its own.
type markedSet struct {
	page
	all, own map[string]bool
}

// markPages applies the rule as the manual states it. known holds the template lines of earlier
// runs by site and line, and gains those of these pages.
func markPages(pages []page, known map[[2]string]bool) (sets []markedSet) {
	titles := map[[2]string]map[string]bool{}
	for _, p := range pages {
		for _, line := range strings.Split(p.Text, "\n") {
			key := [2]string{p.Site, strings.TrimSpace(line)}
			if titles[key] == nil {
				titles[key] = map[string]bool{}
			}
			titles[key][p.Title] = true
			known[key] = known[key] || p.Site != "" && len(titles[key]) >= 3
		}
	}
	for _, p := range pages {
		var tokens []string
		var isOwn []bool
		for _, line := range strings.Split(p.Text, "\n") {
			for _, token := range plain.Tokens(line) {
				tokens, isOwn = append(tokens, token), append(isOwn, !known[[2]string{p.Site, strings.TrimSpace(line)}])
			}
		}
		s := markedSet{p, map[string]bool{}, map[string]bool{}}
		for i := 0; i+5 <= len(tokens); i++ {
			shingle := strings.Join(tokens[i:i+5], " ")
			s.all[shingle] = true
			if slices.Contains(isOwn[i:i+5], true) {
				s.own[shingle] = true
			}
		}
		sets = append(sets, s)
	}
	return sets
}

func (a markedSet) matches(b markedSet) bool {
	whole := plain.Resemblance(a.all, b.all)
	if whole < 0.8 || a.Site == "" || b.Site == "" || a.Title == b.Title {
		return whole >= 0.8
	}
	without := func(s, other markedSet) map[string]bool {
		own := maps.Clone(s.own)
		maps.DeleteFunc(own, func(shingle string, _ bool) bool { return other.all[shingle] && !other.own[shingle] })
		return own
	}
	ownA, ownB := without(a, b), without(b, a)
	return len(ownA)+len(ownB) > 0 && plain.Resemblance(ownA, ownB) >= 0.8
}

func pagesJob(t *testing.T, pages []page) job.Spec {
	var lines bytes.Buffer
	for _, p := range pages {
		Must(t, json.NewEncoder(&lines).Encode(p))
	}
	return job.Spec{Inputs: []string{Write(t, t.TempDir()+"/pages.jsonl", lines.Bytes())}, SiteField: "site", TitleField: "title", ShardSize: 40 << 10}
}

// judgeOwnText checks each removal, and returns the kept pages with how many of them match an earlier one.
func judgeOwnText(t *testing.T, r *Result, earlier, own []markedSet) (kept []markedSet, missed int) {
	t.Helper()
	kept = earlier
	first := map[string]markedSet{} // the first with some tokens and title stands for its copies
	for i, s := range own {
		tokens := strings.Join(plain.Tokens(s.Text), " ")
		if s.Site != "" {
			tokens += s.Title
		}
		if _, seen := first[tokens]; !seen {
			first[tokens] = s
		}
		if r.Rows[i].Keep {
			if slices.ContainsFunc(kept, s.matches) {
				missed++
			}
			kept = append(kept, s)
			continue
		}
		at := slices.IndexFunc(kept, func(k markedSet) bool { return k.ID == r.Rows[i].DuplicateOf })
		if at < 0 || !first[tokens].matches(kept[at]) {
			t.Fatalf("%+v was removed for %s, which it does not match", s.page, r.Rows[i].DuplicateOf)
		}
	}
	return kept, missed
}

func TestOwnTextEqualsBruteForce(t *testing.T) {
	var removed, missed, saved, loose int64
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 24))
			if seed%3 > 0 {
				dedup.SetLimits(t, 8, 6, 2)
			}
			if seed%3 == 2 {
				dedup.RebandAll(t, 1<<20)
			}
			pages, known := shops(rng, 260), map[[2]string]bool{}
			split := pick(rng, 2, 130, 258)
			var kept []markedSet
			var against []string
			for _, run := range [][]page{pages[:split], pages[split:]} {
				spec := pagesJob(t, run)
				spec.MaxPairs = new(2) // or no list would stay open
				spec.Against, spec.Partitions = against, 1+rng.IntN(5)
				r := Run(t, spec)
				var n int
				kept, n = judgeOwnText(t, r, kept, markPages(run, known))
				against = []string{r.Options.Out}
				removed += r.Removed
				for _, stage := range r.Stages {
					loose += stage.Counts["loose_documents"]
				}
				missed += int64(n)
			}
			spec := pagesJob(t, pages)
			spec.OwnText = new(false)
			saved += int64(len(kept)) - Run(t, spec).Kept
		})
	}
	if removed < 300 || saved < 300 || loose < 200 || 100*missed > removed {
		t.Errorf("%d were removed and %d missed, %d were loose, and the rule saved %d", removed, missed, loose, saved)
	}
}

// formLetters fills the blanks of one text, so that no shingle is rare and few letters match.
func formLetters(rng *rand.Rand, n, choices int) []Doc {
	words, texts := strings.Fields(Words(rng, 120)), make([]string, n)
	for i := range texts {
		for blank := range 12 {
			words[5+10*blank] = fmt.Sprintf("b%dv%d", blank, rng.IntN(choices))
		}
		texts[i] = strings.Join(words, " ")
	}
	return Texts(texts...)
}

func TestLongBandsFindWhatTheExactSearchDoes(t *testing.T) {
	dedup.SetLimits(t, 32, 16, 2)
	spec := job.Spec{Inputs: []string{Folder(t, formLetters(rand.New(rand.NewPCG(1, 2)), 2500, 3), 2)}, ShardSize: 300 << 10}
	exact := Run(t, spec)
	dedup.RebandAll(t, 1<<20)
	banded := Run(t, spec)
	if exact.Removed < 500 || banded.Recall >= exact.Recall || banded.Recall < 0.99 || 100*banded.Removed < 99*exact.Removed {
		t.Errorf("long bands remove %d with recall %v, and the exact search %d with %v", banded.Removed, banded.Recall, exact.Removed, exact.Recall)
	}
	spec.ShardSize, spec.Partitions = 100<<10, 7
	Run(t, spec).WantSame(t, banded)
}

func TestAGroupTooLargeToSearchIsCounted(t *testing.T) {
	dedup.SetLimits(t, 8, 6, 2)
	dedup.RebandAll(t, -1)
	// The head of the lists goes for a longer text, which its near-copies do not match. So one of them stays.
	rng := rand.New(rand.NewPCG(3, 4))
	base := Words(rng, 200)
	texts := []string{base + " " + Words(rng, 45), base}
	for range 100 {
		texts = append(texts, Edit(rng, base, 1))
	}
	r := Run(t, job.Spec{Inputs: []string{Folder(t, Texts(texts...), 1)}, MaxPairs: new(1)})
	r.WantWarning(t, "only a part of their group")
}
