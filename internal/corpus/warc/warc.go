// Package warc reads and rewrites the WARC and WET files of a crawl.
package warc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
	"github.com/minwise/minwise/job"
)

// Format is WARC, and WET, which is WARC with text in place of pages.
var Format = &scan.Format{Name: "WARC", Binary: true, Read: read, Split: split, ReadPart: readPart, Layout: layout}

func layout(*scan.Scan, scan.Content) string { return "records" }

var fieldNames = []string{"date", "WARC-Date", "WARC-Record-ID", "WARC-Target-URI", "Content-Length"}

// maxHeaders bounds the WARC and the HTTP headers of one record.
const maxHeaders = 1 << 20

// headers are lines of the form "Name: value", after a first line.
type headers []byte

// cutHeaders splits data after its first empty line.
func cutHeaders(data []byte) (h headers, rest []byte, ok bool) {
	rest = data
	for {
		var line []byte
		line, rest, ok = bytes.Cut(rest, []byte("\n"))
		if !ok {
			return nil, data, false
		}
		if len(line) == 0 || len(line) == 1 && line[0] == '\r' {
			return data[:len(data)-len(rest)], rest, true
		}
	}
}

func (h headers) get(name string) string {
	for line := range bytes.Lines(h) {
		if n := len(name); len(line) > n && line[n] == ':' && strings.EqualFold(string(line[:n]), name) {
			return string(bytes.TrimSpace(line[n+1:]))
		}
	}
	return ""
}

// peekHeaders returns the headers that start at offset and end within limit more
// bytes. They last until the next read.
func peekHeaders(in *window.Window, offset, limit int) (headers, bool) {
	for size := 4 << 10; ; size *= 4 {
		size = min(size, limit)
		data := in.Peek(offset + size)[offset:]
		if h, _, ok := cutHeaders(data); ok || size == limit || len(data) < size {
			return h, ok
		}
	}
}

func read(s *scan.Scan, c scan.Content) error {
	s.Names = fieldNames
	if c.Packed {
		return readMembers(s, &cursor{in: c.In}, math.MaxInt64)
	}
	return readRecords(s, c.In)
}

// versionSize is how much of a record startsRecord needs.
const versionSize = len("WARC/1.")

func startsRecord(data []byte) bool {
	return bytes.HasPrefix(data, []byte("WARC/1.")) || bytes.HasPrefix(data, []byte("WARC/0."))
}

func readRecords(s *scan.Scan, in *window.Window) error {
	for lost := false; ; {
		line := in.Peek(5)
		if len(line) == 0 {
			return in.Failure()
		}
		if string(line) != "WARC/" {
			if blank := len(charset.TrimBlank(line[:1])) == 0; !blank && !lost {
				lost = true
				cause := fmt.Errorf("it is not a WARC record: it starts with %s", scan.Quote(in.Peek(30)))
				if err := s.Bad(cause); err != nil {
					return err
				}
			}
			if _, err := in.SkipLine('\n'); err != nil {
				return err
			}
			continue
		}
		s.StartRecord(in, in.Offset(), 0)
		if in.Offset() > checkedRun && in != s.Layer.In {
			s.EndUnit() // the file has no member for each record
		}
		var err error
		lost, err = warcRecord(s, in)
		if err != nil {
			return err
		}
	}
}

// warcRecord consumes one record. It reports whether it rejected one whose end it
// could not find.
func warcRecord(s *scan.Scan, in *window.Window) (lost bool, err error) {
	h, ok := peekHeaders(in, 0, maxHeaders)
	if !ok && len(in.Unread) < maxHeaders {
		return false, in.Short()
	}
	if !ok {
		in.Take(1)
		return true, s.Bad(fmt.Errorf("its WARC headers are over the limit of %s", job.Size(maxHeaders)))
	}
	size, err := strconv.ParseInt(h.get("Content-Length"), 10, 64)
	if err != nil || size < 0 {
		in.Take(1)
		return true, s.Bad(errors.New("its WARC headers have no Content-Length"))
	}
	h = slices.Clone(h)
	s.StartMember()

	p, other, kind := payload{warc: h}, "", strings.ToLower(h.get("WARC-Type"))
	switch kind {
	case "response":
		other = p.inspectResponse(in, int(min(size, maxHeaders)))
	case "conversion":
	case "warcinfo", "request", "metadata", "revisit", "resource", "continuation":
		other = "WARC " + kind + " records"
	default:
		other = "WARC records of unknown types"
	}
	if other != "" {
		s.PassOver(other)
		return passRecord(s, in, int64(len(h)), size, copyOfOther(s, kind, h))
	}
	if size > int64(s.MaxRecord) {
		if err := s.Bad(s.TooLarge()); err != nil {
			return false, err
		}
		return passRecord(s, in, int64(len(h)), size, nil)
	}

	end := len(h) + int(size)
	raw := in.Peek(end + versionSize)
	if len(raw) < end {
		return false, in.Short()
	}
	trailer, ok := recordEnd(raw[end:])
	raw = in.Take(end + trailer)
	if !ok {
		return true, s.Bad(errWrongLength)
	}
	copied := s.Copied
	err = s.Next(raw, func(r *scan.Record) error { return decodeWARC(s, p, raw[len(h):end], r) })
	if s.Out != nil && (s.Copied > copied) != s.Removed {
		noteOriginal(s, h)
	}
	return false, err
}

// copyOfOther returns where a record that is no document is copied to, or nil.
func copyOfOther(s *scan.Scan, kind string, h headers) io.Writer {
	if kind == "revisit" && s.Out == nil && s.Spec.WriteKept && s.Spec.KeptFormat == "" {
		warnOfRevisits(s)
	}
	if s.Out == nil || s.BeforeFirstRow() || kind == "revisit" && !copiesRevisit(s, h) {
		return nil
	}
	if kind == "response" || kind == "resource" {
		noteOriginal(s, h)
	}
	return s.Out
}

var errWrongLength = errors.New("its WARC Content-Length is wrong: the record does not end there, so its content is cut")

// recordEnd measures the line ends that close a record, and reports whether the
// record does end there.
func recordEnd(after []byte) (size int, ok bool) {
	rest := bytes.TrimLeft(after[:min(len(after), 4)], "\r\n")
	size = min(len(after), 4) - len(rest)
	return size, len(rest) == 0 || size > 0 && rest[0] == 'W' || startsRecord(after)
}

// passRecord consumes a record of any size, and copies it if out is not nil.
func passRecord(s *scan.Scan, in *window.Window, headerSize, size int64, out io.Writer) (lost bool, err error) {
	out = cmp.Or(out, io.Discard)
	if _, err := io.CopyN(out, in, headerSize); err != nil {
		return false, err
	}
	if _, err := io.CopyN(out, in, size); err != nil {
		return false, err
	}
	trailer, ok := recordEnd(in.Peek(versionSize))
	_, err = out.Write(in.Take(trailer))
	if ok || err != nil {
		return false, err
	}
	return true, s.Bad(errWrongLength)
}

func decodeWARC(s *scan.Scan, p payload, block []byte, r *scan.Record) error {
	if err := decodePayload(s, p, block, r); err != nil {
		return err
	}
	id := cmp.Or(p.warc.get(s.Spec.IDField), p.warc.get("WARC-Target-URI"))
	r.ID = []byte(strings.Trim(id, "<>"))
	r.HasID = len(r.ID) > 0
	r.HasText = true
	r.Date = []byte(p.warc.get("WARC-Date"))
	r.URL = []byte(strings.Trim(p.warc.get("WARC-Target-URI"), "<>"))
	r.Truncated = p.warc.get("WARC-Truncated") != ""
	r.Site = scan.HostOf(r.URL)
	for rule := range r.Keys {
		field := s.KeyField(rule)
		key, err := s.ParseKey(rule, []byte(cmp.Or(p.warc.get(field), p.warc.get("WARC-"+field))), false)
		if err != nil {
			return err
		}
		r.Keys[rule] = key
	}
	return nil
}
