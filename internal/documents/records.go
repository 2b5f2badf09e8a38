package documents

import (
	"cmp"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// A Document is what a job knows of one record. A result stores these as its index, so their
// encoding is part of job.FormatVersion.
type Document struct {
	// Piece counts within the shard, and Row within the piece.
	Piece              int
	Row, Tokens, Bytes int64
	// Key is lower for a document that is better to keep.
	Key uint64
	// Digest is the 128-bit hash of its tokens in order.
	Digest  [16]byte
	Removed bool
	// Incomparable marks a document whose text may not be its own, so that it is always kept.
	Incomparable bool
	// Site is empty for a document that is no page.
	Site []byte
	// Title is a hash of a page's title, or of its first line if it has none.
	Title uint64
	// At is set if the plan Locates documents, and the format allows it.
	At corpus.Position
	// cached says that the work files hold its record.
	cached bool
	// cuts are those of an earlier step. Tokens, Bytes and Digest are of the text without them.
	cuts  []Span
	hasID bool
	id    []byte
}

// Compared reports whether the document takes part in comparisons.
func (d *Document) Compared() bool { return d.Tokens > 0 && !d.Incomparable && !d.Removed }

// The flags of a stored Document.
const (
	flagID = 1 << iota
	flagRemoved
	flagIncomparable
	flagCached
	flagSite
	flagCuts
	flagPosition // the last that fits one byte
)

func flagIf(set bool, flag uint64) uint64 {
	if set {
		return flag
	}
	return 0
}

func (d *Document) encode(r shuffle.Record) shuffle.Record {
	flags := flagIf(d.hasID, flagID) | flagIf(d.Removed, flagRemoved) | flagIf(d.Incomparable, flagIncomparable) |
		flagIf(d.cached, flagCached) | flagIf(len(d.Site) > 0, flagSite) | flagIf(len(d.cuts) > 0, flagCuts) | flagIf(d.At.Row > 0, flagPosition)
	r = r.Uint(flags).Uint(uint64(d.Piece)).Int(d.Row).Int(d.Tokens).Int(d.Bytes).Uint(d.Key)
	r = append(r, d.Digest[:]...)
	if len(d.Site) > 0 {
		r = r.Bytes(d.Site).Fixed(d.Title, 8)
	}
	if len(d.cuts) > 0 {
		r = AppendSpans(r, d.cuts)
	}
	if d.At.Row > 0 {
		r = AppendPosition(r, d.At)
	}
	return append(r, d.id...)
}

func (d *Document) decode(f shuffle.Fields) {
	var head [6]uint64
	f.Uints(head[:])
	flags := head[0]
	d.hasID, d.Removed = flags&flagID != 0, flags&flagRemoved != 0
	d.Incomparable, d.cached = flags&flagIncomparable != 0, flags&flagCached != 0
	d.Piece, d.Row, d.Tokens, d.Bytes, d.Key = int(head[1]), int64(head[2]), int64(head[3]), int64(head[4]), head[5]
	d.Digest = [16]byte(f.Take(16))
	d.Site, d.Title, d.cuts = nil, 0, d.cuts[:0]
	if flags&flagSite != 0 {
		d.Site, d.Title = f.Bytes(), f.Fixed(8)
	}
	if flags&flagCuts != 0 {
		d.cuts = TakeSpans(&f, d.cuts)
	}
	d.At = corpus.Position{}
	if flags&flagPosition != 0 {
		d.At = TakePosition(&f)
	}
	d.id = f
}

// appendForIndex appends an encoded Document as a result's index has it. Its flags are its first byte.
func appendForIndex(r shuffle.Record, encoded shuffle.Fields, removed bool) shuffle.Record {
	flags := uint64(encoded[0])&^(flagRemoved|flagCached) | flagIf(removed, flagRemoved)
	return append(append(r, byte(flags)), encoded[1:]...)
}

// Cuts returns those that earlier steps have made.
func (d *Document) Cuts() []Span { return d.cuts }

// HasID is false for a document that is named by its source and row.
func (d *Document) HasID() bool { return d.hasID }

// AppendPosition encodes a position.
func AppendPosition(r shuffle.Record, at corpus.Position) shuffle.Record {
	return r.Bool(at.InGroup).Int(at.From).Int(at.Size).Int(at.Row)
}

// TakePosition decodes what AppendPosition wrote.
func TakePosition(f *shuffle.Fields) corpus.Position {
	return corpus.Position{InGroup: f.Bool(), From: f.Int(), Size: f.Int(), Row: f.Int()}
}

func decodeDocument(f shuffle.Fields) *Document {
	d := new(Document)
	d.decode(f)
	return d
}

// A cachedRecord is the record of a document that would be costly to read again.
type cachedRecord struct {
	place int64 // in the shard
	// record is what is sent. It arrives as content, which is decoded only if it is wanted.
	record  *corpus.Record
	content shuffle.Fields
}

var cachedRecords = engine.NewChannel("cached",
	func(c cachedRecord, r shuffle.Record) shuffle.Record { return appendRecord(r.Int(c.place), c.record) },
	func(f shuffle.Fields) cachedRecord { return cachedRecord{place: f.Int(), content: f.Rest()} })

// appendRecord encodes what a Document does not tell of its record, except the text, which must follow.
func appendRecord(to shuffle.Record, r *corpus.Record) shuffle.Record {
	to = to.Bytes(r.Title).Bytes(r.Date).Bytes(r.URL).Uint(uint64(len(r.Turns)))
	for _, turn := range r.Turns {
		to = to.Uint(uint64(turn.Start)).Uint(uint64(turn.End)).Bool(turn.System)
	}
	return to
}

func decodeRecord(f shuffle.Fields, r *corpus.Record) {
	*r = corpus.Record{Title: f.Bytes(), Date: f.Bytes(), URL: f.Bytes(), Turns: r.Turns[:0]}
	for range f.Uint() {
		r.Turns = append(r.Turns, corpus.Turn{Span: Span{Start: int(f.Uint()), End: int(f.Uint())}, System: f.Bool()})
	}
	r.Text = f
}

// A reject is a bad record that was skipped.
type reject struct {
	piece  int
	row    int64
	reason []byte
}

var rejects = engine.NewChannel("rejects",
	func(x reject, r shuffle.Record) shuffle.Record {
		return r.Uint(uint64(x.piece)).Int(x.row).Bytes(x.reason)
	},
	func(f shuffle.Fields) reject { return reject{int(f.Uint()), f.Int(), f.Bytes()} })

// A Span is the bytes text[Start:End].
type Span = corpus.Span

// AppendSpans encodes some spans.
func AppendSpans(to shuffle.Record, spans []Span) shuffle.Record {
	to = to.Uint(uint64(len(spans)))
	for _, span := range spans {
		to = to.Uint(uint64(span.Start)).Uint(uint64(span.End))
	}
	return to
}

// TakeSpans appends what AppendSpans wrote to spans.
func TakeSpans(f *shuffle.Fields, spans []Span) []Span {
	for range f.Uint() {
		spans = append(spans, Span{Start: int(f.Uint()), End: int(f.Uint())})
	}
	return spans
}

// An edit is what the copy of a document needs beside whether it is kept.
type edit struct {
	doc, clusterSize, tokensCut int64
	cuts                        []Span
}

var edits = engine.NewChannel("edits",
	func(e edit, r shuffle.Record) shuffle.Record {
		return AppendSpans(r.Int(e.doc).Int(e.clusterSize).Int(e.tokensCut), e.cuts)
	},
	func(f shuffle.Fields) edit { return edit{f.Int(), f.Int(), f.Int(), TakeSpans(&f, nil)} })

// A Rank is a document's place in keep order. Doc numbers it among all shards, earlier results first.
type Rank struct {
	Key uint64
	Doc int64
}

// Append encodes the rank so that records sort by it.
func (r Rank) Append(to shuffle.Record) shuffle.Record { return to.Uint(r.Key).Int(r.Doc) }

// TakeRank decodes what Append wrote.
func TakeRank(f *shuffle.Fields) Rank { return Rank{f.Uint(), f.Int()} }

// Compare orders ranks, the best to keep first.
func (r Rank) Compare(other Rank) int {
	return cmp.Or(cmp.Compare(r.Key, other.Key), cmp.Compare(r.Doc, other.Doc))
}

// Before reports whether r is better to keep than other.
func (r Rank) Before(other Rank) bool {
	return r.Key < other.Key || r.Key == other.Key && r.Doc < other.Doc
}
