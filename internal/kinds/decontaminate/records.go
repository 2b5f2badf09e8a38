package decontaminate

import (
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// The channels. An item is named by its place among those of all benchmarks.
var (
	hits     = engine.NewChannel("hits", hit.encode, decodeHit)
	findings = engine.NewChannel("findings", finding.encode, decodeFinding)
	// shortItems lists, from the first search task, the items that are too short to tell.
	shortItems = engine.NewChannel("short", func(item int, r shuffle.Record) shuffle.Record { return r.Uint(uint64(item)) },
		func(f shuffle.Fields) int { return int(f.Uint()) })
)

// A hit is an item that a document contains.
type hit struct {
	place                  int64 // of the document in its shard
	benchmark              int
	coverage               float64
	start, end             int64
	knowsAnswer, hasAnswer bool
	itemID                 []byte
}

func (h hit) encode(r shuffle.Record) shuffle.Record {
	r = r.Int(h.place).Uint(uint64(h.benchmark)).Float(h.coverage).Int(h.start).Int(h.end)
	return append(r.Bool(h.knowsAnswer).Bool(h.hasAnswer), h.itemID...)
}

func decodeHit(f shuffle.Fields) hit {
	return hit{f.Int(), int(f.Uint()), f.Float(), f.Int(), f.Int(), f.Bool(), f.Bool(), f.Rest()}
}

// A finding is what one shard holds of one item.
type finding struct {
	item         int
	documents    int64
	bestCoverage float64
}

func (n finding) encode(r shuffle.Record) shuffle.Record {
	return r.Uint(uint64(n.item)).Int(n.documents).Float(n.bestCoverage)
}

func decodeFinding(f shuffle.Fields) finding { return finding{int(f.Uint()), f.Int(), f.Float()} }

// The sections of the file that a plan pins. Its records are part of job.FormatVersion.
const (
	sizesSection = iota
	itemsSection
	pinnedSections
)

// sizes says how much room the pinned items take in an index.
type sizes struct{ items, tokens, answerTokens, idBytes int64 }

func (s sizes) encode(r shuffle.Record) shuffle.Record {
	return r.Int(s.items).Int(s.tokens).Int(s.answerTokens).Int(s.idBytes)
}

func decodeSizes(f shuffle.Fields) sizes { return sizes{f.Int(), f.Int(), f.Int(), f.Int()} }

// An Item is one question of a benchmark, as its plan pinned it.
type Item struct {
	// Benchmark is a place in the Spec's Benchmarks.
	Benchmark        int
	ID, Text, Answer []byte
	// Lettered is the text with a letter before each choice, if it has choices. Documents spell
	// them either way.
	Lettered []byte
}

// spellings returns the texts that stand for the item.
func (i Item) spellings() [][]byte {
	if len(i.Lettered) == 0 {
		return [][]byte{i.Text}
	}
	return [][]byte{i.Text, i.Lettered}
}

func (i Item) encode(r shuffle.Record) shuffle.Record {
	return append(r.Uint(uint64(i.Benchmark)).Bytes(i.ID).Bytes(i.Text).Bytes(i.Answer), i.Lettered...)
}

func decodeItem(f shuffle.Fields) Item {
	return Item{int(f.Uint()), f.Bytes(), f.Bytes(), f.Bytes(), f.Rest()}
}
