package corpus

import (
	"bytes"
	"encoding/xml"
	"io"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/plain"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// xmlListFormat is plain text that looks like an XML export of records. One document may look so
// too, so it is read, with a warning.
func xmlListFormat(element string) *scan.Format {
	format := *plain.Format
	format.Read = func(s *scan.Scan, c scan.Content) error {
		s.Warn("its format is XML, which minwise does not read as records, so it is one document: if each <%s> is one, %s", element, toJSONLines)
		return plain.Format.Read(s, c)
	}
	return &format
}

// repeatedElement returns the name of an element that has fields, and whose repeats make up most of
// an XML text, near its root. It returns "" if there is none.
func repeatedElement(sample []byte) string {
	const maxDepth, enough = 4, 3
	sample = charset.TrimBlank(sample)
	if !bytes.HasPrefix(sample, []byte("<")) {
		return ""
	}
	type run struct {
		name         string
		count        int
		start        int64
		withChildren bool
	}
	var runs [maxDepth + 2]run // of the latest siblings at each depth
	decoder := xml.NewDecoder(bytes.NewReader(sample))
	decoder.Strict = false
	decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil }
	for depth := 0; depth >= 0; {
		offset := decoder.InputOffset()
		token, err := decoder.RawToken()
		if err != nil {
			break
		}
		switch token := token.(type) {
		case xml.StartElement:
			depth++
			if depth > maxDepth+1 {
				continue
			}
			runs[depth-1].withChildren = true
			r := &runs[depth]
			if r.name != token.Name.Local {
				*r = run{name: token.Name.Local, start: offset}
			}
			r.count++
			r.withChildren = r.withChildren || len(token.Attr) > 1
			isRecord := depth > 1 && depth <= maxDepth && r.withChildren && !isDocumentPart(r.name)
			if isRecord && r.count >= enough && 2*(offset-r.start) > int64(len(sample)) {
				return r.name
			}
		case xml.EndElement:
			if depth >= 0 && depth <= maxDepth {
				runs[depth+1] = run{}
			}
			depth--
		}
	}
	return ""
}

// isDocumentPart reports whether an element is one of those that a single text or drawing is made of.
func isDocumentPart(name string) bool {
	switch name {
	case "p", "para", "div", "sec", "section", "sect1", "sect2", "chapter", "li", "tr", "s", "g", "path":
		return true
	}
	return false
}
