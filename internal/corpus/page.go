package corpus

import (
	"bytes"
	"regexp"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
	"golang.org/x/text/encoding"
)

// readPlain reads a file that is one document.
func (s *scan) readPlain(c content) error {
	data := c.in.peek(s.maxRecord + 1)
	if len(data) > s.maxRecord {
		return s.bad(s.tooLarge())
	}
	if err := c.in.failure(); err != nil {
		return err
	}
	return s.next(nil, func(r *Record) error {
		r.ID, r.HasID, r.Text, r.HasText = []byte(s.piece.Name), true, data, true
		if c.format == htmlPage {
			if c.encoding == nil {
				data = s.decodePage(data, "", true)
			}
			r.Text = visibleText(data)
		}
		return nil
	})
}

var htmlStart = regexp.MustCompile(`(?is)^(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html[\s>])`)

func looksLikeHTML(sample []byte) bool {
	sample = trimBlank(sample)
	return len(sample) > 0 && sample[0] == '<' && htmlStart.Match(sample[:min(len(sample), 1024)])
}

// decodePage returns a page in UTF-8. As in a browser, a byte-order mark outranks
// the HTTP header, and that the page's own word.
func (s *scan) decodePage(page []byte, headerCharset string, isHTML bool) []byte {
	var from encoding.Encoding
	switch wide := wideEncoding(page); {
	case bytes.HasPrefix(page, []byte(utf8Mark)):
	case wide != nil:
		from = wide
	case knownCharset(headerCharset):
		from = namedEncoding(headerCharset)
	default:
		if declared := declaredCharset(page); isHTML && knownCharset(declared) {
			// A page that could be read this far as ASCII is not UTF-16.
			if from = namedEncoding(declared); utf16Name.MatchString(declared) {
				from = nil
			}
		} else {
			from = s.chosenEncoding(page)
		}
	}
	if from == nil {
		return page
	}
	decoded, err := from.NewDecoder().Bytes(page)
	if err != nil {
		return page
	}
	return decoded
}

var (
	charsetParameter = regexp.MustCompile(`(?i)(?:charset|encoding)\s*=\s*["']?\s*([\w:.-]+)`)
	utf16Name        = regexp.MustCompile(`(?i)^(utf-?16|ucs-?2|unicode$)`)
)

func charsetIn(value []byte) string {
	if m := charsetParameter.FindSubmatch(value); m != nil {
		return string(m[1])
	}
	return ""
}

// declaredCharset looks further than x/net's charset package, whose 1,024 bytes
// miss the meta tag of many real pages.
func declaredCharset(page []byte) string {
	z := html.NewTokenizer(bytes.NewReader(page[:min(len(page), sampleSize)]))
	for prolog := ""; ; {
		switch z.Next() {
		case html.ErrorToken:
			return prolog
		case html.CommentToken:
			if bytes.HasPrefix(z.Raw(), []byte("<?xml")) {
				prolog = charsetIn(z.Raw())
			}
		case html.StartTagToken, html.SelfClosingTagToken:
			raw := bytes.ToLower(z.Raw())
			if name := charsetIn(raw); name != "" && bytes.HasPrefix(raw, []byte("<meta")) && bytes.Contains(raw, []byte("charset")) {
				return name
			}
		default:
		}
	}
}

// visibleText returns what a reader of the page sees, and its title. Inline tags
// join the text around them, and all others break it.
func visibleText(page []byte) []byte {
	var text []byte
	hidden, page := 0, bytes.TrimPrefix(page, []byte(utf8Mark))
	for z := html.NewTokenizer(bytes.NewReader(page)); ; {
		switch kind := z.Next(); kind {
		case html.ErrorToken:
			return bytes.TrimSpace(text)
		case html.TextToken:
			if hidden == 0 {
				text = appendSpaced(text, z.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, _ := z.TagName()
			if kind == html.SelfClosingTagToken {
				z.NextIsNotRawText() // XHTML's <script/> has no content
			}
			switch atom.Lookup(name) {
			case atom.Script, atom.Style, atom.Template, atom.Noscript, atom.Noframes, atom.Noembed, atom.Iframe:
				switch kind {
				case html.StartTagToken:
					hidden++
				case html.EndTagToken:
					hidden = max(hidden-1, 0)
				}
			case atom.A, atom.Abbr, atom.Acronym, atom.B, atom.Bdi, atom.Bdo, atom.Big, atom.Cite, atom.Code, atom.Data, atom.Del,
				atom.Dfn, atom.Em, atom.Font, atom.I, atom.Ins, atom.Kbd, atom.Mark, atom.Nobr, atom.Q, atom.S, atom.Samp, atom.Small,
				atom.Span, atom.Strike, atom.Strong, atom.Sub, atom.Sup, atom.Time, atom.Tt, atom.U, atom.Var, atom.Wbr:
			default:
				if hidden == 0 {
					text = append(bytes.TrimRight(text, " \n"), '\n')
				}
			}
		default:
		}
	}
}

// appendSpaced appends more with each run of white space as one space.
func appendSpaced(text, more []byte) []byte {
	for _, c := range more {
		if !isSpace(c) {
			text = append(text, c)
		} else if len(text) > 0 && !isSpace(text[len(text)-1]) {
			text = append(text, ' ')
		}
	}
	return text
}
