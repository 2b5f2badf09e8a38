package documents

import (
	"cmp"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
)

// scanView is Scan for a step that is not the first. It lists the shard's documents as the step
// before has left them, and visits those that remain.
func (t *Task) scanView(visit func(*Scanned) error) error {
	before := t.as(t.previous)
	nextOutcome, err := before.openSettled()
	if err != nil {
		return err
	}
	v := &viewer{
		c: before.NewCursor(), nextOutcome: nextOutcome, listed: t.listed.Sender(t.Attempt), visit: visit,
		current: Scanned{Tokenizer: t.NewTokenizer()},
	}
	v.doc, v.end = t.Map.ShardRange(t.OwnShard())
	v.skipRemoved()
	return before.Reread(Rereading{Next: func() (int64, bool) { return v.doc, v.doc < v.end && v.c.err == nil }, Use: v.use})
}

// A viewer stands on the next document that remains.
type viewer struct {
	c           *Cursor
	doc, end    int64
	nextOutcome func() (settlement, error)
	outcome     Outcome
	listed      *engine.Sender[*Document]
	visit       func(*Scanned) error
	current     Scanned
	cut         []byte
}

// skipRemoved lists the documents that are gone, up to one that remains.
func (v *viewer) skipRemoved() {
	for ; v.doc < v.end && v.c.MoveTo(v.doc); v.doc++ {
		if !v.c.Removed {
			settled, err := v.nextOutcome()
			v.outcome = settled.Outcome
			if !v.c.Fail(err) || v.outcome.Keep {
				return
			}
		}
		gone := v.c.Document
		gone.Removed = true
		v.listed.Send(0, &gone)
	}
}

func (v *viewer) use(c *Cursor, record *corpus.Record) error {
	d := &v.current
	d.Document, d.Place, d.Text, d.Record = c.Document, c.Place(), record.Text, record
	d.Key = cmp.Or(v.outcome.Key, d.Key)
	if len(v.outcome.Cuts) > 0 {
		v.cut = corpus.ApplyCuts(v.cut[:0], d.Text, v.outcome.Cuts)
		d.Text, d.cuts = v.cut, v.outcome.Cuts
	}
	d.Read(d.Text)
	if len(v.outcome.Cuts) > 0 {
		d.measure()
	} else if d.Tokens > 0 && d.Sum() != d.Digest {
		return c.t.Changed(c.Doc)
	}
	v.listed.Send(0, &d.Document)
	if err := v.visit(d); err != nil {
		return err
	}
	v.doc++
	v.skipRemoved()
	return nil
}
