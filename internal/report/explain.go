package report

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
)

// Of an id with very many rows, only the first get their texts fetched.
const (
	diffedRows      = 20
	shownDuplicates = 10
)

// An Explanation tells what became of every document with one id.
type Explanation struct {
	Kind      string    `json:"kind"`
	Rows      []Verdict `json:"rows"`
	Threshold float64   `json:"threshold"`
	Notes     []string  `json:"notes,omitempty"`
}

// A Verdict is what became of one document.
type Verdict struct {
	Ref
	Tokens      int64 `json:"tokens"`
	Keep        bool  `json:"keep"`
	ClusterSize int64 `json:"cluster_size"`
	// DuplicateOf is the kept document of a removed one.
	DuplicateOf *Ref     `json:"duplicate_of,omitempty"`
	Similarity  *float64 `json:"similarity,omitempty"`
	// Exact is false if Similarity is an estimate.
	Exact bool   `json:"exact"`
	Diff  []Span `json:"diff,omitempty"`
	// Duplicates lists the first of those removed for a kept document.
	Duplicates []Ref `json:"duplicates,omitempty"`

	// These are for job.KindTrim. Text has the cuts marked.
	TokensCut int64     `json:"tokens_cut,omitempty"`
	Cuts      []Cut     `json:"cuts,omitempty"`
	Text      []Stretch `json:"text,omitempty"`

	// These are for job.KindDecontaminate. Hits lists the first.
	HitCount int64 `json:"hit_count,omitempty"`
	Hits     []Hit `json:"hits,omitempty"`
}

func refOf(d *table.DocumentHead) Ref {
	return Ref{ID: string(d.ID), Doc: d.Doc, Source: string(d.Source), Row: d.Row}
}

// Explain finds the documents with an id.
func Explain(ctx context.Context, store storage.Store, out, id string) (*Explanation, error) {
	b, err := open(ctx, store, out)
	if err != nil {
		return nil, err
	}
	e := &Explanation{Kind: b.result.Spec.Kind, Threshold: b.result.Spec.Threshold}
	switch e.Kind {
	case job.KindTrim:
		err = b.explainCuts(e, id)
	case job.KindDecontaminate:
		err = b.explainHits(e, id)
	default:
		err = b.explainDuplicates(e, id)
	}
	if err == nil && e.Rows == nil {
		err = fmt.Errorf("%s has no document with the id %q: the ids are in its documents/ table", out, id)
	}
	e.Notes = b.notes
	return e, cmp.Or(err, ctx.Err())
}

// row returns the row of a document, or nil if it is not one of those explained.
func (e *Explanation) row(doc int64) *Verdict {
	i, found := slices.BinarySearchFunc(e.Rows, doc, func(v Verdict, doc int64) int { return cmp.Compare(v.Doc, doc) })
	if !found {
		return nil
	}
	return &e.Rows[i]
}

func (b *builder) explainDuplicates(e *Explanation, id string) error {
	var d table.Document
	err := b.each(plan.DocumentsTable, &d, func() {
		if string(d.ID) != id {
			return
		}
		v := Verdict{Ref: refOf(&d.DocumentHead), Tokens: d.Tokens, Keep: d.Keep, ClusterSize: d.ClusterSize}
		if !d.Keep {
			v.DuplicateOf = &Ref{ID: string(d.DuplicateOf), Doc: d.DuplicateOfDoc, In: string(d.DuplicateIn)}
		}
		if d.HasSimilarity {
			v.Similarity, v.Exact = new(d.Similarity), b.result.Spec.Verify == job.VerifyExact
		}
		e.Rows = append(e.Rows, v)
	})
	if err == nil && slices.ContainsFunc(e.Rows, func(v Verdict) bool { return v.Keep && v.ClusterSize > 1 }) {
		err = b.each(plan.DocumentsTable, &d, func() {
			if kept := e.row(d.DuplicateOfDoc); kept != nil && !d.Keep && !d.InEarlier && len(kept.Duplicates) < shownDuplicates {
				kept.Duplicates = append(kept.Duplicates, refOf(&d.DocumentHead))
			}
		})
	}
	for i, diffed := 0, 0; err == nil && i < len(e.Rows) && diffed < diffedRows; i++ {
		if !e.Rows[i].Keep {
			err = b.compare(&e.Rows[i])
			diffed++
		}
	}
	return err
}

// compare works out the resemblance again from the two texts, if they are there.
func (b *builder) compare(v *Verdict) error {
	kept, hasKept := b.text(v.DuplicateOf)
	removed, ok := b.text(&v.Ref)
	model, err := b.result.Model()
	if err != nil || !ok || !hasKept {
		return err
	}
	tokenizer := text.Tokenizer{Model: model}
	set := func(document string) sketch.Set {
		tokens, _ := tokenizer.Hashes(nil, []byte(document))
		return sketch.NewSet(text.Shingles(tokens, b.result.Spec.Shingle))
	}
	v.Similarity, v.Exact = new(set(kept).Resemblance(set(removed))), true
	v.Diff = diffWords(kept, removed, 20000)
	return nil
}

func (r Ref) place() string {
	if r.Source == "" {
		return fmt.Sprintf("doc %d", r.Doc)
	}
	return display.Safe(fmt.Sprintf("doc %d, record %d of %s", r.Doc, r.Row, r.Source))
}

// Print writes the explanation for a terminal.
func (e *Explanation) Print(w io.Writer, colour bool) {
	if len(e.Rows) > 1 {
		fmt.Fprintf(w, "%s have this id.\n\n", display.Counted(len(e.Rows), "document"))
	}
	for i, v := range e.Rows {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "%s was %s.\n  It is %s, with %s.\n", display.Safe(v.ID), map[bool]string{true: "kept", false: "removed"}[v.Keep], v.place(), display.Counted(v.Tokens, "token"))
		switch {
		case e.Kind == job.KindTrim:
			v.printCuts(w, colour)
		case e.Kind == job.KindDecontaminate:
			v.printHits(w, colour)
		case v.Keep:
			e.printKept(w, v)
		default:
			e.printRemoved(w, v, colour)
		}
	}
	for _, note := range e.Notes {
		fmt.Fprintf(w, "\nWarning: %s.\n", display.Safe(note))
	}
}

func (e *Explanation) printKept(w io.Writer, v Verdict) {
	switch {
	case v.Tokens == 0:
		fmt.Fprintln(w, "  A document without tokens is always kept.")
	case v.ClusterSize == 1:
		fmt.Fprintf(w, "  No kept document before it was found to reach resemblance %v, and none was removed for it.\n", e.Threshold)
	default:
		fmt.Fprintf(w, "  It stands for %s:\n", display.Counted(v.ClusterSize-1, "removed document"))
	}
	for _, duplicate := range v.Duplicates {
		fmt.Fprintf(w, "    %s (%s)\n", display.Safe(duplicate.ID), duplicate.place())
	}
	if more := v.ClusterSize - 1 - int64(len(v.Duplicates)); more > 0 {
		fmt.Fprintf(w, "    and %s more\n", display.Count(more))
	}
}

func (e *Explanation) printRemoved(w io.Writer, v Verdict, colour bool) {
	kept := v.DuplicateOf
	fmt.Fprintf(w, "  It duplicates %s, which was kept in %s.\n  That is %s.\n", display.Safe(kept.ID), display.Safe(cmp.Or(kept.In, "this result")), kept.place())
	if v.Similarity == nil {
		fmt.Fprintln(w, "  They are joined through a chain of matches.")
	} else {
		fmt.Fprintf(w, "  Their %s resemblance is %.4f, and the threshold is %v.\n", map[bool]string{true: "exact", false: "estimated"}[v.Exact], *v.Similarity, e.Threshold)
	}
	if slices.ContainsFunc(v.Diff, func(s Span) bool { return s.In == "a" || s.In == "b" }) {
		fmt.Fprint(w, "\n  Words [-only in the kept one-] and {+only in the removed one+}:\n")
		printDiff(w, v.Diff, colour)
	} else if v.Diff != nil {
		fmt.Fprintln(w, "  Their words are the same.")
	}
}
