package trim

import (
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
}

func (t task) newHasher() *hasher {
	return &hasher{task: t, hashed: hashedStretches.NewStream(t.Attempt, engine.HalfOfMemory), windowHasher: newWindowHasher(t.window())}
}

// hash reads again the documents that have a repeated anchor, and sends each different stretch
// of those once to be compared.
func (t task) hash() (err error) {
	h := t.newHasher()
	h.tokens = t.NewTokenizer()
	h.wanted, err = t.findWanted()
	if err != nil {
		return err
	}
	h.tokens.KeepWide()
	err = t.Reread(documents.Rereading{
		Next:      func() (int64, bool) { return h.wanted.Head.doc, h.wanted.More },
		Use:       h.hashDocument,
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
		s := in.Value()
		for repeated.More && repeated.Head.key < s.key {
			repeated.Advance()
		}
		if repeated.More && repeated.Head.key == s.key {
			s.doc += t.Map.Starts[t.OwnShard()]
			wanted.Add(wantedStretch{s.position, s.windows, repeated.Head})
		}
	}
	if err := in.Err(); err != nil {
		return nil, err
	}
	return wanted, wanted.Start()
}

func (h *hasher) hashDocument(c *documents.Cursor, _ *corpus.Record) error {
	h.startDocument(*h.tokens.Wide)
	for ; h.wanted.More && h.wanted.Head.doc == c.Doc; h.wanted.Advance() {
		h.hashStretch(h.wanted.Head, c.Rank())
	}
	return nil
}

func (h *hasher) hashStretch(w wantedStretch, rank documents.Rank) {
	if w.method == scattered {
		for token := w.token; token < w.token+w.windows; token++ {
			hash := h.hashWindow(token)
			h.hashed.Add(hashedStretch{key: hash.Lo & keyMask, hash: hash, rank: rank, token: token, windows: 1})
		}
		return
	}
	h.windowHashes = h.windowHashes[:0]
	for i := int64(0); w.method == byWindows && i < w.windows; i++ {
		h.windowHashes = appendHash(h.windowHashes, h.hashWindow(w.token+i))
	}
	h.hashed.Add(hashedStretch{w.key, h.hashWindows(w.token, w.windows), rank, w.token, w.windows, h.windowHashes})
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
		sent.Send(h.Partition(p.key), p)
	}
	h.Count("passages", p.serial)
}
