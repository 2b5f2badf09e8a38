// Package scan is what the formats of a corpus share: a pass over one piece of an
// object, which numbers its rows and hands them to a visitor or to a copy.
package scan

import (
	"cmp"

	"github.com/minwise/minwise/storage"
)

// A Piece is an object, or the part of one that its format's Split gave.
type Piece struct {
	storage.Object
	// From and To bound a part in its format's units: bytes of lines, row groups of
	// Parquet, batches of Arrow. To is 0 for a whole object.
	From, To int64
}

// Units returns the range of row groups or batches to read, of n in all.
func (p Piece) Units(n int) (from, to int) { return int(p.From), min(n, cmp.Or(int(p.To), n)) }

// A Record is one document. Its slices last until the Visitor returns.
type Record struct {
	// Text is meant to be UTF-8, but is not checked.
	Text []byte
	ID   []byte
	// Turns has the strings that were joined into Text, if they are those of a chat.
	Turns []Turn
	// Title and Date are those of a page or a crawled record, where they are known.
	Title, Date []byte
	// URL is where a page was fetched from.
	URL []byte
	// Site is the host of the URL, or of a file's canonical link, or the value of --site-field.
	Site []byte
	// Keys has a value for each --keep rule that names a field.
	Keys []Key
	// HasText is false if the record lacks the field; null text is empty text.
	// HasID is also false for null.
	HasText, HasID bool
	// HasSite and HasTitle say that the record has the fields of --site-field and --title-field.
	HasSite, HasTitle bool
	// Truncated says that the crawler stored only a part of the document.
	Truncated bool
	// Markup is a hash of the whole page if its text is too short to tell it from others, and otherwise 0.
	Markup uint64
	// At is set under Options.Locates, where the format allows it.
	At Location
	// Quoted is set if Text is one JSON string among the stored bytes of its object.
	Quoted Extent
	// Extracted says that Text was costly to get, as from HTML.
	Extracted bool
	// Incomparable says that Text may not be the document's own, so the document is
	// always kept and never compared.
	Incomparable bool
}

// An Extent is a range of an object's stored bytes.
type Extent struct{ From, Size int64 }

// A Key is the value of a --keep rule's field. A date is in seconds since 1970.
type Key struct {
	Value float64
	// Known is false if the field is missing or null.
	Known bool
}

// A Turn is one message of a chat, or a part of one.
type Turn struct {
	Span
	// System says that its role is system or developer.
	System bool
}

// A Visitor receives the content of a Piece. Rows count its documents and bad
// records from 1. Only Document is required.
type Visitor struct {
	// Want is asked before a row is decoded.
	Want func(row int64) bool
	// Document may return fs.SkipAll to end the reading early.
	Document func(row int64, record *Record) error
	// Reject takes the bad records, which otherwise end the reading with a
	// *RecordError. A file that cannot be read on is one bad record.
	Reject func(row int64, cause error)
	// PassOver takes a plural noun for each thing that is not a document.
	PassOver func(what string)
	// Warn takes a sentence about a file that may not have been read as was meant.
	Warn func(warning string)
}
