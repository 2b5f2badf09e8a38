package warc

import (
	"cmp"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// A revisit record says that a page was the same as in an earlier record, and is of no use without
// that. So kept/ has one only in the file that has its original, and the others are in removed/.

// originals holds the names of the records that the current file has in kept/.
type originals struct {
	of     *scan.Scan
	names  map[uint64]bool
	warned bool
}

func originalsOf(s *scan.Scan) *originals {
	o := scan.Scratch[originals](s)
	if o.of != s {
		*o = originals{of: s, names: map[uint64]bool{}}
	}
	return o
}

func warnOfRevisits(s *scan.Scan) {
	if o := originalsOf(s); !o.warned {
		o.warned = true
		s.Warn("kept/ has a revisit record only if the same file has the record that it refers to: --write-removed writes the others")
	}
}

func nameOf(parts ...string) uint64 {
	for i, part := range parts {
		parts[i] = strings.Trim(part, "<>")
	}
	return xxh3.HashString(strings.Join(parts, " "))
}

// noteOriginal takes a record that kept/ has.
func noteOriginal(s *scan.Scan, h headers) {
	names := originalsOf(s).names
	names[nameOf(h.get("WARC-Record-ID"))] = true
	names[nameOf(h.get("WARC-Target-URI"), h.get("WARC-Date"))] = true
	names[nameOf(h.get("WARC-Payload-Digest"))] = true
}

// copiesRevisit reports whether a revisit record belongs in the copy that is being written.
func copiesRevisit(s *scan.Scan, h headers) bool {
	var original uint64
	switch id, date, digest := h.get("WARC-Refers-To"), h.get("WARC-Refers-To-Date"), h.get("WARC-Payload-Digest"); {
	case id != "":
		original = nameOf(id)
	case date != "":
		original = nameOf(cmp.Or(h.get("WARC-Refers-To-Target-URI"), h.get("WARC-Target-URI")), date)
	case digest != "":
		original = nameOf(digest)
	default:
		return !s.Removed // it names no record that could be gone
	}
	return originalsOf(s).names[original] != s.Removed
}
