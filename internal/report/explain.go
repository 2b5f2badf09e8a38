package report

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/table"
)

// FetchedRows is how many rows of one id get their texts fetched.
const FetchedRows = 20

// An Explanation tells what became of every document with one id.
type Explanation struct {
	Kind      string     `json:"kind"`
	Rows      []*Verdict `json:"rows"`
	Threshold float64    `json:"threshold"`
	Notes     []string   `json:"notes,omitempty"`
}

// A Verdict is what became of one document.
type Verdict struct {
	Ref
	Tokens int64 `json:"tokens"`
	Keep   bool  `json:"keep"`
	// Compared is false for a page whose text is in doubt.
	Compared bool   `json:"compared"`
	Site     string `json:"site,omitempty"`
	// RemovedBy is set in a job with steps.
	RemovedBy string `json:"removed_by,omitempty"`
	// Then tells of the document for which this one was removed, if a later step removed that too.
	Then *Verdict `json:"then,omitempty"`
	// LaterCopies lists the first of the documents that the later runs of a series removed for it.
	LaterCopies    []Ref `json:"later_copies,omitempty"`
	LaterCopyCount int64 `json:"later_copy_count,omitempty"`

	// stories has one for each step that the document reached, and steps names those of a job with steps.
	stories []Story
	steps   []string
	empty   []any
}

// MarshalJSON joins the fields of the stories to those of the verdict.
func (v *Verdict) MarshalJSON() ([]byte, error) {
	type own Verdict
	parts := append([]any{(*own)(v)}, v.empty...)
	for _, story := range v.stories {
		parts = append(parts, story)
	}
	return mergeJSON(parts...)
}

// A Leader is a Story that may name the document for which its own was removed.
type Leader interface{ Leads() *Ref }

// NewStories makes a story for each verdict, and returns them also by document.
func NewStories[S Story](verdicts []*Verdict, newStory func(*Verdict) S) (stories []Story, byDoc map[int64]S) {
	byDoc = map[int64]S{}
	for _, v := range verdicts {
		byDoc[v.Doc] = newStory(v)
		stories = append(stories, byDoc[v.Doc])
	}
	return stories, byDoc
}

type explainer struct {
	*Result
	presenters Presenters
}

// explain asks each step about the wanted documents that reached it.
func (x explainer) explain(wanted func(*table.DocumentHead) bool) (verdicts []*Verdict, err error) {
	var empty []any
	for _, name := range slices.Sorted(maps.Keys(x.presenters)) {
		empty = append(empty, x.presenters[name].EmptyStory)
	}
	var head table.DocumentHead
	var tail table.DocumentTail
	err = x.Each(table.Documents, table.Join(&head, &tail), func() {
		if wanted(&head) {
			verdicts = append(verdicts, &Verdict{
				Ref: RefOf(&head), Tokens: head.Tokens, Keep: head.Keep, Compared: tail.Compared || !tail.HasCompared,
				Site: string(tail.Site), RemovedBy: string(tail.RemovedBy), steps: x.stepNames(), empty: empty,
			})
		}
	})
	reached := slices.Clone(verdicts)
	for _, step := range x.Steps() {
		if err != nil || len(reached) == 0 {
			break
		}
		var stories []Story
		stories, err = x.presenters[step].Explain(x.Result, reached)
		for i, story := range stories {
			reached[i].stories = append(reached[i].stories, story)
		}
		reached = slices.DeleteFunc(reached, func(v *Verdict) bool { return v.RemovedBy == step })
	}
	return verdicts, err
}

// followOn explains the documents for which some were removed, where a later step removed them too.
func (x explainer) followOn(verdicts []*Verdict) error {
	removedFor := map[int64][]*Verdict{}
	for _, v := range verdicts {
		if leader, ok := v.stories[len(v.stories)-1].(Leader); ok && leader.Leads() != nil && leader.Leads().In == "" {
			doc := leader.Leads().Doc
			removedFor[doc] = append(removedFor[doc], v)
		}
	}
	if len(removedFor) == 0 || !x.HasSteps() {
		return nil
	}
	next, err := x.explain(func(d *table.DocumentHead) bool { return !d.Keep && removedFor[d.Doc] != nil })
	for _, then := range next {
		for _, v := range removedFor[then.Doc] {
			v.Then = then
		}
	}
	return err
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
		v.print(w, colour)
	}
	for _, note := range e.Notes {
		fmt.Fprintf(w, "\nWarning: %s.\n", display.Safe(note))
	}
}

func (v *Verdict) print(w io.Writer, colour bool) {
	fate := "kept"
	if !v.Keep {
		fate = "removed" + When(v.RemovedBy != "", " by %s", display.Safe(v.RemovedBy))
	}
	fmt.Fprintf(w, "%s was %s.\n  It is %s, with %s.\n", v.Name(), fate, v.Place(), display.Counted(v.Tokens, "token"))
	if v.Site != "" {
		fmt.Fprintf(w, "  Its site is %s.\n", display.Safe(v.Site))
	}
	for i, story := range v.stories {
		if v.steps != nil {
			fmt.Fprintf(w, "\nStep %d, %s:\n", i+1, display.Safe(v.steps[i]))
		}
		story.Print(w, colour)
	}
	v.printLaterCopies(w)
	if v.Then != nil {
		fmt.Fprint(w, "\nThen ")
		v.Then.print(w, colour)
	}
}

// stepNames is nil for a job of one step.
func (x explainer) stepNames() []string {
	if !x.HasSteps() && len(x.AddedSteps) == 0 {
		return nil
	}
	return x.Steps()
}
