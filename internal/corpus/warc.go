package corpus

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// maxHeaders bounds the WARC and the HTTP headers of one record.
const maxHeaders = 1 << 20

// headers are lines of the form "Name: value", after a first line.
type headers []byte

// cutHeaders splits data after its first empty line.
func cutHeaders(data []byte) (h headers, rest []byte, ok bool) {
	rest = data
	for {
		var line []byte
		if line, rest, ok = bytes.Cut(rest, []byte("\n")); !ok {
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
func peekHeaders(in *window, offset, limit int) (headers, bool) {
	for size := 4 << 10; ; size *= 4 {
		size = min(size, limit)
		data := in.peek(offset + size)[offset:]
		if h, _, ok := cutHeaders(data); ok || size == limit || len(data) < size {
			return h, ok
		}
	}
}

func (s *scan) readWARC(in *window) error {
	s.fields = []string{"date", "WARC-Date", "WARC-Record-ID", "WARC-Target-URI", "Content-Length"}
	for lost := false; ; {
		if line := in.peek(5); len(line) == 0 {
			return in.failure()
		} else if string(line) != "WARC/" {
			if blank := len(trimBlank(line[:1])) == 0; !blank && !lost {
				if lost = true; s.bad(fmt.Errorf("it is not a WARC record: it starts with %s", quote(in.peek(30)))) != nil {
					return s.stop
				}
			}
			if _, err := in.skipLine('\n'); err != nil {
				return err
			}
			continue
		}
		var err error
		if lost, err = s.warcRecord(in); err != nil {
			return err
		}
	}
}

// warcRecord consumes one record. It reports whether it rejected one whose end it
// could not find.
func (s *scan) warcRecord(in *window) (lost bool, err error) {
	h, ok := peekHeaders(in, 0, maxHeaders)
	if !ok && len(in.unread) < maxHeaders {
		return false, in.short()
	}
	size, err := strconv.ParseInt(h.get("Content-Length"), 10, 64)
	if err != nil || size < 0 {
		in.take(1)
		return true, s.bad(errors.New("its WARC headers have no Content-Length"))
	}
	h = slices.Clone(h)
	if p, ok := s.out.(*packer); ok {
		if s.stop = p.newMember(); s.stop != nil {
			return false, s.stop
		}
	}

	p, other := payload{warc: h}, ""
	switch kind := strings.ToLower(h.get("WARC-Type")); kind {
	case "response":
		other = p.inspectResponse(in, int(min(size, maxHeaders)))
	case "conversion":
	case "warcinfo", "request", "metadata", "revisit", "resource", "continuation":
		other = "WARC " + kind + " records"
	default:
		other = "WARC records of unknown types"
	}
	if other != "" {
		s.passOver(other)
		return s.passRecord(in, int64(len(h)), size, s.out)
	}
	if size > int64(s.maxRecord) {
		if err := s.bad(s.tooLarge()); err != nil {
			return false, err
		}
		return s.passRecord(in, int64(len(h)), size, nil)
	}

	end := len(h) + int(size)
	raw := in.peek(end + len("\r\n\r\n") + 1)
	if len(raw) < end {
		return false, in.short()
	}
	trailer, ok := recordEnd(raw[end:])
	if raw = in.take(end + trailer); !ok {
		return true, s.bad(errWrongLength)
	}
	return false, s.next(raw, func(r *Record) error { return s.decodeWARC(p, raw[len(h):end], r) })
}

var errWrongLength = errors.New("its WARC Content-Length is wrong: the record does not end there, so its content is cut")

// recordEnd measures the line ends that close a record, and reports whether the
// record does end there.
func recordEnd(after []byte) (size int, ok bool) {
	rest := bytes.TrimLeft(after[:min(len(after), 4)], "\r\n")
	size = min(len(after), 4) - len(rest)
	return size, len(rest) == 0 || size > 0 && rest[0] == 'W'
}

// passRecord consumes a record of any size, and copies it if out is not nil.
func (s *scan) passRecord(in *window, headerSize, size int64, out io.Writer) (lost bool, err error) {
	out = cmp.Or(out, io.Discard)
	if _, err := io.CopyN(out, in, headerSize); err != nil {
		return false, err
	}
	if _, err := io.CopyN(out, in, size); err != nil {
		return false, err
	}
	trailer, ok := recordEnd(in.peek(4))
	if _, err = out.Write(in.take(trailer)); ok || err != nil {
		return false, err
	}
	return true, s.bad(errWrongLength)
}

func (s *scan) decodeWARC(p payload, block []byte, r *Record) (err error) {
	if r.Text, err = s.payloadText(p, block); err != nil {
		return err
	}
	r.ID, r.HasText = []byte(strings.Trim(cmp.Or(p.warc.get(s.spec.IDField), p.warc.get("WARC-Target-URI")), "<>")), true
	if r.HasID = len(r.ID) > 0; s.keepField == "" {
		return nil
	}
	return s.setKey(r, []byte(cmp.Or(p.warc.get(s.keepField), p.warc.get("WARC-"+s.keepField))), false)
}
