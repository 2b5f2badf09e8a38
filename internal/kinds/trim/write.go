package trim

import (
	"cmp"
	"encoding/json"
	"errors"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/job"
)

// write makes a shard's part of cuts/, and removes the documents of which too little is left.
func (t task) write(row *Document) (documents.Decider, error) {
	in, err := t.labelCuts()
	if err != nil {
		return nil, err
	}
	var cutRow Cut
	cutRows, err := t.NewLazyTable(CutsTable, &cutRow)
	if err != nil {
		return nil, err
	}
	var sum job.TrimSummary
	t.Defer(func() error {
		for name, n := range summaryCounts(&sum) {
			t.Count(name, *n)
		}
		return nil
	})
	var spans []documents.Span
	return func(c *documents.Cursor) (documents.Outcome, error) {
		row.TokensCut = 0
		for spans = spans[:0]; in.More && in.Head.doc == c.Doc; in.Advance() {
			cut := in.Head
			cutRow = Cut{Doc: c.Doc, ID: c.ID(), Start: int64(cut.Start), End: int64(cut.End), Tokens: cut.tokens, EarlierDoc: cut.source.doc, EarlierID: cut.source.id}
			if err := cutRows.Write(); err != nil {
				return documents.Outcome{}, err
			}
			spans = append(spans, cut.Span)
			row.TokensCut += cut.tokens
			sum.BytesCut += int64(cut.End - cut.Start)
		}
		sum.Tokens += c.Tokens
		if len(spans) == 0 {
			return documents.Outcome{Keep: true}, nil
		}
		sum.Cuts += int64(len(spans))
		sum.DocumentsCut++
		sum.TokensCut += row.TokensCut
		left := c.Tokens - row.TokensCut
		if left > 0 && left < int64(t.Spec.MinKept) {
			sum.RemovedShort++
			sum.TokensLost += left
		}
		return documents.Outcome{Keep: left >= int64(max(t.Spec.MinKept, 1)), Cuts: spans, TokensCut: row.TokensCut}, nil
	}, nil
}

// summaryCounts names the counts of the write stage that add up to a summary.
func summaryCounts(s *job.TrimSummary) map[string]*int64 {
	return map[string]*int64{
		"tokens": &s.Tokens, "tokens_cut": &s.TokensCut, "bytes_cut": &s.BytesCut, "cuts": &s.Cuts, "documents_cut": &s.DocumentsCut,
		"removed_short": &s.RemovedShort, "tokens_lost": &s.TokensLost,
	}
}

var errNoSource = errors.New("a cut's source has no id")

// labelCuts returns the shard's cuts with the ids of their sources, in order of document.
func (t task) labelCuts() (*engine.Stream[labelledCut], error) {
	ids, err := sourceIDs.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return nil, err
	}
	in, err := cutsBySource.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	labelled := labelledCuts.NewStream(t.Attempt, engine.QuarterOfMemory)
	for in.Next() {
		c := in.Value()
		for ids.More && ids.Head.doc < c.source.doc {
			ids.Advance()
		}
		if !ids.More || ids.Head.doc != c.source.doc {
			return nil, errNoSource
		}
		labelled.Add(labelledCut{c.doc, c.Span, c.tokens, ids.Head})
	}
	return labelled, cmp.Or(in.Err(), labelled.Start())
}

// conclude adds what was cut to a summary, and stores the most repeated passages for reports.
func conclude(t *documents.Task, y *documents.Tally) error {
	y.Trim = new(job.TrimSummary)
	for name, n := range summaryCounts(y.Trim) {
		*n = y.Count(documents.WriteStage, name)
	}
	y.Warn(y.Trim.RemovedShort > 0, "--min-kept %d also removed documents (%d) with tokens that stand nowhere earlier or were not cut (%d)",
		t.Spec.MinKept, y.Trim.RemovedShort, y.Trim.TokensLost)

	commits, err := t.Commits(labelStage)
	if err != nil {
		return err
	}
	list := passageList{FormatVersion: job.FormatVersion}
	for _, c := range commits {
		var most []repeatedPassage
		if err := json.Unmarshal(c.Detail, &most); err != nil {
			return err
		}
		list.Passages = mostRepeated(append(list.Passages, most...))
	}
	y.Files[t.Plan.OwnFile(passagesFile)] = objects.Encode(list)
	return nil
}
