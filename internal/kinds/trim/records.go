package trim

import (
	"cmp"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// The channels that find the repeats, in the order of the stages that write them.
var (
	stretches       = engine.NewChannel("stretches", stretch.encode, decodeStretch)
	anchors         = engine.NewChannel("anchors", anchorCount.encode, decodeAnchorCount) // by key
	repeatedAnchors = engine.NewChannel("repeated", repeatedAnchor.encode, decodeRepeatedAnchor)
	occurrences     = engine.NewChannel("occurrences", occurrence.encode, decodeOccurrence)
	passages        = engine.NewChannel("passages", passage.encode, decodePassage) // by key
	matches         = engine.NewChannel("matches", match.encode, decodeMatch)
)

// These only sort records within a task.
var (
	wantedStretches = engine.NewChannelInPlace("wanted", wantedStretch.encode, (*wantedStretch).decode)
	hashedStretches = engine.NewChannelInPlace("hashed", hashedStretch.encode, (*hashedStretch).decode)
	repeats         = engine.NewChannelInPlace("repeats", repeat.encode, (*repeat).decode)
)

const (
	// keySize is the bytes of an anchor's key, and of a stretch's fingerprint.
	keySize = 6
	keyMask = 1<<(8*keySize) - 1
	// hashSize is the bytes of the hash that proves two windows or stretches equal.
	hashSize = 16
)

// A position is a token of a document.
type position struct{ doc, token int64 }

func (p position) append(r shuffle.Record) shuffle.Record { return r.Int(p.doc).Int(p.token) }

func (p position) plus(tokens int64) position { return position{p.doc, p.token + tokens} }

func (p position) compare(other position) int {
	return cmp.Or(cmp.Compare(p.doc, other.doc), cmp.Compare(p.token, other.token))
}

func takePosition(f *shuffle.Fields) position { return position{f.Int(), f.Int()} }

// A stretch starts at a position, whose doc counts within the shard.
type stretch struct {
	key, fingerprint uint64
	position
	windows int64
	// anchor counts the tokens before the anchor.
	anchor int64
}

func (s stretch) encode(r shuffle.Record) shuffle.Record {
	return s.append(r.Fixed(s.key, keySize).Fixed(s.fingerprint, keySize)).Int(s.windows).Int(s.anchor)
}

func keyOfStretch(f shuffle.Fields) uint64 { return f.Fixed(keySize) }

func decodeStretch(f shuffle.Fields) stretch {
	return stretch{f.Fixed(keySize), f.Fixed(keySize), takePosition(&f), f.Int(), f.Int()}
}

// An anchorCount sums up the stretches of one anchor in one shard.
type anchorCount struct {
	key, fingerprint uint64 // of the first
	shard            int
	// distinct counts the stretches with different fingerprints.
	stretches, distinct int64
}

func (a anchorCount) encode(r shuffle.Record) shuffle.Record {
	return r.Fixed(a.key, keySize).Fixed(a.fingerprint, keySize).Uint(uint64(a.shard)).Int(a.stretches).Int(a.distinct)
}

func decodeAnchorCount(f shuffle.Fields) anchorCount {
	return anchorCount{f.Fixed(keySize), f.Fixed(keySize), int(f.Uint()), f.Int(), f.Int()}
}

// A method says how the stretches of a repeated anchor are compared.
type method uint64

const (
	// whole is for stretches that all look alike: one hash stands for each.
	whole method = iota
	// byWindows sends a hash of each window to the anchor's partition.
	byWindows
	// scattered sends each window to a partition of its own, since the anchor has too many.
	scattered
)

type repeatedAnchor struct {
	key    uint64
	method method
}

func (a repeatedAnchor) encode(r shuffle.Record) shuffle.Record {
	return r.Fixed(a.key, keySize).Uint(uint64(a.method))
}

func decodeRepeatedAnchor(f shuffle.Fields) repeatedAnchor {
	return repeatedAnchor{f.Fixed(keySize), method(f.Uint())}
}

// A wantedStretch is one whose anchor is repeated.
type wantedStretch struct {
	position
	windows, anchor int64
	repeatedAnchor
}

func (w wantedStretch) encode(r shuffle.Record) shuffle.Record {
	return w.repeatedAnchor.encode(w.append(r).Int(w.windows).Int(w.anchor))
}

func (w *wantedStretch) decode(f shuffle.Fields) {
	var n [4]int64
	f.Ints(n[:])
	w.doc, w.token, w.windows, w.anchor = n[0], n[1], n[2], n[3]
	w.repeatedAnchor = decodeRepeatedAnchor(f)
}

// A hashedStretch sorts beside its copies in the shard, in keep order.
type hashedStretch struct {
	key            uint64
	hash           xxh3.Uint128
	rank           documents.Rank
	token, windows int64
	// isScattered is set for a run of frequent windows, whose key is not an anchor's.
	isScattered bool
	// windowHashes is empty for a stretch that is compared whole.
	windowHashes []byte
}

func (h hashedStretch) encode(r shuffle.Record) shuffle.Record {
	r = r.Fixed(h.key, keySize).Fixed(h.hash.Hi, 8).Fixed(h.hash.Lo, 8)
	return append(h.rank.Append(r).Int(h.token).Int(h.windows).Bool(h.isScattered), h.windowHashes...)
}

func (h *hashedStretch) decode(f shuffle.Fields) {
	h.key = f.Fixed(keySize)
	h.hash.Hi = f.Fixed(8)
	h.hash.Lo = f.Fixed(8)
	h.rank = documents.TakeRank(&f)
	h.token = f.Int()
	h.windows = f.Int()
	h.isScattered = f.Bool()
	h.windowHashes = f
}

// A passage stands for all the copies of a stretch in one shard, at the first of them.
type passage struct {
	key   uint64
	rank  documents.Rank
	token int64
	shard int
	// serial counts the shard's passages.
	serial, copies int64
	isWhole        bool
	hashes         []byte // one, or one for each window
}

func (p passage) encode(r shuffle.Record) shuffle.Record {
	r = p.rank.Append(r.Fixed(p.key, keySize)).Int(p.token).Uint(uint64(p.shard))
	return append(r.Int(p.serial).Int(p.copies).Bool(p.isWhole), p.hashes...)
}

func decodePassage(f shuffle.Fields) passage {
	return passage{f.Fixed(keySize), documents.TakeRank(&f), f.Int(), int(f.Uint()), f.Int(), f.Int(), f.Bool(), f.Rest()}
}

// An occurrence is one of the copies that a passage stands for.
type occurrence struct {
	serial int64
	position
	windows int64
}

func (o occurrence) encode(r shuffle.Record) shuffle.Record {
	return o.append(r.Int(o.serial)).Int(o.windows)
}

func decodeOccurrence(f shuffle.Fields) occurrence {
	return occurrence{f.Int(), takePosition(&f), f.Int()}
}

// A match lists, as segments, the windows of a passage that occur often enough.
type match struct {
	serial   int64
	segments shuffle.Fields
}

func (m match) encode(r shuffle.Record) shuffle.Record {
	return append(r.Int(m.serial), m.segments...)
}

func decodeMatch(f shuffle.Fields) match { return match{f.Int(), f.Rest()} }

// A segment is consecutive windows of a passage that first appear one after another too.
type segment struct {
	offset  int64
	windows int64 // allWindows for a passage that was compared whole
	source  position
}

const allWindows = 0

func (s segment) append(r shuffle.Record) shuffle.Record {
	return s.source.append(r.Int(s.offset).Int(s.windows))
}

func takeSegment(f *shuffle.Fields) segment { return segment{f.Int(), f.Int(), takePosition(f)} }

// A repeat is consecutive windows of a document that already appeared, first at source.
type repeat struct {
	position
	windows int64
	source  position
}

func (p repeat) encode(r shuffle.Record) shuffle.Record {
	return p.source.append(p.append(r).Int(p.windows))
}

func (p *repeat) decode(f shuffle.Fields) {
	var n [5]int64
	f.Ints(n[:])
	p.doc, p.token, p.windows = n[0], n[1], n[2]
	p.source.doc, p.source.token = n[3], n[4]
}
