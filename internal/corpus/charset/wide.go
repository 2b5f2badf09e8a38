package charset

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/minwise/minwise/internal/corpus/window"
)

// A byte-order mark is decoded like any character, so that a copy has it too.
var (
	utf16Little = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16Big    = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	utf32Little = utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	utf32Big    = utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
)

// Wide returns the UTF-16 or UTF-32 in which sample is written, or nil.
func Wide(sample []byte) encoding.Encoding {
	if marked := byMark(sample); marked != nil {
		return marked
	}
	sample = sample[:min(len(sample), 1024)]
	if !hasControl(sample) && (len(sample) == 1024 || utf8.Valid(sample)) {
		return nil
	}
	switch {
	case isUTF32(sample, binary.LittleEndian):
		return utf32Little
	case isUTF32(sample, binary.BigEndian):
		return utf32Big
	}
	little, big := fitUTF16(sample, binary.LittleEndian), fitUTF16(sample, binary.BigEndian)
	switch {
	case big > little:
		return utf16Big
	case little > 0:
		return utf16Little
	}
	return nil
}

// controls holds 1 for the control characters that are not white space.
var controls = func() (table [256]uint8) {
	for c := range byte(' ') {
		if !IsSpace(c) {
			table[c] = 1
		}
	}
	return table
}()

func hasControl(text []byte) bool {
	var found uint8
	for _, c := range text {
		found |= controls[c]
	}
	return found != 0
}

func byMark(sample []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(sample, []byte("\xff\xfe\x00\x00")):
		return utf32Little
	case bytes.HasPrefix(sample, []byte("\x00\x00\xfe\xff")):
		return utf32Big
	case bytes.HasPrefix(sample, []byte("\xff\xfe")):
		return utf16Little
	case bytes.HasPrefix(sample, []byte("\xfe\xff")):
		return utf16Big
	}
	return nil
}

func isControl(c uint32) bool { return c < ' ' && !IsSpace(byte(c)) }

func isUTF32(sample []byte, order binary.ByteOrder) bool {
	const enough = 4
	for i := 0; i+4 <= len(sample); i += 4 {
		if c := order.Uint32(sample[i:]); c > 0x2ffff || isControl(c) {
			return false
		}
	}
	return len(sample) >= 4*enough && len(sample)%4 == 0
}

// fitUTF16 counts the characters of sample that are usual in text, if it is UTF-16 without
// a mark. It returns 0 if there are too few to believe that.
func fitUTF16(sample []byte, order binary.ByteOrder) int {
	const enough = 8
	var ascii, usual, surrogates int
	units := len(sample) / 2
	if len(sample)%2 == 1 && units < enough {
		return 0 // too little to take for a text that was cut
	}
	for i := range units {
		c := order.Uint16(sample[2*i:])
		inAlphabet := c >= 0xa0 && c < 0x2000
		switch {
		case isControl(uint32(c)):
			return 0
		case c < utf8.RuneSelf:
			ascii++
			usual++
		case utf16.IsSurrogate(rune(c)):
			surrogates++
		case inAlphabet || isCommon(rune(c)):
			usual++
		}
	}
	// Either ASCII has its zeros on one side, or nearly every character is a usual one,
	// which other bytes seldom make when they are taken in pairs.
	byZeros := ascii > units/16 && ascii >= min(units, 2) && 3*(usual+surrogates) >= 2*units
	if byZeros || len(sample)%2 == 0 && units >= enough && 10*usual >= 9*units {
		return usual + ascii
	}
	return 0
}

// Of returns the Transcoder of a file that starts with sample, or nil if it is to be read as
// it is. name is that of --encoding, which a page's own declaration outranks.
func Of(sample []byte, name string, isPage bool, mode Mode) *Transcoder {
	from := encodingOf(sample, name, isPage)
	if from == nil {
		return nil
	}
	t := NewTranscoder(from, mode)
	// Only its first other bytes tell whether a file that starts in ASCII is UTF-8.
	t.undecided = len(sample) == window.SampleSize && isASCII(sample) && !bytes.Contains(sample, []byte{0}) && Wide(sample) == nil && !strings.HasPrefix(name, "utf-16")
	return t
}

func encodingOf(sample []byte, name string, isPage bool) encoding.Encoding {
	if marked := byMark(sample); marked != nil {
		return marked
	}
	// UTF-16 of some scripts is valid UTF-8 as well, but full of control characters.
	hasControl := slices.ContainsFunc(sample[:min(len(sample), 1024)], func(c byte) bool { return isControl(uint32(c)) })
	if strings.HasPrefix(name, "utf-16") && (hasControl || !IsUTF8(sample)) {
		return Named(name)
	}
	if wide := Wide(sample); wide != nil || isPage || strings.HasPrefix(name, "utf-16") && isASCII(sample) {
		return wide
	}
	return Chosen(name, sample)
}
