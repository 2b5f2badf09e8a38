package dedup

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/zeebo/xxh3"
)

// The channels, in the order of the stages that write them. A document is named by its place
// among all shards, earlier results first. "By range" means to the partition whose range of
// shards holds the record's first document.
var (
	sketches         = engine.NewChannel("sketches", (*storedSketch).encode, decodeStoredSketch)
	shingleSamples   = engine.Bytes("samples")       // a sketch.BottomK for each shard
	shortSamples     = engine.Bytes("short-samples") // one for each partition, of the documents stored as tokens
	mergedSamples    = engine.Bytes("merged-samples")
	digests          = engine.NewChannelInPlace("digests", digest.encode, (*digest).decode) // by digest
	siteLines        = engine.NewChannel("lines", siteLine.encode, decodeSiteLine)          // by key
	earlierLines     = engine.NewChannel("earlier-lines", siteLine.encode, decodeSiteLine)
	templateLines    = engine.NewChannel("template", encodeWord, decodeWord) // by shard
	earlierDigests   = engine.NewChannelInPlace("earlier-digests", digest.encode, (*digest).decode)
	copies           = engine.NewChannel("copies", identicalPair.encode, decodeIdenticalPair) // by range
	copiesByFirst    = engine.NewChannel("stars", identicalPair.encode, decodeIdenticalPair)  // by range
	sets             = engine.NewChannel("sets", storedSet.encode, decodeStoredSet)
	sampledShingles  = engine.NewChannel("sampled", encodeWord, decodeWord) // by shingle
	frequentShingles = engine.NewChannel("frequent", encodeWord, decodeWord)
	postings         = engine.NewChannel("postings", postingBatch.encode, decodePostingBatch) // by shingle
	joinCandidates   = engine.NewChannelInPlace("joined", candidates.encode, (*candidates).decode)
	joinWanted       = engine.NewChannelInPlace("wanted-sets", request.encode, (*request).decode)
	openPostings     = engine.NewChannel("open", openPosting.encode, decodeOpenPosting) // by range

	looseDocuments = engine.NewChannel("loose", encodeDoc, decodeDoc)

	contents  = engine.NewChannelInPlace("texts", content.encode, (*content).decode)    // by route
	verified  = engine.NewChannelInPlace("verified", matched.encode, (*matched).decode) // by range
	edges     = engine.NewChannel("edges", edge.encode, decodeEdge)                     // for decide
	links     = engine.NewChannelInPlace("links", link.encode, (*link).decode)          // by range
	decisions = engine.NewChannelInPlace("decisions", link.encode, (*link).decode)      // by range
	verdicts  = engine.NewChannelInPlace("verdicts", verdict.encode, (*verdict).decode) // by shard
)

// A banding is the channels through which band keys become candidates, in three stages.
type banding struct {
	keys        *engine.Channel[batch]  // by key
	memberships *engine.Channel[batch]  // by range
	members     *engine.Channel[member] // by bucket group
	// dense lists the members of the buckets that are too large to screen.
	dense      *engine.Channel[int64]
	candidates *engine.Channel[candidates] // by route
	wanted     *engine.Channel[request]    // by shingle task
	// bands bounds the numbers of the bands, and keyStage sends the keys.
	bands    func(*dedupJob) int
	keyStage string
}

func newBanding(prefix, keyStage string, bands func(*dedupJob) int) *banding {
	return &banding{
		keys: engine.NewChannel(prefix+"keys", batch.encode, decodeBatch), memberships: engine.NewChannel(prefix+"memberships", batch.encode, decodeBatch),
		members: engine.NewChannelInPlace(prefix+"members", member.encode, (*member).decode), dense: engine.NewChannel(prefix+"crowded", encodeDoc, decodeDoc),
		candidates: engine.NewChannelInPlace(prefix+"candidates", candidates.encode, (*candidates).decode),
		wanted:     engine.NewChannelInPlace(prefix+"wanted", request.encode, (*request).decode), bands: bands, keyStage: keyStage,
	}
}

// Every document has the short bands, and only the loose ones of dense groups have the long bands.
var (
	shortBands = newBanding("", "band", func(j *dedupJob) int { return j.Spec.Bands })
	longBands  = newBanding("long-", rebandStage, func(j *dedupJob) int { return j.long.Bands + j.Spec.Bands })
)

func encodeDoc(doc int64, r shuffle.Record) shuffle.Record { return r.Int(doc) }

func decodeDoc(f shuffle.Fields) int64 { return f.Int() }

const (
	// keySize is the most bytes of a band key, or of a shingle in a posting.
	keySize = 6
	// routeSize leaves room for most of a rank in the bytes that a sort compares first. Two routes that
	// get the same name only share a cache.
	routeSize = 4
)

func encodeWord(word uint64, r shuffle.Record) shuffle.Record { return r.Fixed(word, 8) }

func decodeWord(f shuffle.Fields) uint64 { return f.Fixed(8) }

// The sections of a shard's sketches. The first has one record, whose data lists the vocabulary. It
// comes first so that one request reads both.
const (
	vocabularySection = iota
	sketchSection
	sketchSections
)

// A storedSketch is a document's sketch, or its encoded tokens if those are few.
type storedSketch struct {
	place int64 // in the shard
	// tokens is 0 for a sketch.
	tokens int
	// isAllOwn says that the text has no template or turns, and that the tokens or the extent can stand in for it.
	isAllOwn bool
	key      uint64
	extent   corpus.Extent
	data     []byte
}

// All that comes before the key fills one word, so that skipping a record is quick.
func (s *storedSketch) encode(r shuffle.Record) shuffle.Record {
	r = r.Fixed(uint64(s.place)<<16|uint64(s.tokens), 7).Bool(s.isAllOwn).Uint(s.key)
	if s.hasExtent() {
		r = r.Int(s.extent.From).Int(s.extent.Size)
	}
	return append(r, s.data...)
}

func (s *storedSketch) hasExtent() bool { return s.isAllOwn && s.tokens == 0 }

func placeOfStoredSketch(f shuffle.Fields) int64 { return int64(binary.BigEndian.Uint64(f) >> 24) }

func (s *storedSketch) decode(f shuffle.Fields) {
	word := binary.BigEndian.Uint64(f)
	s.place, s.tokens, s.isAllOwn = placeOfStoredSketch(f), int(uint16(word>>8)), byte(word) != 0
	f = f[8:]
	s.key = f.Uint()
	if s.hasExtent() {
		s.extent = corpus.Extent{From: f.Int(), Size: f.Int()}
	}
	s.data = f
}

func decodeStoredSketch(f shuffle.Fields) *storedSketch {
	s := new(storedSketch)
	s.decode(f)
	return s
}

// A digest sorts beside those of the documents with the same tokens, in keep order.
type digest struct {
	// sum is no array, so that a digest is passed in registers.
	sum   xxh3.Uint128
	key   uint64
	shard int
	place int64
}

func (d digest) encode(r shuffle.Record) shuffle.Record {
	return r.Fixed(d.sum.Hi, 8).Fixed(d.sum.Lo, 8).Uint(d.key).Uint(uint64(d.shard)).Int(d.place)
}

func (d *digest) decode(f shuffle.Fields) {
	d.sum = xxh3.Uint128{Hi: f.Fixed(8), Lo: f.Fixed(8)}
	d.key = f.Uint()
	d.shard = int(f.Uint())
	d.place = f.Int()
}

// An identicalPair is two documents with the same tokens. The first in keep order stands for the copy. In
// copies, doc is the copy; in copiesByFirst, other is.
type identicalPair struct{ doc, other int64 }

func (w identicalPair) encode(r shuffle.Record) shuffle.Record { return r.Int(w.doc).Int(w.other) }

func decodeIdenticalPair(f shuffle.Fields) identicalPair { return identicalPair{f.Int(), f.Int()} }

// A member is a document in one bucket group. A bucket group's buckets mostly have the same members, so a
// signature travels once for all of them.
type member struct {
	group int64
	rank  rank
	dense bool
	bands []byte // a bitset
	// payload is the signature, and then the first values of the sketch.
	payload shuffle.Fields
}

func (m member) encode(r shuffle.Record) shuffle.Record {
	return append(m.rank.Append(r.Int(m.group)).Bool(m.dense).Bytes(m.bands), m.payload...)
}

func (m *member) decode(f shuffle.Fields) {
	m.group = f.Int()
	m.rank = documents.TakeRank(&f)
	m.dense = f.Bool()
	m.bands = f.Bytes()
	m.payload = f
}

// candidates lists documents that come before one in keep order, and may match it. A route
// names the documents that meet in one verify task.
type candidates struct {
	route uint64
	rank  rank
	// before holds each document's step from the one before, as a varint.
	before []byte
}

func (c candidates) encode(r shuffle.Record) shuffle.Record {
	return append(c.rank.Append(r.Fixed(c.route, routeSize)), c.before...)
}

func (c *candidates) decode(f shuffle.Fields) {
	c.route = f.Fixed(routeSize)
	c.rank = documents.TakeRank(&f)
	c.before = f
}

// A request asks for a document's content on one route.
type request struct {
	doc int64
	// needsText is false if the crowd stage has stored the document's set. Those sort first.
	needsText bool
	route     uint64
	// caches says that later documents of the route are compared with this one.
	caches bool
}

func (q request) encode(r shuffle.Record) shuffle.Record {
	return r.Int(q.doc).Bool(q.needsText).Fixed(q.route, routeSize).Bool(q.caches)
}

func (q *request) decode(f shuffle.Fields) {
	q.doc = f.Int()
	q.needsText = f.Bool()
	q.route = f.Fixed(routeSize)
	q.caches = f.Bool()
}

// A storedSet is the distinct shingles of a document in a dense group.
type storedSet struct {
	rank     rank
	marks    exact.Marks
	shingles []byte
}

func (s storedSet) encode(r shuffle.Record) shuffle.Record {
	return append(appendMarks(s.rank.Append(r), s.marks), s.shingles...)
}

func decodeStoredSet(f shuffle.Fields) storedSet {
	return storedSet{documents.TakeRank(&f), takeMarks(&f), f.Rest()}
}

// A sizeBounds is the size of a set, and the largest set that can match it if a given shingle is
// the rarest that they share.
type sizeBounds struct{ size, largestMatch int32 }

// leads reports whether a set of this size or more can match.
func (e sizeBounds) leads() bool { return e.largestMatch >= e.size }

func (e sizeBounds) fits(other sizeBounds) bool {
	return e.size <= other.largestMatch && other.size <= e.largestMatch
}

// A posting is one of the rarest shingles of a document. Those that lead sort first.
type posting struct {
	shingle uint64
	rank    rank
	sizeBounds
	// previous is some bits of the shingle before this one, or 0 for the rarest.
	previous uint32
	// leastShingle is some bits of the document's least shingle, which its matches mostly have too.
	leastShingle uint16
}

func (p posting) encode(r shuffle.Record) shuffle.Record {
	r = p.rank.Append(r.Fixed(p.shingle, keySize).Bool(!p.leads()))
	return r.Int(int64(p.size)).Int(int64(p.largestMatch)).Fixed(uint64(p.previous), 4).Fixed(uint64(p.leastShingle), 2)
}

func decodePosting(f shuffle.Fields) (p posting) {
	p.shingle = f.Fixed(keySize)
	f.Bool()
	p.rank = documents.TakeRank(&f)
	p.sizeBounds = sizeBounds{int32(f.Int()), int32(f.Int())}
	p.previous = uint32(f.Fixed(4))
	p.leastShingle = uint16(f.Fixed(2))
	return p
}

// An openPosting is a posting in a list that was too long to compare in full.
type openPosting struct {
	doc     int64
	shingle uint64
	sizeBounds
	// head is the first document of the list.
	head int64
}

func (p openPosting) encode(r shuffle.Record) shuffle.Record {
	return r.Int(p.doc).Fixed(p.shingle, keySize).Int(int64(p.size)).Int(int64(p.largestMatch)).Int(p.head)
}

func takeOpenPosting(f *shuffle.Fields) openPosting {
	return openPosting{f.Int(), f.Fixed(keySize), sizeBounds{int32(f.Int()), int32(f.Int())}, f.Int()}
}

func decodeOpenPosting(f shuffle.Fields) openPosting { return takeOpenPosting(&f) }

// A form is what stands for a candidate in verify.
type form byte

const (
	asText form = iota
	// asSet is its shingles, which may have repeats.
	asSet
	// asReference tells where its text is in the input.
	asReference
)

// A content is a stretch of a candidate in some form.
type content struct {
	route        uint64
	rank         rank
	offset, size int
	caches       bool
	form         form
	// hasSpans says that those of the marked text come before the text.
	hasSpans bool
	marks    exact.Marks
	digest   [16]byte
	data     []byte
}

func (c content) encode(r shuffle.Record) shuffle.Record {
	r = c.rank.Append(r.Fixed(c.route, routeSize)).Uint(uint64(c.offset)).Uint(uint64(c.size)).Bool(c.caches)
	r = appendMarks(append(r, byte(c.form)).Bool(c.hasSpans), c.marks)
	if c.form != asSet {
		r = append(r, c.digest[:]...)
	}
	return append(r, c.data...)
}

func (c *content) decode(f shuffle.Fields) {
	c.route = f.Fixed(routeSize)
	c.rank = documents.TakeRank(&f)
	c.offset = int(f.Uint())
	c.size = int(f.Uint())
	flags := f.Take(3)
	c.caches, c.form, c.hasSpans = flags[0] != 0, form(flags[1]), flags[2] != 0
	c.marks = takeMarks(&f)
	if c.form != asSet {
		c.digest = [16]byte(f.Take(16))
	}
	c.data = f
}

// A match is a document that comes before another in keep order, and reaches the threshold.
type match struct {
	rank
	similarity float64
}

func (m match) append(r shuffle.Record) shuffle.Record { return m.Append(r).Float(m.similarity) }

func takeMatch(f *shuffle.Fields) match { return match{documents.TakeRank(f), f.Float()} }

// matched holds some of a document's matches.
type matched struct {
	doc     int64
	matches shuffle.Fields
}

func (m matched) encode(r shuffle.Record) shuffle.Record { return append(r.Int(m.doc), m.matches...) }

func (m *matched) decode(f shuffle.Fields) {
	m.doc = f.Int()
	m.matches = f
}

// An edge is what decide needs of a document that is in doubt. Edges for its copies follow it.
type edge struct {
	rank rank
	copy int64 // noCopy for the document itself
	// matches is in keep order, and open holds its open postings.
	matches, open shuffle.Fields
	role          listRole
	// id is set if decide may choose a match that pairs/ does not list yet.
	id []byte
}

const noCopy = -1

func (e edge) encode(r shuffle.Record) shuffle.Record {
	return append(e.rank.Append(r).Int(e.copy-noCopy).Bytes(e.matches).Bytes(e.open).Uint(uint64(e.role)), e.id...)
}

func decodeEdge(f shuffle.Fields) edge {
	return edge{documents.TakeRank(&f), f.Int() + noCopy, f.Bytes(), f.Bytes(), listRole(f.Uint()), f.Rest()}
}

// A link is a row of pairs/, or else makes b a member of the kept document a's cluster.
type link struct {
	a          int64
	isPair     bool
	b          int64
	similarity float64
	idB        []byte // for a pair
}

func (l link) encode(r shuffle.Record) shuffle.Record {
	return append(r.Int(l.a).Bool(l.isPair).Int(l.b).Float(l.similarity), l.idB...)
}

func (l *link) decode(f shuffle.Fields) {
	l.a = f.Int()
	l.isPair = f.Bool()
	l.b = f.Int()
	l.similarity = f.Float()
	l.idB = f
}

// A verdict tells a member of a cluster its kept document, which may be itself.
type verdict struct {
	doc, kept   int64
	similarity  float64
	clusterSize int64
	keptID      []byte
}

func (v verdict) encode(r shuffle.Record) shuffle.Record {
	return append(r.Int(v.doc).Int(v.kept).Float(v.similarity).Int(v.clusterSize), v.keptID...)
}

func (v *verdict) decode(f shuffle.Fields) {
	v.doc = f.Int()
	v.kept = f.Int()
	v.similarity = f.Float()
	v.clusterSize = f.Int()
	v.keptID = f
}
