// Package csv reads and rewrites tables of delimited text: CSV, TSV and their kin.
package csv

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// The two formats differ only in the delimiter that is tried first.
var (
	Format    = &scan.Format{Name: "CSV", Read: func(s *scan.Scan, c scan.Content) error { return readTable(s, c.In, false) }}
	TabFormat = &scan.Format{Name: "TSV", Read: func(s *scan.Scan, c scan.Content) error { return readTable(s, c.In, true) }}
)

// A rowParser splits CSV and TSV. encoding/csv cannot bound a row, give its bytes
// for a copy or end it at a bare CR, and where it allows a quote inside a field it
// also lets an unclosed one swallow the file.
type rowParser struct {
	delimiter byte
	cells     [][]byte
	quoted    bool // some cell was
	unescaped []byte
}

var (
	errRowEnds   = errors.New("a quoted cell is never closed")
	errStrayText = errors.New(`text follows the quote that closes a cell (a quote inside one is written "")`)
)

// parse splits the row at the start of data, and returns its size with its line
// end. Unless data is the last of the input, errRowEnds asks for more of it.
func (p *rowParser) parse(data []byte, last bool) (size int, err error) {
	p.cells, p.quoted, p.unescaped = p.cells[:0], false, p.unescaped[:0]
	for at := 0; ; at++ {
		cell, end, err := p.quotedCell(data, at)
		if errors.Is(err, errRowEnds) && !last {
			return 0, err
		}
		// TSV is often written without quoting, so a leading quote may be text.
		if err != nil && p.delimiter != '\t' {
			return 0, err
		}
		if cell == nil {
			for end = at; end < len(data) && !p.endsCell(data[end]); end++ {
			}
			cell = data[at:end]
		}
		p.cells, at = append(p.cells, cell), end
		switch {
		case at+1 >= len(data) && !last:
			return 0, errRowEnds
		case at == len(data):
			return at, nil
		case bytes.HasPrefix(data[at:], []byte("\r\n")):
			return at + 2, nil
		case data[at] != p.delimiter:
			return at + 1, nil
		}
	}
}

func (p *rowParser) endsCell(c byte) bool { return c == p.delimiter || c == '\n' || c == '\r' }

// quotedCell returns nil unless a well-quoted cell starts at data[at].
func (p *rowParser) quotedCell(data []byte, at int) (cell []byte, end int, err error) {
	rest := bytes.TrimLeft(data[at:], " ")
	if len(rest) == 0 || rest[0] != '"' {
		return nil, 0, nil
	}
	start := len(p.unescaped)
	for {
		i := bytes.IndexByte(rest[1:], '"')
		if i < 0 {
			return nil, 0, errRowEnds
		}
		p.unescaped, rest = append(p.unescaped, rest[1:i+2]...), rest[i+2:]
		if len(rest) == 0 || rest[0] != '"' {
			break
		}
	}
	if rest = bytes.TrimLeft(rest, " "); len(rest) > 0 && !p.endsCell(rest[0]) {
		return nil, 0, errStrayText
	}
	p.quoted = true
	return p.unescaped[start : len(p.unescaped)-1], len(data) - len(rest), nil
}

// filled counts the cells that hold anything.
func (p *rowParser) filled() (n int) {
	for _, cell := range p.cells {
		n += min(len(charset.TrimBlank(cell)), 1)
	}
	return n
}

// A header is the row that names a table's columns.
type header struct {
	delimiter byte
	end       int // in the sample
	names     []string
	filled    int
}

// titleRows is how many rows may stand above a header.
const titleRows = 30

// findHeader returns the fullest early row that names the text field, or failing
// that the fullest early row, so that its names can be shown.
func findHeader(s *scan.Scan, sample []byte, tabs bool) (best header, found bool) {
	delimiters := ",;\t|"
	if tabs {
		delimiters = "\t,;|"
	}
	for _, delimiter := range []byte(delimiters) {
		p := rowParser{delimiter: delimiter}
		at := len(sample) - len(bytes.TrimPrefix(sample, []byte(charset.Mark)))
		for row := 0; row < titleRows && at < len(sample); row++ {
			size, err := p.parse(sample[at:], true)
			if err != nil {
				break
			}
			at += size
			h := header{delimiter: delimiter, end: at, filled: p.filled()}
			for _, cell := range p.cells {
				h.names = append(h.names, string(cell))
			}
			names := slices.ContainsFunc(h.names, func(name string) bool { return scan.SameName(name, s.Spec.TextField) })
			// A row of data may hold the field's name too, but is no wider than its header.
			wider := h.filled > best.filled && (!found || best.filled == 1 && p.fits(sample[at:], len(h.names)))
			if names && (!found || wider) || !found && wider && (row == 0 || best.filled < 2) {
				best, found = h, names
			}
		}
	}
	return best, found
}

// fits reports whether the first row of data, if it has one, has this many cells.
func (p *rowParser) fits(data []byte, cells int) bool {
	data = bytes.TrimLeft(data, "\r\n")
	_, err := p.parse(data, true)
	return len(data) == 0 || err == nil && len(p.cells) == cells
}

// Sniff asks more than a file named as a table has to show.
func Sniff(s *scan.Scan, sample []byte) bool {
	first := sample[:bytes.IndexAny(append(sample[:min(len(sample), 1024):min(len(sample), 1024)], '\n'), "\r\n")]
	if !strings.Contains(strings.ToLower(string(first)), strings.ToLower(s.Spec.TextField)) {
		return false
	}
	h, found := findHeader(s, sample, false)
	p := rowParser{delimiter: h.delimiter}
	return found && h.filled > 1 && h.end <= len(first)+2 && p.fits(sample[h.end:], len(h.names)) &&
		!slices.ContainsFunc(h.names, func(name string) bool { return strings.Contains(name, " ") })
}

func readTable(s *scan.Scan, in *window.Window, tabs bool) error {
	sample := in.Peek(window.SampleSize)
	if len(charset.TrimBlank(sample)) == 0 && len(sample) < window.SampleSize {
		return errors.Join(in.Failure(), s.Between(sample))
	}
	h, _ := findHeader(s, sample, tabs)
	columns, err := s.FindColumns(h.names)
	if err != nil {
		return err
	}
	if err := s.Between(in.Take(h.end)); err != nil {
		return err
	}
	p := rowParser{delimiter: h.delimiter}
	for len(in.Peek(1)) > 0 {
		size, err := p.parse(in.Unread, false)
		for last := false; errors.Is(err, errRowEnds) && !last; size, err = p.parse(in.Unread, last) {
			if len(in.Unread) > s.MaxRecord {
				return fmt.Errorf("a row is larger than --max-record %s, or has a quote that is never closed", s.Spec.MaxRecord)
			}
			have := len(in.Unread)
			if last = len(in.Peek(2*have)) == have; last && in.Failure() != nil {
				return in.Failure()
			}
		}
		if errors.Is(err, errStrayText) {
			if err = s.Bad(err); err == nil {
				_, err = in.SkipLine(window.LineEnd(in.Unread))
			}
		} else if err == nil {
			err = tableRow(s, in.Take(size), &p, h, columns)
		}
		if err != nil {
			return err
		}
	}
	return in.Failure()
}

func tableRow(s *scan.Scan, raw []byte, p *rowParser, h header, columns [scan.FieldCount]int) error {
	if p.filled() == 0 && (!p.quoted || len(h.names) != 1) {
		return s.Between(raw)
	}
	repeats := func(cell []byte, name string) bool {
		return string(bytes.TrimPrefix(cell, []byte(charset.Mark))) == name
	}
	if len(h.names) > 1 && slices.EqualFunc(p.cells, h.names, repeats) {
		s.PassOver("repeated header rows")
		return s.Between(raw)
	}
	return s.Next(raw, func(r *scan.Record) error {
		cells, names := p.cells, h.names
		for len(cells) > len(names) && len(charset.TrimBlank(cells[len(cells)-1])) == 0 {
			cells = cells[:len(cells)-1]
		}
		for len(names) > len(cells) && strings.TrimSpace(names[len(names)-1]) == "" {
			names = names[:len(names)-1]
		}
		if len(cells) != len(names) {
			return fmt.Errorf("it has %d cells and the header has %d (it starts with %s)", len(cells), len(names), scan.Quote(bytes.TrimSpace(raw)))
		}
		r.Text, r.HasText = cells[columns[scan.TextField]], true
		if i := columns[scan.IDField]; i >= 0 {
			r.ID = bytes.TrimSpace(cells[i])
			r.HasID = len(r.ID) > 0
		}
		if i := columns[scan.KeyField]; i >= 0 {
			return s.SetKey(r, cells[i], h.delimiter == ';')
		}
		return nil
	})
}
