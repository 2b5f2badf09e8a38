package job

import (
	"cmp"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/encoding/htmlindex"
)

// resolveReading fills in and checks the options that say how input is read and copied.
func (s *Spec) resolveReading() error {
	s.TextField = cmp.Or(s.TextField, "text")
	s.IDField = cmp.Or(s.IDField, "id")
	s.OnError = cmp.Or(s.OnError, OnErrorFail)
	s.MaxRecord = cmp.Or(s.MaxRecord, 64<<20)
	if s.MaxRecord < 1 || s.MaxRecord > 512<<20 {
		return invalid("--max-record %s: must be from 1 byte to 512MiB", s.MaxRecord)
	}
	err := checkWords(
		choice{"on-error", s.OnError, "fail, skip"},
		choice{"input-format", s.InputFormat, "jsonl, json, parquet, arrow, csv, tsv, warc, wet, html, text"},
		choice{"date-order", s.DateOrder, "dmy, mdy"},
		choice{"decimal", s.Decimal, "point, comma"},
	)
	return cmp.Or(err, s.checkReading())
}

func (s *Spec) checkReading() error {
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
