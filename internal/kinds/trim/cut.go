package trim

import (
	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
)

// A cutter is the state of one cut task.
type cutter struct {
	task
	repeats *engine.Stream[repeat]
	cuts    *engine.Stream[cut]
	tokens  *documents.Tokenizer
	spans   []text.Span
}

// cut reads again the documents that have a repeat, and finds the whole units among their
// repeated tokens.
func (t task) cut() (err error) {
	c := &cutter{task: t, cuts: cutsBySource.NewStream(t.Attempt, engine.QuarterOfMemory), tokens: t.NewTokenizer()}
	c.repeats, err = t.findRepeats()
	if err != nil {
		return err
	}
	err = t.Reread(documents.Rereading{
		Next:      func() (int64, bool) { return c.repeats.Head.doc, c.repeats.More },
		Use:       c.cutDocument,
		Tokenizer: c.tokens,
	})
	if err != nil {
		return err
	}
	if err := c.cuts.Start(); err != nil {
		return err
	}
	stored, asked := cutsBySource.Sender(t.Attempt), questions.Sender(t.Attempt)
	for in := c.cuts; in.More; {
		q := question{cut: in.Head, shard: t.Index}
		for ; in.More && in.Head.samePassage(q.cut); in.Advance() {
			stored.Send(0, in.Head)
			q.cuts++
		}
		asked.Send(t.Map.RangeOf(q.source.doc), q)
	}
	return nil
}

// findRepeats applies the answer for each passage to all its copies, and sorts them by document.
func (t task) findRepeats() (*engine.Stream[repeat], error) {
	answered, err := answers.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return nil, err
	}
	in, err := occurrences.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	found := repeats.NewStream(t.Attempt, engine.QuarterOfMemory)
	for answered.More && in.Next() {
		o := in.Value()
		for answered.More && answered.Head.serial < o.serial {
			answered.Advance()
		}
		if !answered.More || answered.Head.serial != o.serial {
			continue
		}
		for segments := answered.Head.segments; len(segments) > 0; {
			s := takeSegment(&segments)
			r := repeat{position{o.doc, o.token + s.offset}, s.windows, s.source}
			if s.windows == allWindows {
				r.windows = o.windows
			}
			// Within one document, the first copy must end before a repeat starts.
			if r.source.doc != r.doc || r.token-r.source.token >= int64(t.window()) {
				found.Add(r)
			}
		}
	}
	if err := in.Err(); err != nil {
		return nil, err
	}
	return found, found.Start()
}

func (c *cutter) cutDocument(at *documents.Cursor, record *corpus.Record) error {
	content := record.Text
	c.spans = c.tokens.Spans(c.spans[:0], content)
	page := layout{text: content, spans: c.spans}
	startsUnit := page.startsSentence
	switch {
	case c.byLines() || c.Spec.Boundary == job.BoundaryLine:
		startsUnit = page.startsLine
	case c.Spec.Boundary == job.BoundaryToken:
		startsUnit = page.standsApart
	}

	in := c.repeats
	inDocument := func() bool { return in.More && in.Head.doc == at.Doc }
	for first := 0; inDocument(); {
		// first only moves forward, so a document without any boundary is searched once.
		first = max(first, int(in.Head.token))
		for !startsUnit(first) {
			first++
		}
		var source position
		end := int(in.Head.token)
		for ; inDocument() && int(in.Head.token) <= end; in.Advance() {
			r := in.Head
			end = max(end, int(r.token+r.windows)+c.window()-1)
			if ahead := int64(first) - r.token; ahead >= 0 {
				source = position{r.source.doc, r.source.token + ahead}
			}
		}
		for end > first && !startsUnit(end) {
			end--
		}
		if end > first {
			c.cuts.Add(cut{source, int64(end - first), at.Doc, page.bytesOf(first, end)})
		}
	}
	return nil
}
