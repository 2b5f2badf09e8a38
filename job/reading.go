package job

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/encoding/htmlindex"
)

// maxTextFields lets a reader hold a set of fields in one word.
const maxTextFields = 60

// resolveTextFields leaves one field in TextField alone, and several in TextFields alone.
func (s *Spec) resolveTextFields() error {
	var fields []string
	for _, field := range s.TextFields {
		if field == "" {
			return invalid("--text-field cannot be empty: leave it out for the default")
		}
		if !slices.Contains(fields, field) {
			fields = append(fields, field)
		}
	}
	switch {
	case s.TextField != "" && len(fields) > 0:
		return invalid("text_field and text_fields are both set: name all the fields in text_fields")
	case len(fields) > maxTextFields:
		return invalid("--text-field is given %d times, and the most is %d", len(fields), maxTextFields)
	case len(fields) > 1:
		s.TextFields = fields
	case len(fields) == 1:
		s.TextField, s.TextFields = fields[0], nil
	default:
		s.TextFields = nil
	}
	return nil
}

func (s *Spec) checkReading() error {
	if s.InputBase != "" && s.InputList == "" {
		return invalid("--input-base needs --input-list")
	}
	for _, pattern := range s.Include {
		if pattern == "" || !doublestar.ValidatePattern(pattern) {
			return invalid("--include %q is not a pattern such as '*.txt' or 'docs/**/*.html'", pattern)
		}
	}
	if strings.Contains(s.ReadyMarker, "/") {
		return invalid("--ready-marker %s: must be a file name such as _SUCCESS, without a folder", s.ReadyMarker)
	}
	if s.Encoding == "" {
		return nil
	}
	aliases := map[string]string{"latin-1": "latin1", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}
	found, err := htmlindex.Get(cmp.Or(aliases[strings.ToLower(s.Encoding)], s.Encoding))
	if err == nil {
		s.Encoding, err = htmlindex.Name(found)
	}
	if err != nil || s.Encoding == "replacement" {
		return invalid("--encoding: unknown name; use one such as windows-1252, windows-1251, gbk, shift_jis or utf-16le")
	}
	return nil
}
