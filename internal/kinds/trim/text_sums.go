package trim

import (
	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// A textSum is the hash of a text that the hash stage has checked against its document's digest. The
// stages that choose cuts check their own reading against it, which spares hashing the tokens again.
type textSum struct {
	doc int64
	sum uint64
}

var textSums = engine.NewChannel("text-sums",
	func(s textSum, r shuffle.Record) shuffle.Record { return r.Int(s.doc).Fixed(s.sum, 8) },
	func(f shuffle.Fields) textSum { return textSum{f.Int(), f.Fixed(8)} })

func sumOf(doc int64, text []byte) textSum { return textSum{doc, xxh3.Hash(text)} }

// checkText moves on to a document's sum, and fails unless the text has it.
func (t task) checkText(sums *engine.Reader[textSum], doc int64, text []byte) error {
	want := sumOf(doc, text)
	for sums.Next() {
		got := sums.Value()
		if got == want {
			return nil
		}
		if got.doc >= doc {
			break
		}
	}
	if err := sums.Err(); err != nil {
		return err
	}
	return t.Changed(doc)
}
