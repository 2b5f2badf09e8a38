package csv

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// An earlyRow is one of the first rows of a table, under one guess at its delimiter.
type earlyRow struct {
	delimiter  byte
	start, end int // in the file
	names      []string
	filled     int
}

// titleRows is how many rows may stand above a header.
const titleRows = 30

// earlyRows returns the first rows that can be split, and consumes nothing.
func earlyRows(s *scan.Scan, in *window.Window, delimiter byte) []earlyRow {
	const enoughRows, enoughBytes = 4, 1 << 20
	var rows []earlyRow
	var r row
	at := 0
	if bytes.HasPrefix(in.Peek(len(charset.Mark)), []byte(charset.Mark)) {
		at = len(charset.Mark)
	}
	for len(rows) < titleRows+enoughRows && (len(rows) < enoughRows || at < enoughBytes) && len(in.Peek(at+1)) > at {
		limit := max(s.MaxRecord, window.SampleSize)
		if r.peek(in, at, limit, dialect{delimiter: delimiter}) != nil &&
			r.peek(in, at, limit, dialect{delimiter: delimiter, backslashes: true}) != nil {
			break
		}
		early := earlyRow{delimiter: delimiter, start: at, end: at + r.size}
		for _, c := range r.cells {
			early.names = append(early.names, string(c.text))
			if !c.isBlank() {
				early.filled++
			}
		}
		rows = append(rows, early)
		at = early.end
	}
	return rows
}

func withoutBlank(rows []earlyRow) []earlyRow {
	return slices.DeleteFunc(slices.Clone(rows), func(r earlyRow) bool { return r.filled == 0 })
}

// textColumn returns the first cell that names a text field, or -1.
func (r earlyRow) textColumn(s *scan.Scan) int {
	return slices.IndexFunc(r.names, func(name string) bool {
		return slices.ContainsFunc(s.TextPaths(), func(path string) bool { return scan.SameName(name, path) })
	})
}

func isNumber(cell string) bool {
	cell = strings.TrimSpace(cell)
	return cell != "" && strings.Trim(cell, "0123456789") == ""
}

// isHeader reports whether rows[i] names a text field, and is not a row of data that
// happens to hold that word.
func isHeader(s *scan.Scan, rows []earlyRow, i int) bool {
	r := rows[i]
	column := r.textColumn(s)
	if column < 0 || i >= titleRows {
		return false
	}
	// A value comes again in its column, beside other values.
	recurs := slices.ContainsFunc(rows[i+1:], func(later earlyRow) bool {
		return len(later.names) == len(r.names) && later.names[column] == r.names[column] && !slices.Equal(later.names, r.names)
	})
	above := withoutBlank(rows[:i])
	if len(above) == 0 {
		return !recurs || !slices.ContainsFunc(r.names, isNumber)
	}
	// A title does not span the table as a header does, unless a gap sets it apart.
	setApart := rows[i-1].filled == 0 && (i+1 == len(rows) || rows[i+1].filled > 0)
	headerAbove := slices.ContainsFunc(above, func(other earlyRow) bool {
		spans := len(other.names) == len(r.names) && strings.TrimSpace(other.names[len(r.names)-1]) != ""
		return (spans || other.filled >= max(r.filled, 3)) && !strings.HasPrefix(other.names[0], "#")
	})
	return !recurs && !isNumber(r.names[0]) && (setApart || !headerAbove)
}

// fits reports whether the first row below rows[i], if there is one, has as many cells.
func fits(rows []earlyRow, i int) bool {
	below := withoutBlank(rows[i+1:])
	return len(below) == 0 || len(below[0].names) == len(rows[i].names)
}

// findHeader returns the fullest early row that is a header, or failing that the
// fullest first row, so that its names can be shown.
func findHeader(s *scan.Scan, in *window.Window, delimiters string) (best earlyRow, found bool) {
	for _, delimiter := range []byte(delimiters) {
		rows := earlyRows(s, in, delimiter)
		for i, r := range rows {
			// A title may be the field's name too, but is narrower than its header.
			wider := r.filled > best.filled && (!found || best.filled == 1 && fits(rows, i))
			switch {
			case isHeader(s, rows, i) && (!found || wider):
				best, found = r, true
			case !found && wider && (i == 0 || best.filled < 2):
				best = r
			}
		}
		if found && best.filled > 1 {
			break
		}
	}
	return best, found
}

// numberColumns makes up the header of a table that has none. Its delimiter is the first
// that gives a text column, in rows of one width if any does.
func numberColumns(s *scan.Scan, in *window.Window, delimiters string) earlyRow {
	var best earlyRow
	bestScore := -1
	for _, delimiter := range []byte(delimiters) {
		rows := withoutBlank(earlyRows(s, in, delimiter))
		if len(rows) == 0 {
			continue
		}
		header := earlyRow{delimiter: delimiter, start: rows[0].start, end: rows[0].start}
		for i := range rows[0].names {
			header.names = append(header.names, strconv.Itoa(i+1))
		}
		score := 0
		if header.textColumn(s) >= 0 {
			score += 2
		}
		if !slices.ContainsFunc(rows, func(r earlyRow) bool { return len(r.names) != len(header.names) }) {
			score++
		}
		if score > bestScore || score == bestScore && score < 2 && len(header.names) > len(best.names) {
			best, bestScore = header, score
		}
	}
	return best
}

// Sniff reports whether a file whose name does not tell is a table. It asks more than a
// file that is named as one has to show.
func Sniff(s *scan.Scan, in *window.Window) bool {
	if s.Spec.NoHeader {
		return true
	}
	// Most files fail this cheap test: a header's names are short.
	const longestName = 64
	start := in.Peek(16 * longestName)
	if end := bytes.IndexAny(start, "\r\n"); end >= 0 {
		start = start[:end]
	}
	names := bytes.FieldsFunc(start, func(c rune) bool { return strings.ContainsRune(commaFirst, c) })
	isProse := func(name []byte) bool { return len(name) > longestName && bytes.Contains(name, []byte(" ")) }
	if len(names) < 2 || slices.ContainsFunc(names, isProse) {
		return false
	}
	for _, delimiter := range []byte(commaFirst) {
		rows := earlyRows(s, in, delimiter)
		if len(rows) == 0 || rows[0].filled < 2 || !isHeader(s, rows, 0) || !fits(rows, 0) {
			continue
		}
		spaced := slices.ContainsFunc(rows[0].names, func(name string) bool { return strings.Contains(name, " ") })
		uneven := slices.ContainsFunc(withoutBlank(rows), func(r earlyRow) bool { return len(r.names) != len(rows[0].names) })
		if !spaced || len(withoutBlank(rows)) > 2 && !uneven {
			return true
		}
	}
	return false
}
