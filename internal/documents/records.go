package documents

import (
	"cmp"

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
	// extracted says that the work files hold its text.
	extracted bool
	hasID     bool
	id        []byte
}

// Compared reports whether the document takes part in comparisons.
func (d *Document) Compared() bool { return d.Tokens > 0 && !d.Incomparable }

// The flags of a stored Document.
const (
	flagID = 1 << iota
	flagRemoved
	flagIncomparable
	flagExtracted
)

func flagIf(set bool, flag uint64) uint64 {
	if set {
		return flag
	}
	return 0
}

func (d *Document) encode(r shuffle.Record) shuffle.Record {
	flags := flagIf(d.hasID, flagID) | flagIf(d.Removed, flagRemoved) | flagIf(d.Incomparable, flagIncomparable) | flagIf(d.extracted, flagExtracted)
	r = r.Uint(flags).Uint(uint64(d.Piece)).Int(d.Row).Int(d.Tokens).Int(d.Bytes).Uint(d.Key)
	return append(append(r, d.Digest[:]...), d.id...)
}

func (d *Document) decode(f shuffle.Fields) {
	flags := f.Uint()
	d.hasID, d.Removed = flags&flagID != 0, flags&flagRemoved != 0
	d.Incomparable, d.extracted = flags&flagIncomparable != 0, flags&flagExtracted != 0
	d.Piece, d.Row = int(f.Uint()), f.Int()
	d.Tokens, d.Bytes = f.Int(), f.Int()
	d.Key = f.Uint()
	d.Digest = [16]byte(f.Take(16))
	d.id = f
}

// listed holds a shard's documents in order.
var listed = engine.NewChannel("documents", (*Document).encode, func(f shuffle.Fields) *Document {
	d := new(Document)
	d.decode(f)
	return d
})

// An extractedText is the text of a document that would be costly to read again.
type extractedText struct {
	place int64 // in the shard
	text  []byte
}

var extractedTexts = engine.NewChannel("extracted",
	func(e extractedText, r shuffle.Record) shuffle.Record { return append(r.Int(e.place), e.text...) },
	func(f shuffle.Fields) (e extractedText) {
		e.place = f.Int()
		e.text = f
		return e
	})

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
type Span struct{ Start, End int64 }

// An edit is what the copy of a document needs beside whether it is kept.
type edit struct {
	doc, clusterSize int64
	cuts             []Span
}

var edits = engine.NewChannel("edits",
	func(e edit, r shuffle.Record) shuffle.Record {
		r = r.Int(e.doc).Int(e.clusterSize)
		for _, cut := range e.cuts {
			r = r.Int(cut.Start).Int(cut.End)
		}
		return r
	},
	func(f shuffle.Fields) edit {
		e := edit{doc: f.Int(), clusterSize: f.Int()}
		for len(f) > 0 {
			e.cuts = append(e.cuts, Span{f.Int(), f.Int()})
		}
		return e
	})

// Reads returns the given channels, and those that a Cursor, Reread and WriteShard read.
func Reads(ports ...engine.Port) []engine.Port {
	return append(ports, listed, extractedTexts, rejects)
}

// ScanWrites returns the given outputs, and those that Scan writes.
func ScanWrites(outputs ...engine.Output) []engine.Output {
	return append(outputs, listed.Stored(1).Large(), extractedTexts.Stored(1), rejects.Stored(1))
}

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
