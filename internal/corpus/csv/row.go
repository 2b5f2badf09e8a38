package csv

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A dialect is a way to write the cells of a row.
type dialect struct {
	delimiter byte
	// backslashes says that a quote within a quoted cell is written \".
	backslashes bool
	// literal says that a quote is text like any other character.
	literal bool
}

// oftenUnquoted reports whether tables with this delimiter are often written without
// quoting, so that a leading quote may be text.
func (d dialect) oftenUnquoted() bool { return d.delimiter == '\t' || d.delimiter == '|' }

func (d dialect) endsCell(c byte) bool { return c == d.delimiter || c == '\n' || c == '\r' }

// A row is one row, split. encoding/csv cannot bound a row, give its bytes for a copy or
// end it at a bare CR, and where it allows a quote inside a field it also lets an
// unclosed one swallow the file.
type row struct {
	dialect
	cells []cell
	// size includes the line end.
	size int
	// quoted says that some cell was.
	quoted    bool
	unescaped []byte
}

type cell struct {
	text       []byte
	start, end int // in the row, with any quotes
	quoted     bool
}

// maxCells bounds the memory of a row, in which a cell takes far more than its delimiter.
const maxCells = 1 << 17

var (
	errRowEnds   = errors.New("a quoted cell is never closed")
	errStrayText = errors.New(`text follows the quote that closes a cell (a quote inside one is written "")`)
	errWideRow   = fmt.Errorf("it has over %d cells", maxCells)
	errLongRow   = errors.New("the row is too long")
)

// peek splits the row at an offset in the input, and consumes nothing. The cells last
// until the input is next read.
func (r *row) peek(in *window.Window, offset, limit int, d dialect) error {
	r.dialect = d
	for {
		err := r.parse(in.Unread[offset:], false)
		if !errors.Is(err, errRowEnds) {
			return err
		}
		have := len(in.Unread) - offset
		if have > limit+len("\r\n") {
			return errLongRow
		}
		if len(in.Peek(offset+2*have+1)) == offset+have {
			return cmp.Or(in.Failure(), r.parse(in.Unread[offset:], true))
		}
	}
}

// parse splits the row at the start of data. Unless data is the last of the input,
// errRowEnds asks for more of it.
func (r *row) parse(data []byte, last bool) error {
	r.cells, r.quoted, r.unescaped = r.cells[:0], false, r.unescaped[:0]
	for at := 0; ; at++ {
		if len(r.cells) == maxCells {
			return errWideRow
		}
		c, err := r.quotedCell(data, at)
		if errors.Is(err, errRowEnds) && !last || err != nil && !r.oftenUnquoted() {
			return err
		}
		if !c.quoted {
			c = cell{start: at, end: at}
			for c.end < len(data) && !r.endsCell(data[c.end]) {
				c.end++
			}
			c.text = data[at:c.end]
		}
		r.cells = append(r.cells, c)
		r.quoted = r.quoted || c.quoted
		at = c.end
		switch {
		case at+1 >= len(data) && !last:
			return errRowEnds
		case at == len(data):
			r.size = at
		case bytes.HasPrefix(data[at:], []byte("\r\n")):
			r.size = at + 2
		case data[at] != r.delimiter:
			r.size = at + 1
		default:
			continue
		}
		return nil
	}
}

// quotedCell returns a cell that is not quoted unless a well-quoted one starts at data[at].
func (r *row) quotedCell(data []byte, at int) (cell, error) {
	rest := bytes.TrimLeft(data[at:], " ")
	if len(rest) == 0 || rest[0] != '"' || r.literal {
		return cell{}, nil
	}
	start := len(r.unescaped)
	rest, closed := r.unescape(rest[1:])
	if !closed {
		return cell{}, errRowEnds
	}
	rest = bytes.TrimLeft(rest, " ")
	if len(rest) > 0 && !r.endsCell(rest[0]) {
		return cell{}, errStrayText
	}
	return cell{text: r.unescaped[start:], start: at, end: len(data) - len(rest), quoted: true}, nil
}

// unescape appends the content of a quoted cell to r.unescaped, and returns what follows
// its closing quote.
func (r *row) unescape(data []byte) (rest []byte, closed bool) {
	special := `"`
	if r.backslashes {
		special = `"\`
	}
	for {
		i := bytes.IndexAny(data, special)
		if i < 0 {
			return nil, false
		}
		r.unescaped = append(r.unescaped, data[:i]...)
		found := data[i]
		data = data[i+1:]
		switch {
		case len(data) > 0 && (data[0] == '"' || data[0] == found):
			r.unescaped = append(r.unescaped, data[0])
			data = data[1:]
		case found == '"':
			return data, true
		default:
			r.unescaped = append(r.unescaped, found)
		}
	}
}

func (c cell) isBlank() bool { return len(charset.TrimBlank(c.text)) == 0 }

// isBlank reports whether no cell holds anything.
func (r *row) isBlank() bool {
	return !slices.ContainsFunc(r.cells, func(c cell) bool { return !c.isBlank() })
}

// appendCell appends text as a cell that stands in place of another.
func (r *row) appendCell(dst, text []byte, old cell) []byte {
	needsQuotes := bytes.ContainsAny(text, "\r\n"+string(r.delimiter)) || bytes.HasPrefix(bytes.TrimLeft(text, " "), []byte(`"`)) ||
		len(text) == 0 && len(r.cells) == 1
	if !old.quoted && !needsQuotes {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	for _, c := range text {
		if r.backslashes && (c == '"' || c == '\\') {
			dst = append(dst, '\\')
		} else if c == '"' {
			dst = append(dst, '"')
		}
		dst = append(dst, c)
	}
	return append(dst, '"')
}
