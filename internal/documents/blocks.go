package documents

import (
	"github.com/minwise/minwise/internal/corpus/flat"
	"github.com/minwise/minwise/internal/result/plan"
)

// A block is consecutive documents of one shard that go into the same part.
type block struct {
	// Layout is empty for documents whose objects have files of their own.
	Layout    string `json:"layout,omitempty"`
	Documents int64  `json:"documents"`
	// FirstRow is that of the first document in its object, or 1 if no document comes before it there.
	FirstRow int64 `json:"first_row"`
	// Kept and Removed estimate the stored bytes in each folder.
	Kept    int64 `json:"kept"`
	Removed int64 `json:"removed"`
}

// blocksPerPart is how finely a part's size can be chosen.
const blocksPerPart = 16

// A blockCounter divides a shard into blocks. A nil one does nothing.
type blockCounter struct {
	limit int64
	// tableRate and joinedRate are the stored bytes for 1,024 bytes of text, in tables and in the
	// input's own formats.
	tableRate, joinedRate int64
	blocks                []block
	piece                 int // of the last document
}

// rowBytes stands for the columns of a table beside its text and id.
const rowBytes = 16

func (t *Task) newBlockCounter(pieces []plan.Piece) (*blockCounter, error) {
	if t.Plan.TablePartSize() == 0 {
		return nil, nil
	}
	commits, err := t.Attempt.Commits(t.steps[0].scanStage)
	if err != nil {
		return nil, err
	}
	counts := commits[t.Index].Counts
	var stored int64
	for _, piece := range pieces {
		stored += piece.Size / int64(piece.Shards)
	}
	return &blockCounter{
		limit: t.Plan.TablePartSize() / blocksPerPart, piece: -1,
		tableRate:  1024 * counts[countSampleStored] / max(counts[countSampleText], 1),
		joinedRate: 1024 * stored / max(counts[countTextBytes]+rowBytes*counts[countDocuments], 1),
	}, nil
}

func (b *blockCounter) add(c *Cursor, keep bool, cuts []Span) {
	if b == nil {
		return
	}
	piece, n := c.Source(), len(b.blocks)
	isFull := n > 0 && piece.Layout != "" && max(b.blocks[n-1].Kept, b.blocks[n-1].Removed) >= b.limit
	if n == 0 || isFull || b.blocks[n-1].Layout != piece.Layout {
		started := block{Layout: piece.Layout, FirstRow: c.SourceRow()}
		if c.Piece != b.piece && piece.From == 0 {
			started.FirstRow = 1
		}
		b.blocks = append(b.blocks, started)
	}
	b.piece = c.Piece
	size, rate := c.Bytes+rowBytes, b.joinedRate
	if plan.IsTableLayout(piece.Layout) {
		size, rate = size+int64(len(c.id)), b.tableRate
	}
	last := &b.blocks[len(b.blocks)-1]
	last.Documents++
	if !keep {
		last.Removed += size*rate/1024 + 1
		return
	}
	for _, cut := range cuts {
		size -= int64(cut.End - cut.Start)
	}
	last.Kept += size*rate/1024 + 1
}

func (b *blockCounter) finish() []block {
	if b == nil {
		return nil
	}
	return b.blocks
}

// The counts in the commits of the first stage that tell how well a table's rows are compressed.
const (
	countSampleText   = "sample_bytes"
	countSampleStored = "sample_stored_bytes"
)

// A sizeSample writes a shard's first rows as a table, only to measure it. A nil one does nothing.
type sizeSample struct {
	rows         flat.Writer
	err          error
	text, stored int64
	limit        int64
}

func (t *Task) newSizeSample() *sizeSample {
	if !t.writesTables() || t.Plan.TablePartSize() == 0 {
		return nil
	}
	s := &sizeSample{limit: min(3*t.Plan.TablePartSize(), 256<<10)}
	s.rows, s.err = flat.NewWriter(s, t.Spec.KeptFormat, flat.Options{})
	return s
}

// Write counts the table's bytes.
func (s *sizeSample) Write(p []byte) (int, error) {
	s.stored += int64(len(p))
	return len(p), nil
}

func (s *sizeSample) add(d *Scanned) {
	if s == nil || s.err != nil || s.text >= s.limit {
		return
	}
	text := d.Text[:min(int64(len(d.Text)), s.limit)]
	s.text += int64(len(text)+len(d.id)) + rowBytes
	s.err = s.rows.Write(flat.Row{ID: d.id, Text: text, Date: d.Record.Date, Title: d.Record.Title, URL: d.Record.URL, Site: d.Site, Tokens: d.Tokens})
}

func (s *sizeSample) count(t *Task) error {
	if s == nil {
		return nil
	}
	if s.err != nil {
		return s.err
	}
	err := s.rows.Close()
	t.Count(countSampleText, s.text)
	t.Count(countSampleStored, s.stored)
	return err
}
