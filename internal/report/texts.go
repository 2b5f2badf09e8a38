package report

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/result/plan"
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

// A library fetches the text of documents. What it cannot find becomes a note, since the
// rest of a report is still worth having.
type library struct {
	ctx     context.Context
	store   storage.Store
	results map[string]*plan.Result // by Ref.In
	notes   []string
}

// text fills in where a document is, and returns its text if that is still there.
func (l *library) text(ref *Ref) (string, bool) {
	var text string
	var place documents.Place
	var err error
	if l.results[ref.In] == nil {
		l.results[ref.In], _, err = plan.Open(l.ctx, l.store, ref.In)
	}
	if err == nil {
		place, err = documents.Locate(l.ctx, l.store, l.results[ref.In], ref.Doc)
	}
	if err == nil {
		ref.Source, ref.Row = place.Source, place.Row
		text, err = place.Text(l.ctx, l.store, l.results[ref.In])
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, storage.ErrChanged) {
		err = fmt.Errorf("the input is gone or has changed, such as %s", place.Source)
	}
	if err != nil && l.notes == nil {
		l.notes = []string{"some excerpts are left out: " + err.Error()}
	}
	return text, err == nil
}
