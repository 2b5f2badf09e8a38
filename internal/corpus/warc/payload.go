package warc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"

	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/gunzip"
	"github.com/minwise/minwise/internal/corpus/page"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A payload describes the block of a WARC record that is a document.
type payload struct {
	warc headers
	http headers // nil for a conversion record
	html bool
}

// inspectResponse looks at the HTTP headers within limit bytes after the WARC ones.
// It returns what the record is, unless it is a document.
func (p *payload) inspectResponse(in *window.Window, limit int) (other string) {
	h, ok := peekHeaders(in, len(p.warc), limit)
	first, _, _ := bytes.Cut(h, []byte("\n"))
	status := bytes.Fields(first)
	if !ok && limit == maxHeaders && bytes.HasPrefix(in.Unread[len(p.warc):], []byte("HTTP/")) {
		return "HTTP responses whose headers are over the limit of 1MiB"
	}
	if !ok || len(status) < 2 || !bytes.HasPrefix(status[0], []byte("HTTP/")) {
		return "WARC responses that are not HTTP"
	}
	if string(status[1]) != "200" {
		return "HTTP responses with a status other than 200"
	}
	p.http = slices.Clone(h)
	contentType := cmp.Or(h.get("Content-Type"), p.warc.get("WARC-Identified-Payload-Type"))
	if start := len(p.warc) + len(h); contentType == "" {
		contentType = http.DetectContentType(in.Peek(len(p.warc) + min(limit, len(h)+512))[start:])
	}
	media, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	switch strings.TrimSpace(media) {
	case "text/html", "application/xhtml+xml":
		p.html = true
	case "text/plain":
	default:
		return "HTTP responses that are neither HTML nor plain text"
	}
	return ""
}

// decodePayload undoes what HTTP did to a page. Some crawlers have undone it already
// but kept the headers, so each step first checks that it applies.
func decodePayload(s *scan.Scan, p payload, block []byte, r *scan.Record) error {
	if p.http == nil {
		r.Text = page.Decode(s, block, page.CharsetIn([]byte(p.warc.get("Content-Type"))), false)
		return nil
	}
	body := block[len(p.http):]
	// A crawler that stopped at its size limit says so, and the part is the document.
	tolerate := func(err error) error {
		if errors.Is(err, io.ErrUnexpectedEOF) && p.warc.get("WARC-Truncated") != "" {
			return nil
		}
		return err
	}
	var err error
	if strings.Contains(strings.ToLower(p.http.get("Transfer-Encoding")), "chunked") && chunkSize.Match(body) {
		body, err = unchunk(body)
		if tolerate(err) != nil {
			return fmt.Errorf("its chunked HTTP body is broken: %w", err)
		}
	}
	for _, coding := range slices.Backward(strings.Split(strings.ToLower(p.http.get("Content-Encoding")), ",")) {
		body, err = uncompress(s, strings.TrimSpace(coding), body)
		if tolerate(err) != nil {
			return fmt.Errorf("its %s HTTP body cannot be decoded: %w", scan.Quote(coding), err)
		}
	}
	body = page.Decode(s, body, page.CharsetIn([]byte(p.http.get("Content-Type"))), p.html)
	if p.html {
		page.Extract(s, body, r)
	} else {
		r.Text = body
	}
	return nil
}

var chunkSize = regexp.MustCompile(`^([0-9a-fA-F]{1,8}) *(;[^\n]*)?\r?\n`)

// unchunk is more patient than net/http, which refuses the bare line feeds and the
// missing last chunk that archives hold.
func unchunk(body []byte) (joined []byte, err error) {
	for len(body) > 0 {
		m := chunkSize.FindSubmatch(body)
		if m == nil && bytes.IndexByte(body, '\n') < 0 {
			return joined, io.ErrUnexpectedEOF
		} else if m == nil {
			return joined, fmt.Errorf("%s is not a chunk size", scan.Quote(body))
		}
		size, _ := strconv.ParseInt(string(m[1]), 16, 64)
		body = body[len(m[0]):]
		if size > int64(len(body)) {
			return append(joined, body...), io.ErrUnexpectedEOF
		} else if size == 0 {
			break
		}
		joined, body = append(joined, body[:size]...), bytes.TrimLeft(body[size:], "\r\n")
	}
	return joined, nil
}

func uncompress(s *scan.Scan, coding string, body []byte) (plain []byte, err error) {
	var r io.Reader
	packed, c := bytes.NewReader(body), codec.Of(body)
	switch {
	case coding == "" || coding == "identity" || len(body) == 0:
		return body, nil
	case c != nil:
		unpacked, err := c.NewReader(packed)
		if err != nil {
			return nil, err
		}
		defer unpacked.Close()
		r = unpacked
	case !bytes.ContainsFunc(body[:min(len(body), 512)], func(r rune) bool { return r < '\t' || r > '\r' && r < '\x1b' }) && len(body) > 64,
		coding != "br" && coding != "deflate":
		return body, nil
	case coding == "br":
		r = brotli.NewReader(packed)
	default:
		// Servers send deflate both with zlib's header and without.
		r, err = zlib.NewReader(packed)
		if err != nil {
			r = flate.NewReader(bytes.NewReader(body))
		}
	}
	plain, err = io.ReadAll(io.LimitReader(r, int64(s.MaxRecord)+1))
	if len(plain) > s.MaxRecord {
		return nil, s.TooLarge()
	}
	if errors.Is(err, gunzip.ErrTrailing) {
		return plain, nil // servers append stray bytes
	}
	return plain, err
}
