package charset

import (
	"bytes"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// Undecodable reports whether most of the text in sample is not UTF-8. Accents in a Latin
// code page are not that: it takes whole words, in most of the letters or of the lines.
func Undecodable(sample []byte) bool {
	if utf8.Valid(sample) {
		return false
	}
	const word = 4 // bytes
	var lines, badLines, letters, badLetters int
	for line := range bytes.Lines(sample) {
		before := badLetters
		for len(line) > 0 {
			run := 0
			// In Shift JIS and Big5, a character's second byte may be ASCII.
			for run < len(line) && (line[run] >= utf8.RuneSelf || run > 0 && line[run-1] >= utf8.RuneSelf && line[run] >= '@') {
				run++
			}
			if run >= word && !utf8.Valid(line[:run]) && !isAccented(line[:run]) {
				badLetters += run
			}
			if run > 0 || line[0] >= 'A' {
				letters += max(run, 1)
			}
			line = line[max(run, 1):]
		}
		lines++
		if badLetters >= before+2*word {
			badLines++
		}
	}
	return 2*badLetters > letters || lines > 2 && 2*badLines > lines
}

// isAccented reports whether a run of bytes is more like Latin letters with accents than
// like a word of another script.
func isAccented(run []byte) bool {
	ascii := 0
	for _, c := range run {
		if c < utf8.RuneSelf {
			ascii++
		}
	}
	return len(run) < 8 && ascii > 0 && run[0] >= 0xc0
}

// candidates holds the encodings to guess among. Where two fit alike, the first wins.
var candidates = []struct {
	name string
	// frequent holds the letters that make up about three quarters of a text. It is empty
	// for the scripts of China, Japan and Korea.
	frequent string
}{
	{"euc-kr", ""}, {"euc-jp", ""}, {"gbk", ""}, {"big5", ""}, {"shift_jis", ""},
	{"windows-1251", "оеаинтсрвлкм"}, {"koi8-r", "оеаинтсрвлкм"}, {"ibm866", "оеаинтсрвлкм"},
	{"windows-1253", "αοιετσνηυρπκς"}, {"windows-1255", "יוהלארתבמש"}, {"windows-1256", "اليمونرتبةع"},
	{"windows-874", "านรอกเงม่ยว้ลัดี"},
}

// Advice says how to read a file that is not UTF-8, and names its likely encoding.
func Advice(sample []byte) string {
	sample = sample[:min(len(sample), 16<<10)]
	best, bestFit := "", 0.6
	for _, candidate := range candidates {
		text, _ := Named(candidate.name).NewDecoder().Bytes(sample) // bad bytes become U+FFFD
		var others, fitting float64
		for _, c := range string(text) {
			if c < utf8.RuneSelf {
				continue
			}
			others++
			if candidate.frequent == "" && isCommon(c) || strings.ContainsRune(candidate.frequent, c) {
				fitting++
			}
		}
		fit := fitting / others
		if candidate.frequent != "" {
			fit = min(fit/0.75, 0.97)
		}
		if fit > bestFit {
			best, bestFit = candidate.name, fit
		}
	}
	if best == "" {
		return "name its encoding, as in --encoding windows-1252, --encoding gbk or --encoding utf-16le"
	}
	return "name its encoding, which is likely --encoding " + best
}

// commonRunes marks the characters that the national standards of China, Japan and Korea
// count as the everyday ones.
var commonRunes = sync.OnceValue(func() *[1 << 16]bool {
	common := new([1 << 16]bool)
	for _, set := range []struct {
		encoding    encoding.Encoding
		first, last int
		lowest      byte // of the second byte
	}{
		{simplifiedchinese.GBK, 0xb0, 0xd7, 0xa1}, {traditionalchinese.Big5, 0xa4, 0xc5, 0x40},
		{japanese.EUCJP, 0xb0, 0xcf, 0xa1}, {korean.EUCKR, 0xb0, 0xc8, 0xa1},
	} {
		decoder := set.encoding.NewDecoder()
		for lead := set.first; lead <= set.last; lead++ {
			for trail := set.lowest; trail < 0xff; trail++ {
				text, _ := decoder.Bytes([]byte{byte(lead), trail}) // bad bytes become U+FFFD
				if c, _ := utf8.DecodeRune(text); c < utf8.RuneError {
					common[c] = true
				}
			}
		}
	}
	return common
})

func isCommon(c rune) bool {
	isKanaOrPunctuation := c >= 0x3000 && c < 0x3100 || c >= 0xff01 && c <= 0xff20 || c >= 0x2010 && c <= 0x2026
	return isKanaOrPunctuation || c < 1<<16 && commonRunes()[c]
}
