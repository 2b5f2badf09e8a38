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

// A writer is the state of one write task.
type writer struct {
	numbers  *documents.Map
	cuts     *engine.Stream[labelledCut]
	removals *removalReader
	row      *Document
	cutRow   Cut
	cutRows  interface{ Write() error }
	spans    []documents.Span
	sum      job.TrimSummary
}

// write makes a shard's part of cuts/, and gives the outcome of each document.
func (t task) write(row *Document) (_ documents.Decider, err error) {
	w := &writer{row: row, numbers: t.Map}
	w.cuts, err = t.labelCuts()
	if err != nil {
		return nil, err
	}
	w.removals, err = t.openRemovals(removals)
	if err != nil {
		return nil, err
	}
	w.cutRows, err = t.NewLazyTable(CutsTable, &w.cutRow)
	if err != nil {
		return nil, err
	}
	t.Defer(func() error {
		for name, n := range summaryCounts(&w.sum) {
			t.Count(name, *n)
		}
		return nil
	})
	return w.decide, nil
}

func (w *writer) decide(c *documents.Cursor, outcome *documents.Outcome) error {
	w.row.TokensCut, w.spans = 0, w.spans[:0]
	for in := w.cuts; in.More && in.Head.doc == c.Doc; in.Advance() {
		cut := in.Head
		earlierDoc, earlierIn := w.numbers.Place(cut.earlierDoc)
		w.cutRow = Cut{
			Doc: c.Number(), ID: c.ID(), Start: int64(cut.printed.Start), End: int64(cut.printed.End), Tokens: cut.tokens,
			EarlierDoc: earlierDoc, EarlierID: cut.earlierID, EarlierIn: []byte(earlierIn), InEarlier: earlierIn != "",
		}
		if err := w.cutRows.Write(); err != nil {
			return err
		}
		w.spans = append(w.spans, cut.Span)
		w.row.TokensCut += cut.tokens
		w.sum.BytesCut += int64(cut.End - cut.Start)
	}
	w.sum.Tokens += c.Tokens
	w.sum.TokensCut += w.row.TokensCut
	w.sum.Cuts += int64(len(w.spans))
	w.sum.DocumentsCut += min(int64(len(w.spans)), 1)

	r, isRemoved := w.removals.find(c.Doc)
	if isRemoved {
		w.sum.TokensLost += c.Tokens - w.row.TokensCut
		w.sum.NewTokensLost += r.newTokens
	}
	switch r.reason {
	case underMinKept:
		w.sum.RemovedShort++
	case overMaxCut:
		w.sum.RemovedOverMaxCut++
	}
	outcome.Keep, outcome.Cuts, outcome.TokensCut = !isRemoved, w.spans, w.row.TokensCut
	return nil
}

// summaryCounts names the counts of the write stage that add up to a summary.
func summaryCounts(s *job.TrimSummary) map[string]*int64 {
	return map[string]*int64{
		"tokens": &s.Tokens, "tokens_cut": &s.TokensCut, "bytes_cut": &s.BytesCut, "cuts": &s.Cuts, "documents_cut": &s.DocumentsCut,
		"removed_short": &s.RemovedShort, "removed_over_max_cut": &s.RemovedOverMaxCut,
		"tokens_lost": &s.TokensLost, "new_tokens_lost": &s.NewTokensLost,
	}
}

var errNoSource = errors.New("a cut's source has no id")

// labelCuts returns the shard's cuts with the documents that they name, in order of document.
func (t task) labelCuts() (*engine.Stream[labelledCut], error) {
	copies, err := firstCopies.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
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
		for copies.More && copies.Head.source.compare(c.source) < 0 {
			copies.Advance()
		}
		if !copies.More || copies.Head.source != c.source {
			return nil, errNoSource
		}
		labelled.Add(labelledCut{c.doc, c.Span, c.printed, c.tokens, copies.Head.doc, copies.Head.id})
	}
	if err := in.Err(); err != nil {
		return nil, err
	}
	return labelled, labelled.Start()
}

// conclude adds what was cut to a summary, and stores the most repeated passages for reports.
func conclude(t *documents.Task, y *documents.Tally) error {
	y.Trim = new(job.TrimSummary)
	for name, n := range summaryCounts(y.Trim) {
		*n = y.Count(documents.WriteStage, name)
	}
	removed := y.Trim.RemovedShort + y.Trim.RemovedOverMaxCut
	y.Warn(removed > 0, "%s also removed documents (%d) with tokens that were not cut (%d), of which %d are new text",
		limitsOf(t.Spec), removed, y.Trim.TokensLost, y.Trim.NewTokensLost)

	if len(t.Plan.Earlier) > 0 {
		lost := y.Count(surveyStage, documents.CountUnverifiable) + y.Count(recallStage, documents.CountUnverifiable)
		y.Warn(lost > 0, "nothing was trimmed against some documents of earlier runs (%d), because their object is gone or was replaced, such as %s",
			lost, cmp.Or(y.Note(surveyStage, documents.CountUnverifiable), y.Note(recallStage, documents.CountUnverifiable)))
	}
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
