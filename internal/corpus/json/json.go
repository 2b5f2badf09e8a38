// Package json reads and rewrites JSON Lines and JSON.
package json

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// Format is JSON Lines, an array of records, or records that follow each other.
var Format = &scan.Format{Name: "JSON", Read: readJSON, Split: split, ReadPart: readPart}

func parser(s *scan.Scan) *jsonParser {
	p := scan.Scratch[jsonParser](s)
	p.paths = s.Paths
	return p
}

func split(s *scan.Scan, c scan.Content, n int64) []int64 {
	sample := c.In.Peek(window.SampleSize)
	// Whether no record has the text field can only be told of a whole file.
	_, hasText := FirstRecord(s, sample)
	if !c.AsStored() || !hasText || !isJSONLines(s, sample) || window.LineEnd(sample) != '\n' {
		return nil
	}
	return scan.EvenBounds(s.Piece.Size, n)
}

func readPart(s *scan.Scan) error {
	in, size, err := s.OpenLines()
	if err != nil {
		return err
	}
	return readJSONLines(s, in, '\n', size)
}

// FirstRecord reports whether sample starts like JSON records, and whether one
// of the first of them has the text field.
func FirstRecord(s *scan.Scan, sample []byte) (object, hasText bool) {
	sample = charset.TrimBlank(sample)
	if rest, ok := bytes.CutPrefix(sample, []byte("[")); ok {
		sample = charset.TrimBlank(rest)
	}
	for bytes.HasPrefix(sample, []byte("{")) {
		var framer jsonFramer
		size, whole := framer.scan(sample)
		if err := parser(s).parse(sample[:size]); err != nil && (whole || !errors.Is(err, errJSONEnds) || size < window.SampleSize/2) {
			break
		}
		if object = true; parser(s).values[scan.TextField].kind != 0 {
			return true, true
		}
		sample = bytes.TrimLeft(sample[size:], ", \t\r\n")
	}
	return object, false
}

// isJSONLines tells JSON Lines from an array, or objects that span lines.
func isJSONLines(s *scan.Scan, sample []byte) bool {
	sample = charset.TrimBlank(sample)
	if bytes.HasPrefix(sample, []byte("[")) {
		// One line that is an array, and then more, is a bad record among others.
		var framer jsonFramer
		size, whole := framer.scan(sample)
		return whole && bytes.HasPrefix(charset.TrimBlank(sample[size:]), []byte("{"))
	}
	var framer jsonFramer
	size, whole := framer.scan(sample)
	if !bytes.ContainsAny(sample[:size], "\r\n") {
		return true
	}
	err := parser(s).parse(sample[:size])
	return err != nil && (whole || !errors.Is(err, errJSONEnds) || len(sample) < window.SampleSize/2)
}

func readJSON(s *scan.Scan, c scan.Content) error {
	in := c.In
	if bytes.HasPrefix(in.Peek(len(charset.Mark)), []byte(charset.Mark)) {
		if err := s.Between(in.Take(len(charset.Mark))); err != nil {
			return err
		}
	}
	if !isJSONLines(s, in.Peek(window.SampleSize)) {
		return readJSONValues(s, in)
	}
	return readJSONLines(s, in, in.LineEnd(s.MaxRecord), math.MaxInt64)
}

// readJSONLines reads the lines that start within size bytes.
func readJSONLines(s *scan.Scan, in *window.Window, end byte, size int64) error {
	for size > 0 {
		line, err := in.Line(end, s.MaxRecord)
		size -= int64(len(line))
		switch data := charset.TrimBlank(line); {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, window.ErrLongLine):
			if err = s.Bad(s.TooLarge()); err == nil {
				var skipped int64
				skipped, err = in.SkipLine(end)
				size -= skipped
			}
		case err != nil:
		case len(data) == 0:
			err = s.Between(line)
		default:
			err = s.Next(line, func(r *scan.Record) error { return decodeJSON(s, data, r) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func decodeJSON(s *scan.Scan, data []byte, r *scan.Record) error {
	if !s.SawRecord {
		s.Names, parser(s).names = nil, &s.Names
	}
	err := parser(s).parse(data)
	if parser(s).names = nil; err != nil {
		return err
	}
	wrong := func(field int, want string) error {
		return fmt.Errorf("its %q is %s, not %s", parser(s).paths[field], scan.Quote(parser(s).values[field].text), want)
	}
	switch text := &parser(s).values[scan.TextField]; text.kind {
	case 0:
	case '"':
		r.Text, r.HasText = text.text, true
	case 'n':
		r.HasText = true
	default:
		return wrong(scan.TextField, "a string")
	}
	if id := &parser(s).values[scan.IDField]; id.kind != 0 && id.kind != 'n' {
		r.ID, r.HasID = id.text, true
	}
	switch key := &parser(s).values[scan.KeyField]; key.kind {
	case 0, 'n':
	case '0':
		r.Key, _ = strconv.ParseFloat(string(key.text), 64) // out of range is infinite
		r.HasKey = true
	case '"':
		return s.SetKey(r, key.text, false)
	default:
		return wrong(scan.KeyField, "a number or a date")
	}
	return nil
}

// A jsonFramer finds the end of a value by its brackets and quotes alone.
type jsonFramer struct {
	at, depth int
	inString  bool
}

// scan goes on through data, which starts with the value and only grows between
// calls. It returns the size of the value, or of data if the value is not whole.
func (f *jsonFramer) scan(data []byte) (size int, whole bool) {
	for f.at < len(data) {
		if f.inString {
			i := bytes.IndexByte(data[f.at:], '"')
			if i < 0 {
				break
			}
			f.at += i + 1
			before := data[:f.at-1]
			f.inString = (len(before)-len(bytes.TrimRight(before, `\`)))%2 == 1
			continue
		}
		switch c := data[f.at]; {
		case f.depth == 0 && f.at > 0 && (c == ',' || c == ']' || c == '}' || charset.IsSpace(c)):
			return f.at, true
		case c == '"':
			f.inString = true
		case c == '{' || c == '[':
			f.depth++
		case c == '}' || c == ']':
			if f.depth--; f.depth <= 0 {
				return f.at + 1, true
			}
		}
		f.at++
	}
	f.at = len(data)
	return len(data), false
}

// readJSONValues reads an array of records, or records that follow each other.
func readJSONValues(s *scan.Scan, in *window.Window) error {
	var blank []byte // before the next token
	token := func() byte {
		for blank = blank[:0]; len(in.Peek(len(charset.Mark))) > 0; {
			if n := len(in.Unread) - len(charset.TrimBlank(in.Unread)); n == 0 {
				return in.Unread[0]
			} else if skipped := in.Take(n); len(blank) < window.SampleSize {
				blank = append(blank, skipped...)
			}
		}
		return 0
	}
	inArray, written, needComma := false, false, false
	defer func() {
		if inArray {
			_ = s.Between([]byte("]\n")) // keeps the copy of a broken array whole
		}
	}()
	var raw []byte
	for {
		switch c := token(); {
		case len(in.Unread) == 0 && inArray:
			return in.Short()
		case len(in.Unread) == 0:
			return errors.Join(in.Failure(), s.Between(blank))
		case c == '[' && !inArray, c == ']' && inArray:
			inArray, written, needComma = !inArray, false, false
			if err := s.Between(append(blank, in.Take(1)...)); err != nil {
				return err
			}
			continue
		case c == ',' && needComma:
			needComma = false
			in.Take(1)
			continue
		case needComma:
			return fmt.Errorf("invalid JSON: %s stands in place of a comma or ]", scan.Quote(in.Unread[:1]))
		}
		data, err := nextJSONValue(s, in)
		if needComma = inArray; data == nil {
			if err != nil {
				return err
			}
			continue
		}
		if raw = raw[:0]; s.Out != nil {
			if written && inArray {
				raw = append(raw, ',')
			}
			raw = append(append(raw, blank...), data...)
		}
		before := s.Copied
		if err := s.Next(raw, func(r *scan.Record) error { return decodeJSON(s, data, r) }); err != nil {
			return err
		}
		written = written || s.Copied > before
	}
}

// nextJSONValue consumes one value, and returns nil if it rejected that.
func nextJSONValue(s *scan.Scan, in *window.Window) ([]byte, error) {
	var framer jsonFramer
	for large := false; ; {
		size, whole := framer.scan(in.Unread)
		if size > s.MaxRecord && !large {
			if large = true; s.Bad(s.TooLarge()) != nil {
				return nil, s.Stop
			}
		}
		if whole {
			if data := in.Take(size); !large {
				return data, nil
			}
			return nil, nil
		}
		if large {
			// Keep only what tells whether the next quote is escaped.
			framer.at = 1 + (size-len(bytes.TrimRight(in.Unread, `\`)))%2
			in.Take(size - framer.at)
			in.Unread[0] = ' '
		}
		if !in.More() {
			return nil, in.Short()
		}
	}
}
