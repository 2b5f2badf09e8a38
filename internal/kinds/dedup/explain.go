package dedup

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
)

// shownDuplicates is how many members of a kept document's cluster an explanation lists.
const shownDuplicates = 10

// shownStretches is how many parts of a template it shows.
const shownStretches = 20

// A story is what deduplication made of one document.
type story struct {
	ClusterSize int64 `json:"cluster_size"`
	// DuplicateOf is the kept document of a removed one.
	DuplicateOf *report.Ref `json:"duplicate_of,omitempty"`
	Similarity  *float64    `json:"similarity,omitempty"`
	// OwnSimilarity is set if the two had to match on their own text too. Text is that of the
	// document, with what is not its own marked.
	OwnSimilarity *float64         `json:"own_similarity,omitempty"`
	Text          []report.Stretch `json:"own_text,omitempty"`
	// Exact is false if Similarity is an estimate.
	Exact bool          `json:"exact"`
	Diff  []report.Span `json:"diff,omitempty"`
	// Duplicates lists the first of those removed for a kept document.
	Duplicates []report.Ref `json:"duplicates,omitempty"`

	verdict   *report.Verdict
	threshold float64
}

func explain(r *report.Result, verdicts []*report.Verdict) ([]report.Story, error) {
	stories, byDoc := report.NewStories(verdicts, func(v *report.Verdict) *story { return &story{verdict: v, threshold: r.Spec.Threshold} })
	var head table.DocumentHead
	var d Document
	err := r.Each(table.Documents, table.Join(&head, &d), func() {
		if kept := byDoc[d.DuplicateOfDoc]; kept != nil && d.HasDuplicate && !d.InEarlier && len(kept.Duplicates) < shownDuplicates {
			kept.Duplicates = append(kept.Duplicates, report.RefOf(&head))
		}
		s := byDoc[head.Doc]
		if s == nil {
			return
		}
		s.ClusterSize = d.ClusterSize
		if d.HasDuplicate {
			s.DuplicateOf = &report.Ref{ID: string(d.DuplicateOf), Doc: d.DuplicateOfDoc, In: string(d.DuplicateIn)}
		}
		if d.HasSimilarity {
			s.Similarity, s.Exact = new(d.Similarity), r.Spec.Verify == job.VerifyExact
		}
	})
	for i := 0; err == nil && i < min(len(verdicts), report.FetchedRows); i++ {
		err = byDoc[verdicts[i].Doc].compare(r)
	}
	return stories, err
}

func eachEarlierCopy(r *report.Result, visit func(removed, kept report.Ref)) error {
	var head table.DocumentHead
	var d Document
	return r.Each(table.Documents, table.Join(&head, &d), func() {
		if d.InEarlier {
			visit(report.RefOf(&head), report.Ref{ID: string(d.DuplicateOf), Doc: d.DuplicateOfDoc, In: string(d.DuplicateIn)})
		}
	})
}

// readMarked returns a document's text with its template, if the text is still there.
func readMarked(r *report.Result, ref *report.Ref) (m markedText, ok bool, err error) {
	ok = r.Read(ref, func(holder *plan.Result, place documents.Place, record *corpus.Record) {
		record.Text = bytes.Clone(record.Text)
		m.text = record.Text
		if usesOwnText(&holder.Spec) {
			var lines template
			lines, err = readTemplate(r.Ctx, r.Store, holder, place.Shard)
			m.mark(&place.Document, record, lines)
		}
	})
	return m, ok, err
}

// compare marks the document's template, and works out its resemblances again from the two texts.
func (s *story) compare(r *report.Result) error {
	if s.DuplicateOf == nil && !usesOwnText(&r.Spec) {
		return nil
	}
	own, ok, err := readMarked(r, &s.verdict.Ref)
	if !ok || err != nil {
		return err
	}
	if len(own.spans) > 0 {
		s.Text = report.Mark(string(own.text), own.spans, shownStretches)
	}
	if s.DuplicateOf == nil {
		return nil
	}
	kept, ok, err := readMarked(r, s.DuplicateOf)
	if !ok || err != nil {
		return err
	}
	model, err := r.Model()
	if err != nil {
		return err
	}
	var indexes [2]exact.Index
	var sets [2][]uint64
	var marks [2]exact.Marks
	for i, m := range []markedText{kept, own} {
		sets[i], marks[i], _ = (&shingler{tokens: &documents.Tokenizer{Tokenizer: text.Tokenizer{Model: model}}, width: r.Spec.Shingle}).shingles(m)
		sets[i] = indexes[i].CompactMarked(sets[i], &marks[i])
	}
	if marks[0].NeedsOwnMatch(marks[1]) {
		s.OwnSimilarity = new(indexes[0].OwnResemblance(marks[0], memory.Bytes(sets[1]), marks[1], 0))
	}
	s.Similarity, s.Exact = new(sketch.NewSet(sets[0]).Resemblance(sketch.NewSet(sets[1]))), true
	s.Diff = report.DiffWords(string(kept.text), string(own.text), 20000)
	return nil
}

// Leads implements report.Leader.
func (s *story) Leads() *report.Ref { return s.DuplicateOf }

// Print implements report.Story.
func (s *story) Print(w io.Writer, colour bool) {
	if s.DuplicateOf == nil {
		s.printKept(w)
	} else {
		s.printRemoved(w, colour)
	}
	if s.Text != nil {
		fmt.Fprintln(w, "\n  Its text, with the [[template or system turns]] that are not its own:")
	}
	for i := range s.Text {
		fmt.Fprintf(w, "    %s\n", report.MarkedText(s.Text[i:i+1], "[[", "]]", colour))
	}
}

func (s *story) printKept(w io.Writer) {
	switch {
	case s.verdict.Tokens == 0:
		fmt.Fprintln(w, "  A document without tokens is always kept.")
	case s.ClusterSize == 1 && !s.verdict.Compared:
		fmt.Fprintln(w, "  Its own text is in doubt, so it is never compared as a near-duplicate.")
	case s.ClusterSize == 1:
		fmt.Fprintf(w, "  No kept document before it was found to reach resemblance %v, and none was removed for it.\n", s.threshold)
	default:
		fmt.Fprintf(w, "  It stands for %s:\n", display.Counted(s.ClusterSize-1, "removed document"))
	}
	for _, duplicate := range s.Duplicates {
		fmt.Fprintf(w, "    %s (%s)\n", display.Safe(duplicate.ID), duplicate.Place())
	}
	if more := s.ClusterSize - 1 - int64(len(s.Duplicates)); more > 0 {
		fmt.Fprintf(w, "    and %s more\n", display.Count(more))
	}
}

func (s *story) printRemoved(w io.Writer, colour bool) {
	kept := s.DuplicateOf
	fate := "was kept in " + cmp.Or(kept.In, "this result")
	if s.verdict.Then != nil {
		fate = "a later step removed"
	}
	fmt.Fprintf(w, "  It duplicates %s, which %s.\n  That is %s.\n", display.Safe(kept.ID), display.Safe(fate), kept.Place())
	if s.Similarity == nil {
		fmt.Fprintln(w, "  They are joined through a chain of matches.")
	} else {
		fmt.Fprintf(w, "  Their %s resemblance is %.4f, and the threshold is %v.\n", map[bool]string{true: "exact", false: "estimated"}[s.Exact], *s.Similarity, s.threshold)
	}
	if s.OwnSimilarity != nil {
		fmt.Fprintf(w, "  On their own text, it is %.4f.\n", *s.OwnSimilarity)
	}
	if !s.verdict.Compared {
		fmt.Fprintln(w, "  Their own text is in doubt, but they have the same title.")
	}
	if slices.ContainsFunc(s.Diff, func(span report.Span) bool { return span.In == "a" || span.In == "b" }) {
		fmt.Fprint(w, "\n  Words [-only in the kept one-] and {+only in the removed one+}:\n")
		report.PrintDiff(w, s.Diff, colour)
	} else if s.Diff != nil {
		fmt.Fprintln(w, "  Their words are the same.")
	}
}
