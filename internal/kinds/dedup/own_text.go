package dedup

import (
	"bytes"
	"encoding/binary"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/zeebo/xxh3"
)

// Shared boilerplate can make two distinct documents resemble each other. So under --own-text a
// match must also hold without a site's template and a chat's system turns. A shingle counts as
// template if all its tokens lie there, and a pair leaves out the template shingles of both.

// usesOwnText is false where there is no text to divide: for estimates, and for a text that is one token.
func usesOwnText(spec *job.Spec) bool {
	return *spec.OwnText && spec.Verify == job.VerifyExact && spec.Tokens != job.TokensExact
}

// A markedText is a document's text with the parts that are not its own.
type markedText struct {
	text []byte
	// spans are in order, and start and end at line breaks.
	spans []documents.Span
	// Marks has no Template yet.
	exact.Marks
}

// mark fills in m from a document and the template of its shard.
func (m *markedText) mark(d *documents.Document, record *corpus.Record, lines template) {
	*m = markedText{text: record.Text, spans: m.spans[:0], Marks: exact.Marks{Title: d.Title, IsPage: len(d.Site) > 0, IsChat: len(record.Turns) > 0}}
	for _, turn := range record.Turns {
		if turn.System {
			m.add(turn.Span)
		}
	}
	if m.IsChat || !m.IsPage || len(lines) == 0 {
		return
	}
	eachLine(d.Site, record.Text, func(key uint64, line documents.Span) {
		if lines.has(key) {
			m.add(line)
		}
	})
}

func (m *markedText) add(span documents.Span) {
	if n := len(m.spans); n > 0 && len(bytes.TrimSpace(m.text[m.spans[n-1].End:span.Start])) == 0 {
		m.spans[n-1].End = span.End
		return
	}
	m.spans = append(m.spans, span)
}

// A marker marks the documents that a task reads again.
type marker struct {
	t     task
	shard int
	lines template
	markedText
}

func (t task) newMarker() *marker { return &marker{t: t, shard: -1} }

// useShard loads the template of a shard.
func (m *marker) useShard(shard int) (err error) {
	if shard != m.shard && usesOwnText(m.t.Spec) {
		m.shard = shard
		m.lines, err = m.t.templateOf(shard)
	}
	return err
}

// markAt marks the cursor's document.
func (m *marker) markAt(c *documents.Cursor, record *corpus.Record) error {
	if !usesOwnText(m.t.Spec) {
		m.markedText = markedText{text: record.Text}
		return nil
	}
	err := m.useShard(c.Shard)
	m.mark(&c.Document, record, m.lines)
	return err
}

// A shingler turns marked texts into their shingles, with those of the template last.
type shingler struct {
	tokens *documents.Tokenizer
	width  int
	// isTemplate has a flag for each token.
	isTemplate []bool
	template   []uint64
}

// shingles returns the digest of the text's tokens too. The shingles last until the next call.
func (s *shingler) shingles(m markedText) (shingles []uint64, marks exact.Marks, digest [16]byte) {
	z, marks := s.tokens, m.Marks
	if len(m.spans) == 0 {
		z.Read(m.text)
		digest = z.Sum()
		return text.Shingles(z.Hashed, s.width), marks, digest
	}
	z.Hashed, s.isTemplate = z.Hashed[:0], s.isTemplate[:0]
	at := 0
	for _, span := range m.spans {
		s.read(m.text[at:span.Start], false)
		s.read(m.text[span.Start:span.End], true)
		at = span.End
	}
	s.read(m.text[at:], false)
	digest = z.Sum()
	all := text.Shingles(z.Hashed, s.width)
	width, own := len(z.Hashed)-len(all)+1, all[:0]
	s.template = s.template[:0]
	lastOwn := -1
	for token, isTemplate := range s.isTemplate {
		if !isTemplate {
			lastOwn = token
		}
		switch first := token - width + 1; {
		case first < 0:
		case lastOwn >= first:
			own = append(own, all[first])
		default:
			s.template = append(s.template, all[first])
		}
	}
	marks.Template = len(s.template)
	return append(own, s.template...), marks, digest
}

// read appends the tokens of a part of a text. No token spans a line break.
func (s *shingler) read(part []byte, isTemplate bool) {
	s.tokens.Hashed, _ = s.tokens.Hashes(s.tokens.Hashed, part)
	for len(s.isTemplate) < len(s.tokens.Hashed) {
		s.isTemplate = append(s.isTemplate, isTemplate)
	}
}

// digestOf returns what a document must share with another to be its copy, or false if it can have
// none. A page must share its title too. With another title it is compared like any other page,
// unless its text is in doubt.
func (t task) digestOf(d *documents.Document) (digest xxh3.Uint128, ok bool) {
	if !*t.Spec.OwnText || len(d.Site) == 0 {
		return xxh3.Uint128{Hi: binary.BigEndian.Uint64(d.Digest[:8]), Lo: binary.BigEndian.Uint64(d.Digest[8:])}, d.Compared()
	}
	return xxh3.Hash128Seed(d.Digest[:], d.Title), d.Tokens > 0 && !d.Removed
}

func appendMarks(r shuffle.Record, m exact.Marks) shuffle.Record {
	flags := uint64(m.Template) << 2
	if m.IsChat {
		flags |= 1
	}
	if !m.IsPage {
		return r.Uint(flags)
	}
	return r.Uint(flags|2).Fixed(m.Title, 8)
}

func takeMarks(f *shuffle.Fields) exact.Marks {
	flags := f.Uint()
	m := exact.Marks{Template: int(flags >> 2), IsChat: flags&1 != 0, IsPage: flags&2 != 0}
	if m.IsPage {
		m.Title = f.Fixed(8)
	}
	return m
}
