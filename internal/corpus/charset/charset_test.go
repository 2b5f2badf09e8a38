package charset

import (
	"strings"
	"testing"
	"unicode/utf8"
)

// UTF-8 without control characters is never taken for another encoding, and whatever is
// undecodable gets advice that names a known one.
func FuzzDetection(f *testing.F) {
	f.Add("Größe и 漢字\r\n")
	f.Add("\xc2\xe5\xf7\xe5\xf0\xee\xec \xec\xfb \xe3\xf3\xeb\xff\xeb\xe8")
	f.Add("\x00o\x00n\x00e")
	f.Fuzz(func(t *testing.T, text string) {
		sample := []byte(text)
		found, undecodable := encodingOf(sample, "", false), Undecodable(sample)
		hasControl := strings.ContainsFunc(text, func(c rune) bool { return isControl(uint32(c)) })
		if utf8.Valid(sample) && !hasControl && (found != nil || undecodable) {
			t.Errorf("%q is taken for %v; undecodable: %v", text, found, undecodable)
		}
		if !undecodable {
			return
		}
		if advice := strings.Fields(Advice(sample)); !Known(advice[len(advice)-1]) {
			t.Errorf("%q gets the advice %q", text, advice)
		}
	})
}
