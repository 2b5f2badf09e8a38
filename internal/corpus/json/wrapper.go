package json

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A wrapper is a file of one object that has no text field itself, but holds arrays of
// records that do, as in {"version": 1, "data": [...]}.

// maxWrapperDepth is how many objects may stand around an array of records.
const maxWrapperDepth = 4

// usualArrays names the arrays that are taken for the records even when they are empty.
var usualArrays = []string{"data", "rows", "records", "items", "documents", "examples", "results", "train"}

// isWrapper looks at the start of a file, and consumes nothing.
func (r *reader) isWrapper(in *window.Window) bool {
	sample := in.Peek(window.SampleSize)
	blank := len(sample) - len(charset.TrimBlank(sample))
	ext, _ := codec.Extension(r.Piece.Name)
	if blank == len(sample) || sample[blank] != '{' || slices.Contains([]string{".jsonl", ".ndjson", ".jsonlines", ".ldjson"}, ext) {
		return false
	}
	size, whole := peekValue(in, blank, r.MaxRecord)
	data := in.Peek(blank + size + window.SampleSize)[blank:]
	if whole && len(charset.TrimBlank(data[size:])) > 0 {
		return false
	}
	_ = r.parser.parse(data[:size]) // only its fields matter here
	if r.parser.hasText() {
		return false
	}
	// A trial on what is buffered ends at the first array of records.
	trial := *r
	trial.Scan = &scan.Scan{Options: r.Options, Buffers: r.Buffers}
	s := &stream{reader: &trial, in: window.Of(data[:size])}
	return errors.Is(s.readObject(1, func() error { return errFound }), errFound)
}

var errFound = errors.New("found an array of records")

func (s *stream) readWrapper() error {
	s.token()
	if err := s.readObject(1, s.readArray); err != nil {
		return err
	}
	if _, more := s.token(); more {
		return scan.Refuse("more follows the object that holds its records: if each such object is a document, " +
			"name the path to its text, as in --text-field messages.content")
	}
	return s.finish()
}

// readObject copies the object that the last token opens, and calls records at the start
// of each array of records.
func (s *stream) readObject(depth int, records func() error) error {
	if err := s.passToken(); err != nil {
		return err
	}
	var name string
	for last := byte('{'); ; {
		c, ok := s.token()
		var err error
		switch {
		case !ok:
			err = s.in.Short()
		case c == '}':
			return s.passToken()
		case c == ',' || c == ':':
			err = s.passToken()
		case last != ':':
			name, err = s.passName()
		case c == '{' && depth < maxWrapperDepth:
			err = s.readObject(depth+1, records)
		case c == '[' && s.holdsRecords(name):
			err = records()
		default:
			err = cmp.Or(s.Between(s.blank), s.passValue(s.Between))
		}
		if err != nil {
			return cmp.Or(s.Between([]byte("}\n")), err) // keeps the copy of a cut array whole
		}
		last = c
	}
}

func (s *stream) passName() (string, error) {
	size, whole := peekValue(s.in, 0, window.SampleSize)
	if !whole || s.in.Unread[0] != '"' {
		return "", fmt.Errorf("invalid JSON: %s stands in place of a quoted name", scan.Quote(s.in.Unread))
	}
	name := s.in.Take(size)
	return string(bytes.Trim(name, `"`)), s.Between(append(s.blank, name...))
}

// holdsRecords looks at the array that the last token opens.
func (s *stream) holdsRecords(name string) bool {
	sample := s.in.Peek(window.SampleSize)
	first := firstElement(sample)
	if !bytes.HasPrefix(first, []byte("{")) {
		return bytes.HasPrefix(first, []byte("]")) && slices.Contains(usualArrays, name)
	}
	offset := len(sample) - len(first)
	size, _ := peekValue(s.in, offset, s.MaxRecord)
	_, hasText := FirstRecord(s.Scan, s.in.Peek(offset + size + window.SampleSize)[offset:])
	if !hasText {
		s.PassOver("JSON arrays whose objects lack the text field")
	}
	return hasText
}
