package json

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

var errNoRoom = errors.New("--annotate cannot add a field to records that are strings")

func checkEdits(s *scan.Scan, c scan.Content, _ bool) error {
	if s.Spec.Annotate && startsWithString(c.In.Peek(window.SampleSize)) {
		return errNoRoom
	}
	return nil
}

// edit applies the verdict to a row, and leaves all its other bytes as they are.
func (r *reader) edit(raw []byte) ([]byte, error) {
	if err := r.parse(); err != nil {
		return nil, err
	}
	var edits []scan.Edit
	cutter := scan.Cutter{Cuts: r.Verdict.Cuts}
	for _, f := range r.parser.fields[r.FirstText:len(r.Paths)] {
		for _, v := range f.values {
			if v.kind != '"' {
				continue
			}
			if within := cutter.Next(len(v.text)); within != nil {
				edits = append(edits, scan.Edit{Start: int(v.start), End: int(v.end), With: cutString(r.record[v.start:v.end], within)})
			}
		}
	}
	if r.Spec.Annotate {
		if r.ofStrings {
			return nil, errNoRoom
		}
		edits = append(edits, r.annotation())
	}
	before := len(raw) - len(r.record)
	for i := range edits {
		edits[i].Start += before
		edits[i].End += before
	}
	return scan.ApplyEdits(raw, edits), nil
}

// cutString applies cuts, which are offsets into a string's content, to the string as written.
// What is left keeps its own escapes.
func cutString(raw []byte, cuts []scan.Span) []byte {
	raw = raw[1 : len(raw)-1]
	var at, decoded int
	advance := func(to int) (from int) {
		from = at
		for decoded < to && at < len(raw) {
			size, decodedSize := nextCharacter(raw[at:])
			at += size
			decoded += decodedSize
		}
		return from
	}
	left := append(make([]byte, 0, len(raw)+2), '"')
	keep := func(end int) {
		from := advance(end)
		if from < at && len(left) > 1 {
			left = append(left, `\n`...)
		}
		left = append(left, raw[from:at]...)
	}
	for _, cut := range cuts {
		if cut.Start < cut.End {
			keep(cut.Start)
			advance(cut.End)
		}
	}
	keep(math.MaxInt)
	return append(left, '"')
}

// nextCharacter returns the size of the byte or escape that raw starts with, and of what it decodes to.
func nextCharacter(raw []byte) (size, decodedSize int) {
	const escapeSize = len(`\u0000`)
	if raw[0] != '\\' {
		return 1, 1
	}
	c := unicodeEscape(raw)
	switch {
	case c < 0:
		return len(`\n`), 1
	case !utf16.IsSurrogate(c):
		return escapeSize, utf8.RuneLen(c)
	case utf16.DecodeRune(c, unicodeEscape(raw[escapeSize:])) == utf8.RuneError:
		return escapeSize, utf8.RuneLen(utf8.RuneError)
	}
	return 2 * escapeSize, utf8.UTFMax
}

func (r *reader) annotation() scan.Edit {
	size := strconv.AppendInt(nil, r.Verdict.ClusterSize, 10)
	if f := r.parser.fields[len(r.Paths)]; f.present && f.exact {
		old := f.values[0]
		return scan.Edit{Start: int(old.start), End: int(old.end), With: size}
	}
	members := bytes.TrimRight(r.record[:bytes.LastIndexByte(r.record, '}')], " \t\r\n")
	member := fmt.Appendf(nil, `,"%s":%s`, scan.SizeField, size)
	if len(members) == len("{") {
		member = member[1:]
	}
	return scan.Edit{Start: len(members), End: len(members), With: member}
}

// AppendString appends text as a JSON string. Unlike encoding/json, it leaves alone the
// bytes that are not UTF-8, so what a cut leaves keeps its own bytes.
func AppendString(dst, text []byte) []byte {
	dst = append(slices.Grow(dst, len(text)+len(text)/16+2), '"')
	from := 0
	for i, c := range text {
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		dst = append(dst, text[from:i]...)
		from = i + 1
		if short := strings.IndexByte("\"\\\n\r\t", c); short >= 0 {
			dst = append(dst, '\\', `"\nrt`[short])
		} else {
			dst = fmt.Appendf(dst, `\u%04x`, c)
		}
	}
	dst = append(dst, text[from:]...)
	return append(dst, '"')
}
