package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Ref names a document of this result or an earlier one.
type Ref struct {
	ID  string `json:"id"`
	Doc int64  `json:"doc"`
	// In is the earlier result that holds it, if any.
	In     string `json:"in,omitempty"`
	Source string `json:"source,omitempty"`
	Row    int64  `json:"row,omitempty"`
}

// RefOf names the document of a row.
func RefOf(d *table.DocumentHead) Ref {
	return Ref{ID: string(d.ID), Doc: d.Doc, Source: string(d.Source), Row: d.Row}
}

// Name returns the id for a terminal, with the earlier result that holds it.
func (r Ref) Name() string { return display.Safe(r.ID + When(r.In != "", " (in %s)", r.In)) }

// Place says for a terminal where the document is.
func (r Ref) Place() string {
	if r.Source == "" {
		return fmt.Sprintf("doc %d", r.Doc)
	}
	return display.Safe(fmt.Sprintf("doc %d, record %d of %s", r.Doc, r.Row, r.Source))
}

// A Result is a finished job whose tables and documents a report reads. A text that cannot be
// found becomes a note, since the rest of a report is still worth having.
type Result struct {
	*plan.Result
	Ctx   context.Context
	Store storage.Store

	earlier map[string]*plan.Result // by Ref.In
	// inputStarts holds the first document of each input argument that has any.
	inputStarts []inputStart
	notes       []string
}

type inputStart struct {
	doc  int64
	name string
}

func open(ctx context.Context, store storage.Store, out string, presenters Presenters) (*Result, *job.Summary, error) {
	result, summary, err := plan.Open(ctx, store, out)
	if err != nil {
		return nil, nil, err
	}
	for _, c := range contexts(summary) {
		if _, known := presenters[c.Step.Name]; !known {
			return nil, nil, fmt.Errorf("%s has a step of the kind %q, which this minwise does not know: upgrade minwise", out, c.Step.Name)
		}
	}
	summary.Options.Out = out
	return &Result{Result: result, Ctx: ctx, Store: store, earlier: map[string]*plan.Result{"": result}}, summary, nil
}

// Each fills row with each row of a table in turn, and calls visit.
func (r *Result) Each(name string, row table.Row, visit func()) error {
	return table.ReadAll(r.Ctx, r.Store, r.Spec.Format, r.Parts(name), row, func() error {
		visit()
		return r.Ctx.Err()
	})
}

// InputOf returns the input argument that holds a document. It is for a Chapter.
func (r *Result) InputOf(doc int64) string {
	i, _ := slices.BinarySearchFunc(r.inputStarts, doc+1, func(start inputStart, doc int64) int { return cmp.Compare(start.doc, doc) })
	if i == 0 {
		return ""
	}
	return r.inputStarts[i-1].name
}

// HasSeveralInputs reports whether a document could be lost to another input, or to an earlier result.
func (r *Result) HasSeveralInputs() bool { return len(r.inputStarts) > 1 || len(r.Earlier) > 0 }

// Text fills in where a document is, and returns its text if that is still there.
func (r *Result) Text(ref *Ref) (text string, ok bool) {
	ok = r.Read(ref, func(_ *plan.Result, _ documents.Place, record *corpus.Record) { text = string(record.Text) })
	return text, ok
}

// Read is Text for a caller that needs the whole record, and the result that holds it.
func (r *Result) Read(ref *Ref, visit func(*plan.Result, documents.Place, *corpus.Record)) bool {
	var place documents.Place
	var err error
	if r.earlier[ref.In] == nil {
		r.earlier[ref.In], _, err = plan.Open(r.Ctx, r.Store, ref.In)
	}
	holder := r.earlier[ref.In]
	if err == nil {
		place, err = documents.Locate(r.Ctx, r.Store, holder, ref.Doc)
	}
	if err == nil {
		ref.Source, ref.Row = place.Source, place.Row
		err = place.Read(r.Ctx, r.Store, holder, func(record *corpus.Record) { visit(holder, place, record) })
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, storage.ErrChanged) {
		err = fmt.Errorf("the input is gone or has changed, such as %s", place.Source)
	}
	if err != nil && r.notes == nil {
		r.notes = []string{"some excerpts are left out: " + err.Error()}
	}
	return err == nil
}
