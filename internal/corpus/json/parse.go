package json

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text/simd"
)

// maxDepth is the deepest nesting accepted, the same as in encoding/json.
const maxDepth = 10000

// A jsonParser checks one JSON object and picks the job's fields from it in a single
// pass. It exists because encoding/json alone takes longer than the rest of a job.
// Beyond the standard it accepts NaN and Infinity, as Python writes them.
type jsonParser struct {
	paths  [scan.FieldCount]string
	values [scan.FieldCount]jsonValue
	// names, if not nil, gathers the dotted paths of the fields.
	names *[]string

	data    []byte
	at      int
	scratch []byte
}

type jsonValue struct {
	// kind is the value's first byte: '"', '{', '[', 'n', 't', 'f', or '0' for any
	// number. It is 0 if the field is absent.
	kind   byte
	exact  bool   // the name matched to the letter
	text   []byte // a string's content, or else the value as written
	buffer []byte
}

// wanted holds what is left of each path within the value being parsed.
type wanted [scan.FieldCount]string

func (p *jsonParser) parse(data []byte) error {
	p.data, p.at = data, 0
	for i := range p.values {
		p.values[i].kind, p.values[i].exact = 0, false
	}
	if p.skipSpace() != '{' {
		if p.value(1, nil) != nil {
			return fmt.Errorf("it is not JSON: it starts with %s", scan.Quote(bytes.TrimSpace(data)))
		}
		return errors.New("it is not a JSON object")
	}
	if err := p.object(1, p.paths, ""); err != nil {
		return err
	}
	if p.skipSpace(); len(charset.TrimBlank(p.data[p.at:])) > 0 {
		return p.unexpected("the end of the record")
	}
	return nil
}

var errJSONEnds = errors.New("invalid JSON: it ends too soon")

func (p *jsonParser) unexpected(expected string) error {
	if p.at >= len(p.data) {
		return errJSONEnds
	}
	return fmt.Errorf("invalid JSON: at byte %d, %s stands in place of %s", p.at+1, scan.Quote(p.data[p.at:p.at+1]), expected)
}

// skipSpace returns the next other byte, or 0 at the end.
func (p *jsonParser) skipSpace() byte {
	for ; p.at < len(p.data); p.at++ {
		if c := p.data[p.at]; !charset.IsSpace(c) {
			return c
		}
	}
	return 0
}

func (p *jsonParser) object(depth int, paths wanted, prefix string) error {
	return p.members(depth, '}', func() error {
		if p.skipSpace() != '"' {
			return p.unexpected("a quoted name")
		}
		name, err := p.text(&p.scratch)
		if err != nil {
			return err
		}
		if p.skipSpace() != ':' {
			return p.unexpected("a colon")
		}
		p.at++
		kind, inner, path := p.skipSpace(), wanted{}, ""
		if p.names != nil && depth < 4 {
			if path = prefix + string(name); kind != '{' {
				*p.names = append(*p.names, path)
			}
			path += "."
		}
		var into *jsonValue
		var also [scan.FieldCount]bool
		for i, rest := range paths {
			v, n := &p.values[i], len(name)
			switch exact := rest == string(name); {
			case rest == "":
			case exact || !v.exact && n >= len(rest) && n <= len(rest)+4 && scan.SameName(string(name), rest):
				v.exact, also[i] = exact, true
				into = v
			case len(rest) > n && rest[n] == '.' && strings.EqualFold(rest[:n], string(name)):
				inner[i] = rest[n+1:]
			}
		}
		if into == nil && kind == '{' {
			return p.object(depth+1, inner, path)
		}
		if err := p.value(depth+1, into); err != nil {
			return err
		}
		for i, same := range also {
			if same {
				p.values[i].kind, p.values[i].text = into.kind, into.text
			}
		}
		return nil
	})
}

// members parses the members of the object or array that opens at p.at.
func (p *jsonParser) members(depth int, closer byte, member func() error) error {
	if depth > maxDepth {
		return fmt.Errorf("it is nested more than %d deep", maxDepth)
	}
	if p.at++; p.skipSpace() == closer {
		p.at++
		return nil
	}
	for {
		if err := member(); err != nil {
			return err
		}
		next := p.skipSpace()
		if next != ',' && next != closer {
			return p.unexpected("a comma or " + string(closer))
		}
		if p.at++; next == closer {
			return nil
		}
	}
}

// value parses any value, and keeps it if into is not nil.
func (p *jsonParser) value(depth int, into *jsonValue) (err error) {
	kind := p.skipSpace()
	start := p.at
	switch kind {
	case '"':
		if into == nil {
			_, err = p.text(&p.scratch)
		} else {
			into.kind = kind
			into.text, err = p.text(&into.buffer)
		}
		return err
	case '{', '[':
		names := p.names
		if p.names = nil; kind == '{' {
			err = p.object(depth, wanted{}, "")
		} else {
			err = p.members(depth, ']', func() error { return p.value(depth+1, nil) })
		}
		p.names = names
	default:
		kind, err = p.scalar()
	}
	if into != nil {
		into.kind, into.text = kind, p.data[start:p.at]
	}
	return err
}

var literals = []struct {
	word string
	kind byte
}{{"null", 'n'}, {"true", 't'}, {"false", 'f'}, {"NaN", 'n'}, {"Infinity", '0'}, {"-Infinity", '0'}}

func (p *jsonParser) scalar() (kind byte, err error) {
	for _, literal := range literals {
		if end := p.at + len(literal.word); end <= len(p.data) && string(p.data[p.at:end]) == literal.word {
			p.at = end
			return literal.kind, nil
		}
	}
	p.accept("-")
	ok := p.accept("0") || p.digits()
	if ok && p.accept(".") {
		ok = p.digits()
	}
	if ok && p.accept("eE") {
		p.accept("+-")
		ok = p.digits()
	}
	if !ok {
		return 0, p.unexpected("a value")
	}
	return '0', nil
}

func (p *jsonParser) accept(oneOf string) bool {
	ok := p.at < len(p.data) && strings.IndexByte(oneOf, p.data[p.at]) >= 0
	if ok {
		p.at++
	}
	return ok
}

func (p *jsonParser) digits() bool {
	start := p.at
	for p.at < len(p.data) && p.data[p.at]-'0' < 10 {
		p.at++
	}
	return p.at > start
}

// text decodes the string that opens at p.at into buffer. A lone surrogate becomes
// U+FFFD, and bytes that are not UTF-8 stay as they are.
func (p *jsonParser) text(buffer *[]byte) ([]byte, error) {
	p.at++
	// The kernel is slow near the end of its input, so it gets whatever follows the record
	// too. A string that runs on into that is cut short.
	padded := p.data[:min(cap(p.data), len(p.data)+256)]
	if need := len(padded) - p.at; need > len(*buffer) {
		*buffer = memory.Grow((*buffer)[:0], need)
		*buffer = (*buffer)[:cap(*buffer)]
	}
	out, n := *buffer, 0
	for {
		written, read := simd.Best.Unquote(out[n:], padded[p.at:])
		n, p.at = n+written, min(p.at+read, len(p.data))
		if p.at < len(p.data) && p.data[p.at] == '"' {
			p.at++
			return out[:n], nil
		}
		r := unicodeEscape(p.data[p.at:])
		if r < 0 {
			return out[:n], p.badText()
		}
		for ; r >= 0; r = unicodeEscape(p.data[p.at:]) {
			if p.at += 6; utf16.IsSurrogate(r) {
				if r = utf16.DecodeRune(r, unicodeEscape(p.data[p.at:])); r != utf8.RuneError {
					p.at += 6
				}
			}
			n += utf8.EncodeRune(out[n:], r)
		}
	}
}

func (p *jsonParser) badText() error {
	switch rest := p.data[p.at:]; {
	case len(charset.TrimBlank(rest)) == 0 || rest[0] == '\\' && len(rest) < 6 && bytes.IndexByte(rest, '"') < 0:
		return errJSONEnds
	case rest[0] == '\\':
		return fmt.Errorf("invalid JSON: at byte %d, %s starts no escape", p.at+1, scan.Quote(rest[:min(len(rest), 2)]))
	default:
		return fmt.Errorf("invalid JSON: at byte %d, a string holds the control character %s", p.at+1, scan.Quote(rest[:1]))
	}
}

var hexDigits = func() (table [256]rune) {
	for c := range table {
		table[c] = rune(strings.IndexByte("0123456789abcdef", byte(c)))
	}
	copy(table['A':'G'], table['a':'g'])
	return table
}()

// unicodeEscape returns the value of the \uXXXX that b starts with, or less than 0.
func unicodeEscape(b []byte) rune {
	if len(b) < 6 || b[0] != '\\' || b[1] != 'u' {
		return -1
	}
	return hexDigits[b[2]]<<12 | hexDigits[b[3]]<<8 | hexDigits[b[4]]<<4 | hexDigits[b[5]]
}
