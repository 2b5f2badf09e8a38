package json

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/text/simd"
)

var literals = []struct {
	word string
	kind byte
}{{"null", 'n'}, {"true", 't'}, {"false", 'f'}, {"NaN", 'n'}, {"Infinity", '0'}, {"-Infinity", '0'}}

func (p *parser) scalar() (kind byte, err error) {
	if rest := p.data[p.at:]; len(rest) > 0 && rest[0]-'0' >= 10 {
		for _, literal := range literals {
			if len(rest) >= len(literal.word) && string(rest[:len(literal.word)]) == literal.word {
				p.at += len(literal.word)
				return literal.kind, nil
			}
		}
	}
	p.accept('-', '-')
	ok := p.accept('0', '0') || p.digits()
	if ok && p.accept('.', '.') {
		ok = p.digits()
	}
	if ok && p.accept('e', 'E') {
		p.accept('+', '-')
		ok = p.digits()
	}
	if !ok {
		return 0, p.unexpected("a value")
	}
	return '0', nil
}

func (p *parser) accept(one, other byte) bool {
	ok := p.at < len(p.data) && (p.data[p.at] == one || p.data[p.at] == other)
	if ok {
		p.at++
	}
	return ok
}

func (p *parser) digits() bool {
	start := p.at
	for p.at < len(p.data) && p.data[p.at]-'0' < 10 {
		p.at++
	}
	return p.at > start
}

// padding is how much of what follows a record the kernel gets, since it is slow near
// the end of its input. A string that runs on into that is cut short.
const padding = 256

// text decodes the string that opens at p.at, to just after the strings that were picked.
// A lone surrogate becomes U+FFFD, and bytes that are not UTF-8 stay as they are.
func (p *parser) text() ([]byte, error) {
	p.at++
	padded := p.data[:min(cap(p.data), len(p.data)+padding)]
	out, n := p.decoded[p.used:], 0
	for {
		written, read := simd.Best.Unquote(out[n:], padded[p.at:])
		n, p.at = n+written, min(p.at+read, len(p.data))
		if p.at < len(p.data) && p.data[p.at] == '"' {
			p.at++
			return out[:n], nil
		}
		r := unicodeEscape(p.data[p.at:])
		if r < 0 {
			return nil, p.badText()
		}
		for ; r >= 0; r = unicodeEscape(p.data[p.at:]) {
			p.at += 6
			if utf16.IsSurrogate(r) {
				r = utf16.DecodeRune(r, unicodeEscape(p.data[p.at:]))
				if r == utf8.RuneError {
					p.lost++
				} else {
					p.at += 6
				}
			}
			n += utf8.EncodeRune(out[n:], r)
		}
	}
}

func (p *parser) badText() error {
	switch rest := p.data[p.at:]; {
	case len(charset.TrimBlank(rest)) == 0 || rest[0] == '\\' && len(rest) < 6 && bytes.IndexByte(rest, '"') < 0:
		return errEnds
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
