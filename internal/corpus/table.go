package corpus

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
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
		n += min(len(trimBlank(cell)), 1)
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
func (s *scan) findHeader(sample []byte, tabs bool) (best header, found bool) {
	delimiters := ",;\t|"
	if tabs {
		delimiters = "\t,;|"
	}
	for _, delimiter := range []byte(delimiters) {
		p := rowParser{delimiter: delimiter}
		at := len(sample) - len(bytes.TrimPrefix(sample, []byte(utf8Mark)))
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
			names := slices.ContainsFunc(h.names, func(name string) bool { return sameName(name, s.spec.TextField) })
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

// looksLikeTable asks more than a file named as a table has to show.
func (s *scan) looksLikeTable(sample []byte) bool {
	first := sample[:bytes.IndexAny(append(sample[:min(len(sample), 1024):min(len(sample), 1024)], '\n'), "\r\n")]
	if !strings.Contains(strings.ToLower(string(first)), strings.ToLower(s.spec.TextField)) {
		return false
	}
	h, found := s.findHeader(sample, false)
	p := rowParser{delimiter: h.delimiter}
	return found && h.filled > 1 && h.end <= len(first)+2 && p.fits(sample[h.end:], len(h.names)) &&
		!slices.ContainsFunc(h.names, func(name string) bool { return strings.Contains(name, " ") })
}

func (s *scan) readTable(in *window, tabs bool) error {
	sample := in.peek(sampleSize)
	if len(trimBlank(sample)) == 0 && len(sample) < sampleSize {
		return errors.Join(in.failure(), s.between(sample))
	}
	h, _ := s.findHeader(sample, tabs)
	columns, err := s.findColumns(h.names)
	if err != nil {
		return err
	}
	if err := s.between(in.take(h.end)); err != nil {
		return err
	}
	p := rowParser{delimiter: h.delimiter}
	for len(in.peek(1)) > 0 {
		size, err := p.parse(in.unread, false)
		for last := false; errors.Is(err, errRowEnds) && !last; size, err = p.parse(in.unread, last) {
			if len(in.unread) > s.maxRecord {
				return fmt.Errorf("a row is larger than --max-record %s, or has a quote that is never closed", s.spec.MaxRecord)
			}
			have := len(in.unread)
			if last = len(in.peek(2*have)) == have; last && in.failure() != nil {
				return in.failure()
			}
		}
		if errors.Is(err, errStrayText) {
			if err = s.bad(err); err == nil {
				_, err = in.skipLine(lineEnd(in.unread))
			}
		} else if err == nil {
			err = s.tableRow(in.take(size), &p, h, columns)
		}
		if err != nil {
			return err
		}
	}
	return in.failure()
}

func (s *scan) tableRow(raw []byte, p *rowParser, h header, columns [fieldCount]int) error {
	if p.filled() == 0 && (!p.quoted || len(h.names) != 1) {
		return s.between(raw)
	}
	repeats := func(cell []byte, name string) bool { return string(bytes.TrimPrefix(cell, []byte(utf8Mark))) == name }
	if len(h.names) > 1 && slices.EqualFunc(p.cells, h.names, repeats) {
		s.passOver("repeated header rows")
		return s.between(raw)
	}
	return s.next(raw, func(r *Record) error {
		cells, names := p.cells, h.names
		for len(cells) > len(names) && len(trimBlank(cells[len(cells)-1])) == 0 {
			cells = cells[:len(cells)-1]
		}
		for len(names) > len(cells) && strings.TrimSpace(names[len(names)-1]) == "" {
			names = names[:len(names)-1]
		}
		if len(cells) != len(names) {
			return fmt.Errorf("it has %d cells and the header has %d (it starts with %s)", len(cells), len(names), quote(bytes.TrimSpace(raw)))
		}
		r.Text, r.HasText = cells[columns[textField]], true
		if i := columns[idField]; i >= 0 {
			r.ID = bytes.TrimSpace(cells[i])
			r.HasID = len(r.ID) > 0
		}
		if i := columns[keyField]; i >= 0 {
			return s.setKey(r, cells[i], h.delimiter == ';')
		}
		return nil
	})
}
