package json

import (
	"bytes"
	"errors"
	"fmt"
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
	for _, f := range r.parser.fields[scan.FirstText:len(r.Paths)] {
		for _, v := range f.values {
			if v.kind != '"' {
				continue
			}
			if left, changed := cutter.Next(v.text); changed {
				edits = append(edits, scan.Edit{Start: v.start, End: v.end, With: r.quoteLike(v, left)})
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

// quoteLike quotes text to stand in place of a value. Characters that the value had as
// escapes may not exist in the file's encoding, so they are escaped again.
func (r *reader) quoteLike(old value, text []byte) []byte {
	raw := r.record[old.start:old.end]
	isASCII := func(c rune) bool { return c < utf8.RuneSelf }
	allEscaped := !bytes.ContainsFunc(raw, func(c rune) bool { return !isASCII(c) })
	if !bytes.Contains(raw, []byte(`\u`)) || !allEscaped && r.Spec.Encoding == "" {
		return AppendString(nil, text)
	}
	var escaped []byte
	for _, c := range string(AppendString(nil, text)) {
		if isASCII(c) {
			escaped = append(escaped, byte(c))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}

func (r *reader) annotation() scan.Edit {
	size := strconv.AppendInt(nil, r.Verdict.ClusterSize, 10)
	if f := r.parser.fields[len(r.Paths)]; f.present && f.exact {
		old := r.last(len(r.Paths))
		return scan.Edit{Start: old.start, End: old.end, With: size}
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
