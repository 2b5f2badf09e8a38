package corpus

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
)

// firstJSONRecord reports whether sample starts like JSON records, and whether one
// of the first of them has the text field.
func (s *scan) firstJSONRecord(sample []byte) (object, hasText bool) {
	sample = trimBlank(sample)
	if rest, ok := bytes.CutPrefix(sample, []byte("[")); ok {
		sample = trimBlank(rest)
	}
	for bytes.HasPrefix(sample, []byte("{")) {
		var framer jsonFramer
		size, whole := framer.scan(sample)
		if err := s.json.parse(sample[:size]); err != nil && (whole || !errors.Is(err, errJSONEnds) || size < sampleSize/2) {
			break
		}
		if object = true; s.json.values[textField].kind != 0 {
			return true, true
		}
		sample = bytes.TrimLeft(sample[size:], ", \t\r\n")
	}
	return object, false
}

// isJSONLines tells JSON Lines from an array, or objects that span lines.
func (s *scan) isJSONLines(sample []byte) bool {
	sample = trimBlank(sample)
	if bytes.HasPrefix(sample, []byte("[")) {
		// One line that is an array, and then more, is a bad record among others.
		var framer jsonFramer
		size, whole := framer.scan(sample)
		return whole && bytes.HasPrefix(trimBlank(sample[size:]), []byte("{"))
	}
	var framer jsonFramer
	size, whole := framer.scan(sample)
	if !bytes.ContainsAny(sample[:size], "\r\n") {
		return true
	}
	err := s.json.parse(sample[:size])
	return err != nil && (whole || !errors.Is(err, errJSONEnds) || len(sample) < sampleSize/2)
}

func (s *scan) readJSON(in *window) error {
	if bytes.HasPrefix(in.peek(len(utf8Mark)), []byte(utf8Mark)) {
		if err := s.between(in.take(len(utf8Mark))); err != nil {
			return err
		}
	}
	if !s.isJSONLines(in.peek(sampleSize)) {
		return s.readJSONValues(in)
	}
	return s.readJSONLines(in, in.lineEnd(s.maxRecord), math.MaxInt64)
}

// readJSONLines reads the lines that start within size bytes.
func (s *scan) readJSONLines(in *window, end byte, size int64) error {
	for size > 0 {
		line, err := in.line(end, s.maxRecord)
		size -= int64(len(line))
		switch data := trimBlank(line); {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errLongLine):
			if err = s.bad(s.tooLarge()); err == nil {
				var skipped int64
				skipped, err = in.skipLine(end)
				size -= skipped
			}
		case err != nil:
		case len(data) == 0:
			err = s.between(line)
		default:
			err = s.next(line, func(r *Record) error { return s.decodeJSON(data, r) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scan) decodeJSON(data []byte, r *Record) error {
	if !s.sawRecord {
		s.fields, s.json.names = nil, &s.fields
	}
	err := s.json.parse(data)
	if s.json.names = nil; err != nil {
		return err
	}
	wrong := func(field int, want string) error {
		return fmt.Errorf("its %q is %s, not %s", s.json.paths[field], quote(s.json.values[field].text), want)
	}
	switch text := &s.json.values[textField]; text.kind {
	case 0:
	case '"':
		r.Text, r.HasText = text.text, true
	case 'n':
		r.HasText = true
	default:
		return wrong(textField, "a string")
	}
	if id := &s.json.values[idField]; id.kind != 0 && id.kind != 'n' {
		r.ID, r.HasID = id.text, true
	}
	switch key := &s.json.values[keyField]; key.kind {
	case 0, 'n':
	case '0':
		r.Key, _ = strconv.ParseFloat(string(key.text), 64) // out of range is infinite
		r.HasKey = true
	case '"':
		return s.setKey(r, key.text, false)
	default:
		return wrong(keyField, "a number or a date")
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
		case f.depth == 0 && f.at > 0 && (c == ',' || c == ']' || c == '}' || isSpace(c)):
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
func (s *scan) readJSONValues(in *window) error {
	var blank []byte // before the next token
	token := func() byte {
		for blank = blank[:0]; len(in.peek(len(utf8Mark))) > 0; {
			if n := len(in.unread) - len(trimBlank(in.unread)); n == 0 {
				return in.unread[0]
			} else if skipped := in.take(n); len(blank) < sampleSize {
				blank = append(blank, skipped...)
			}
		}
		return 0
	}
	inArray, written, needComma := false, false, false
	defer func() {
		if inArray {
			_ = s.between([]byte("]\n")) // keeps the copy of a broken array whole
		}
	}()
	var raw []byte
	for {
		switch c := token(); {
		case len(in.unread) == 0 && inArray:
			return in.short()
		case len(in.unread) == 0:
			return errors.Join(in.failure(), s.between(blank))
		case c == '[' && !inArray, c == ']' && inArray:
			inArray, written, needComma = !inArray, false, false
			if err := s.between(append(blank, in.take(1)...)); err != nil {
				return err
			}
			continue
		case c == ',' && needComma:
			needComma = false
			in.take(1)
			continue
		case needComma:
			return fmt.Errorf("invalid JSON: %s stands in place of a comma or ]", quote(in.unread[:1]))
		}
		data, err := s.nextJSONValue(in)
		if needComma = inArray; data == nil {
			if err != nil {
				return err
			}
			continue
		}
		if raw = raw[:0]; s.out != nil {
			if written && inArray {
				raw = append(raw, ',')
			}
			raw = append(append(raw, blank...), data...)
		}
		before := s.copied
		if err := s.next(raw, func(r *Record) error { return s.decodeJSON(data, r) }); err != nil {
			return err
		}
		written = written || s.copied > before
	}
}

// nextJSONValue consumes one value, and returns nil if it rejected that.
func (s *scan) nextJSONValue(in *window) ([]byte, error) {
	var framer jsonFramer
	for large := false; ; {
		size, whole := framer.scan(in.unread)
		if size > s.maxRecord && !large {
			if large = true; s.bad(s.tooLarge()) != nil {
				return nil, s.stop
			}
		}
		if whole {
			if data := in.take(size); !large {
				return data, nil
			}
			return nil, nil
		}
		if large {
			// Keep only what tells whether the next quote is escaped.
			framer.at = 1 + (size-len(bytes.TrimRight(in.unread, `\`)))%2
			in.take(size - framer.at)
			in.unread[0] = ' '
		}
		if !in.more() {
			return nil, in.short()
		}
	}
}
