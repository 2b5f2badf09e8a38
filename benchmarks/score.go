package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A verdict is what the judge says of a result.
type verdict struct {
	Removed    int     `json:"removed"`
	Lost       int     `json:"removed_wrongly"` // removed, though no kept document reaches the threshold
	Left       int     `json:"duplicates_left"`
	FalsePairs int     `json:"pairs_false"`
	PairRecall float64 `json:"pair_recall"`
}

func (v verdict) lostPercent() float64 { return 100 * float64(v.Lost) / float64(max(v.Removed, 1)) }

func (v verdict) lost() string {
	return fmt.Sprintf("%d of %d (%.2f%%)", v.Lost, v.Removed, v.lostPercent())
}

// judge compares a result in JSON Lines with the exact resemblances of a corpus. Both paths must be absolute.
func judge(result, corpus, threshold string) (v verdict) {
	scored := measure(nil, "go", "-C", filepath.Join(shared, "tools", "judge"), "run", ".", "-threshold", threshold, "-out", result, corpus)
	check(json.Unmarshal([]byte(scored.output), &v))
	return v
}

// judgeCrawl counts the pages of which no kept one has even half, and the kept ones that are alike at 0.9.
func judgeCrawl(result, crawl string) verdict {
	content := filepath.Join(crawl, "content")
	v := judge(result, content, "0.5")
	v.Left = judge(result, content, "0.9").Left
	return v
}

// writeDecisions turns a peer's list of removals into the documents/ table that the judge reads.
// Its arguments are the corpus, the list and the result's folder.
func writeDecisions(args []string) {
	corpus, list, folder := args[0], args[1], filepath.Join(args[2], "documents")
	removed := map[string]bool{}
	for line := range strings.Lines(string(get(os.ReadFile(list)))) {
		removed[strings.TrimSuffix(line, "\n")] = true
	}
	check(os.MkdirAll(folder, 0o777))
	out, finish := create(filepath.Join(folder, "all.jsonl"), false)
	rows := json.NewEncoder(out)
	eachPage(corpus, func(p page) {
		check(rows.Encode(map[string]any{"id": p.ID, "keep": !removed[p.ID]}))
		delete(removed, p.ID)
	})
	finish()
	if len(removed) > 0 {
		check(fmt.Errorf("%s has %d ids that are not in %s", list, len(removed), corpus))
	}
}
