// Package report tells people what a job removed, and why. It shows what all kinds have in common,
// and leaves the rest to each kind's Presenter.
package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/job"
)

// A Presenter shows what a step of one kind has done.
type Presenter struct {
	// Figures describes the step from the summary alone.
	Figures func(Context) Figures
	// Chapter streams the result's tables, and fetches a few texts.
	Chapter func(*Result, Context) (Chapter, error)
	// Page defines the templates headline, rule, tiles, body and run, or some of them, for a Chapter.
	// It comes from ParsePage.
	Page *template.Template
	// Explain returns a story for each of some documents that reached the step.
	Explain func(*Result, []*Verdict) ([]Story, error)
	// EachEarlierCopy, if set, visits the documents that the step removed for one of an earlier result.
	EachEarlierCopy func(r *Result, visit func(removed, kept Ref)) error
	// EmptyChapter and EmptyStory give the JSON fields that the reports of all kinds have.
	EmptyChapter Chapter
	EmptyStory   Story
	// CutColumn names the step's column of documents/ that counts cut tokens, if it has one.
	CutColumn string
}

// Presenters holds the Presenter of each kind that can be a step, by name.
type Presenters map[string]Presenter

// A Chapter is one step's part of a report. Its JSON fields join those of the report.
type Chapter interface {
	Print(w io.Writer, colour bool)
}

// A Story is what one step made of one document. Its JSON fields join those of the Verdict.
type Story interface {
	Print(w io.Writer, colour bool)
}

// A Context is one step of a finished job.
type Context struct {
	Summary *job.Summary
	Step    job.StepSummary
}

// contexts lists a job's steps. The summaries of format versions 1 and 2 do not.
func contexts(s *job.Summary) (all []Context) {
	for _, step := range s.Steps {
		all = append(all, Context{s, step})
	}
	if all == nil {
		all = []Context{{s, job.StepSummary{Name: s.Options.Kind, DocumentsIn: s.Documents, DocumentsOut: s.Kept}}}
	}
	return all
}

// Removed counts the documents that the step removed.
func (c Context) Removed() int64 { return c.Step.DocumentsIn - c.Step.DocumentsOut }

// IsOneOfSteps reports whether the job's kind runs other kinds as its steps.
func (c Context) IsOneOfSteps() bool { return len(c.Summary.Options.Steps) > 0 }

// Either chooses between the words for a kind that is the whole job, and for one of its steps.
func (c Context) Either(alone, asStep string) string {
	if c.IsOneOfSteps() {
		return asStep
	}
	return alone
}

// RemovedLine counts the documents that the step removed, with a remark after their share.
func (c Context) RemovedLine(remark string) Line {
	return Line{"Removed", c.Removed(), display.Percent(c.Removed(), c.Step.DocumentsIn) + remark}
}

// mergeJSON returns one object with the fields of several. A later field replaces an earlier one.
func mergeJSON(parts ...any) ([]byte, error) {
	var names []string
	values := map[string]json.RawMessage{}
	for _, part := range parts {
		data, err := json.Marshal(part)
		if err != nil {
			return nil, err
		}
		decoder := json.NewDecoder(bytes.NewReader(data))
		for _, err = decoder.Token(); err == nil && decoder.More(); {
			var value json.RawMessage
			token, _ := decoder.Token() // a failure here fails the decoding too
			name, _ := token.(string)
			err = decoder.Decode(&value)
			if values[name] == nil {
				names = append(names, name)
			}
			values[name] = value
		}
		if err != nil {
			return nil, err
		}
	}
	fields := make([]string, len(names))
	for i, name := range names {
		fields[i] = fmt.Sprintf("%q:%s", name, values[name])
	}
	return []byte("{" + strings.Join(fields, ",") + "}"), nil
}
