package trim

import (
	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
)

// A hasher is the state of one hash task.
type hasher struct {
	task
	wanted *engine.Stream[wantedStretch]
	hashed *engine.Stream[hashedStretch]
	tokens *documents.Tokenizer
	windowHasher
	windowHashes []byte
	scatterer
}

// newHasher takes the channel of the task's scattered windows.
func (t task) newHasher(windows *engine.Channel[scatteredWindow]) (*hasher, error) {
	sections, err := t.windowSections()
	h := &hasher{
		task: t, hashed: hashedStretches.NewStream(t.Attempt, engine.HalfOfMemory), windowHasher: windowHasher{window: int64(t.window())},
		scatterer: scatterer{windows: windows.Sender(t.Attempt), sections: sections * t.Plan.Partitions},
	}
	t.Defer(func() error {
		t.Count(countScattered, h.sentWindows)
		return nil
	})
	return h, err
}

// hash reads again the documents that have a repeated anchor, and sends each different stretch
// of those once to be compared.
func (t task) hash() error {
	h, err := t.newHasher(scatteredWindows)
	if err != nil {
		return err
	}
	h.tokens = t.NewTokenizer()
	h.wanted, err = t.findWanted()
	if err != nil {
		return err
	}
	h.tokens.KeepWide()
	sums := textSums.Sender(t.Attempt)
	err = t.Reread(documents.Rereading{
		Next: func() (int64, bool) { return h.wanted.Head.doc, h.wanted.More },
		Use: func(c *documents.Cursor, record *corpus.Record) error {
			sums.Send(0, sumOf(c.Doc, record.Text))
			h.hashDocument(c)
			return nil
		},
		Tokenizer: h.tokens,
	})
	if err != nil {
		return err
	}
	if err := h.hashed.Start(); err != nil {
		return err
	}
	stored := occurrences.Sender(t.Attempt)
	h.sendPassages(passages, func(o occurrence) { stored.Send(0, o) })
	return nil
}

// findWanted returns the shard's stretches whose anchor is repeated, in order of document.
func (t task) findWanted() (*engine.Stream[wantedStretch], error) {
	repeated, err := repeatedAnchors.Sorted(t.Attempt, t.Index, engine.EighthOfMemory)
	if err != nil {
		return nil, err
	}
	in, err := stretches.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	wanted := wantedStretches.NewStream(t.Attempt, engine.QuarterOfMemory)
	for repeated.More && in.Next() {
		key := keyOfStretch(in.Record())
		for repeated.More && repeated.Head.key < key {
			repeated.Advance()
		}
		if repeated.More && repeated.Head.key == key {
			s := in.Value()
			s.doc += t.Map.Starts[t.OwnShard()]
			wanted.Add(wantedStretch{s.position, s.windows, s.anchor, repeated.Head})
		}
	}
	if err := in.Err(); err != nil {
		return nil, err
	}
	return wanted, wanted.Start()
}

func (h *hasher) hashDocument(c *documents.Cursor) {
	h.wide = *h.tokens.Wide
	for ; h.wanted.More && h.wanted.Head.doc == c.Doc; h.wanted.Advance() {
		h.hashStretch(h.wanted.Head, c.Rank())
	}
}

func (h *hasher) hashStretch(w wantedStretch, rank documents.Rank) {
	hashed := hashedStretch{key: w.key, rank: rank, token: w.token, windows: w.windows}
	if w.method == whole {
		hashed.hash = h.hashTokens(w.token, w.windows+h.windowHasher.window-1)
		h.hashed.Add(hashed)
		return
	}
	h.windowHashes = h.appendEach(h.windowHashes[:0], w.token, w.windows, w.token+w.anchor)
	if w.method == scattered {
		h.scatter(rank, w.token, h.windowHashes)
		return
	}
	hashed.hash, hashed.windowHashes = xxh3.Hash128(h.windowHashes), h.windowHashes
	h.hashed.Add(hashed)
}

// sendPassages sends one passage for all the copies of a stretch, so that a footer on every page
// costs its partition one record for each shard.
func (h *hasher) sendPassages(to *engine.Channel[passage], store func(occurrence)) {
	sent := to.Sender(h.Attempt)
	var p passage
	for in := h.hashed; in.More; p.serial++ {
		first := in.Head
		p.key, p.rank, p.token, p.shard = first.key, first.rank, first.token, h.Index
		p.isWhole = len(first.windowHashes) == 0
		p.hashes = append(p.hashes[:0], first.windowHashes...)
		if p.isWhole {
			p.hashes = appendHash(p.hashes, first.hash)
		}
		for p.copies = 0; in.More && in.Head.key == first.key && in.Head.hash == first.hash; in.Advance() {
			store(occurrence{p.serial, position{in.Head.rank.Doc, in.Head.token}, in.Head.windows})
			p.copies++
		}
		if first.isScattered {
			h.scatterRun(p)
		} else {
			sent.Send(h.Partition(p.key), p)
		}
	}
	h.Count("passages", p.serial)
}
