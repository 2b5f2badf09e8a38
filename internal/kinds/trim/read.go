package trim

import (
	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/anchorindex"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
)

// A stretchFinder cuts documents into stretches.
type stretchFinder struct {
	byLines bool
	runs    anchorindex.Finder
	found   func(stretch)
}

func (t task) newStretchFinder(found func(stretch)) *stretchFinder {
	return &stretchFinder{byLines: t.byLines(), runs: anchorindex.Finder{Window: t.window()}, found: found}
}

// read lists a shard's stretches by anchor, and tells each anchor's partition of them.
func (t task) read() error {
	in := stretches.NewStream(t.Attempt, engine.HalfOfMemory)
	f := t.newStretchFinder(in.Add)
	err := t.Scan(documents.ScanOptions{Rereads: true}, func(d *documents.Scanned) error {
		if d.Compared() {
			f.add(d.Place, d.Text, d.Tokenizer)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := in.Start(); err != nil {
		return err
	}
	stored, counted := stretches.Sender(t.Attempt), anchors.Sender(t.Attempt)
	for in.More {
		count := anchorCount{key: in.Head.key, fingerprint: in.Head.fingerprint, shard: t.Index, distinct: 1}
		for last := count.fingerprint; in.More && in.Head.key == count.key; in.Advance() {
			stored.Send(0, in.Head)
			count.stretches++
			if in.Head.fingerprint != last {
				last = in.Head.fingerprint
				count.distinct++
			}
		}
		counted.Send(t.anchorPartition(count.key), count)
	}
	return nil
}

// add takes a text that a tokenizer has just read, and overwrites its hashed tokens.
func (f *stretchFinder) add(doc int64, data []byte, z *documents.Tokenizer) {
	if !f.byLines {
		f.runs.Each(z.Hashed, func(s anchorindex.Stretch) {
			fingerprint := xxh3.Hash(memory.Bytes(s.Shingles)) & keyMask
			f.found(stretch{uint64(s.Key), fingerprint, position{doc, int64(s.First)}, int64(s.End - s.First), int64(s.Anchor - s.First)})
		})
		return
	}
	page := layout{text: data, spans: z.SpansOf(data)}
	for first, end := 0, 1; end <= len(page.spans); end++ {
		if page.startsLine(end) {
			key := xxh3.Hash(memory.Bytes(z.Hashed[first:end])) & keyMask
			f.found(stretch{key: key, position: position{doc, int64(first)}, windows: int64(end - first)})
			first = end
		}
	}
}
