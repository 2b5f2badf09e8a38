package json

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A stream reads JSON that is not laid out in lines, one record at a time.
type stream struct {
	*reader
	in *window.Window
	// blank is the white space before the next token.
	blank []byte
	raw   []byte
}

// token consumes white space and returns the byte after it, or false at the end.
func (s *stream) token() (byte, bool) {
	s.blank = s.blank[:0]
	for len(s.in.Peek(len(charset.Mark))) > 0 {
		n := len(s.in.Unread) - len(charset.TrimBlank(s.in.Unread))
		if n == 0 {
			return s.in.Unread[0], true
		}
		skipped := s.in.Take(n)
		if len(s.blank) < window.SampleSize {
			s.blank = append(s.blank, skipped...)
		}
	}
	return 0, false
}

// passToken copies a token of one byte, and the white space before it.
func (s *stream) passToken() error { return s.Between(append(s.blank, s.in.Take(1)...)) }

func (s *stream) finish() error { return cmp.Or(s.in.Failure(), s.Between(s.blank)) }

// readValues reads arrays of records, and records that follow each other.
func (s *stream) readValues() error {
	for {
		c, ok := s.token()
		var err error
		switch {
		case !ok:
			return s.finish()
		case c == '[':
			err = s.readArray()
		default:
			err = s.readRecord(false)
		}
		if err != nil {
			return err
		}
	}
}

// readArray reads the array of records that the last token opens.
func (s *stream) readArray() error {
	if err := s.passToken(); err != nil {
		return err
	}
	copiedBefore := s.Copied
	for needComma := false; ; {
		c, ok := s.token()
		var err error
		switch {
		case !ok:
			err = s.in.Short()
		case c == ']':
			return s.passToken()
		case c == ',' && needComma:
			needComma = false
			s.in.Take(1)
		case needComma:
			err = fmt.Errorf("invalid JSON: %s stands in place of a comma or ]", scan.Quote(s.in.Unread[:1]))
		default:
			needComma = true
			err = s.readRecord(s.Copied > copiedBefore)
		}
		if err != nil {
			return cmp.Or(s.Between([]byte("]\n")), err) // keeps the copy of a broken array whole
		}
	}
}

// readRecord reads the record that the last token starts.
func (s *stream) readRecord(afterAnother bool) error {
	size, whole := peekValue(s.in, 0, s.MaxRecord)
	if size > s.MaxRecord {
		if err := s.Bad(s.TooLarge()); err != nil {
			return err
		}
		return s.passValue(func([]byte) error { return nil })
	}
	if !whole {
		return s.in.Short()
	}
	s.record = s.in.Take(size)
	s.raw = s.raw[:0]
	if s.Out != nil {
		if afterAnother {
			s.raw = append(s.raw, ',')
		}
		s.raw = append(s.raw, s.blank...)
		s.raw = append(s.raw, s.record...)
	}
	return s.Next(s.raw, s.decode)
}

// passValue consumes a value of any size, and hands it to take in parts.
func (s *stream) passValue(take func([]byte) error) error {
	var f framer
	for {
		size, whole := f.scan(s.in.Unread)
		if whole {
			return take(s.in.Take(size))
		}
		// The framer needs a byte before its place, and an odd number of backslashes there
		// only if the next quote is escaped.
		backslashes := size - len(bytes.TrimRight(s.in.Unread, `\`))
		f.at = min(size, 2-backslashes%2)
		if backslashes == 0 {
			f.at = min(size, 1)
		}
		if err := take(s.in.Take(size - f.at)); err != nil {
			return err
		}
		if !s.in.More() {
			return s.in.Short()
		}
	}
}
