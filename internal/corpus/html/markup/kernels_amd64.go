//go:build !purego

package markup

// next reads the usual tokens itself, and leaves the others to nextPlain. A usual tag has a name of
// under eight letters and digits, and attributes of the form name="value" after one space each.
//
//go:noescape
func next(s *Scanner) Kind

func appendSpacedStart(dst, text []byte) (_, rest []byte) {
	wasBlank := 1
	if len(dst) > 0 {
		wasBlank = int(blanks[dst[len(dst)-1]])
	}
	written, read := copySpaced(dst[len(dst):len(dst)+len(text)+spacedSlack], text, wasBlank)
	return dst[:len(dst)+written], text[read:]
}

// copySpaced stops at an ampersand, and where it could not load 16 bytes within the capacity of text.
//
//go:noescape
func copySpaced(dst, text []byte, wasBlank int) (written, read int)
