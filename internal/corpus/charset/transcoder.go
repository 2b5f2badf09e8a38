package charset

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/transform"
)

// A Mode says what a Transcoder does with bytes that would not survive decoding.
type Mode uint8

const (
	// ForReading escapes the bytes that do not decode. An escape is never valid UTF-8, so the
	// tokenizer counts it, and keeps texts apart that differ in it.
	ForReading Mode = iota
	// ForCopying also puts a placeholder for a character that the encoder would spell with other
	// bytes. It is as long as the character, so offsets are the same as ForReading.
	ForCopying
	// Lossy replaces what does not decode with U+FFFD, as extractor 1 does.
	Lossy
)

// Bytes that UTF-8 never uses start the escapes and placeholders.
const (
	// escapeBase plus a byte's top two bits is followed by 0x80 plus its other bits.
	escapeBase = 0xf8
	// placeholderBase plus a placeholder's size is followed by its number, seven bits to a byte.
	placeholderBase = 0xfa
)

const (
	// maxCharacter is the most bytes that a character takes, in UTF-8 or in another encoding.
	maxCharacter = 4
	replacement  = "\ufffd"
)

// A Transcoder turns one file into UTF-8, and turns parts of that back into the bytes that they were.
type Transcoder struct {
	from    encoding.Encoding
	mode    Mode
	decoder *encoding.Decoder
	encoder *encoding.Encoder
	// undecided says that the file may yet turn out to be UTF-8, and isUTF8 that it did.
	undecided, isUTF8 bool
	// spellings holds the bytes behind the placeholders, by their size and number.
	spellings [maxCharacter + 1][]string
	encoded   []byte
}

// NewTranscoder returns a Transcoder for a file in an encoding.
func NewTranscoder(from encoding.Encoding, mode Mode) *Transcoder {
	if from == simplifiedchinese.GBK && mode != Lossy {
		from = simplifiedchinese.GB18030 // as the Encoding standard says
	}
	if from == japanese.ISO2022JP {
		mode = Lossy // its bytes depend on the escape sequences before them
	}
	return &Transcoder{from: from, mode: mode, decoder: from.NewDecoder(), encoder: from.NewEncoder()}
}

// Name names the encoding, or the given file if its start does not tell that. t may be nil.
func (t *Transcoder) Name(file string) string {
	switch {
	case t == nil:
		return "UTF-8"
	case t.undecided:
		return file
	}
	return fmt.Sprint(t.from)
}

// Decode returns a whole text in UTF-8.
func (t *Transcoder) Decode(text []byte) []byte {
	decoded, _, err := transform.Bytes(t.decoding(), text)
	if err != nil {
		return text
	}
	return decoded
}

// NewReader returns a file's text in UTF-8.
func (t *Transcoder) NewReader(file io.Reader) io.Reader {
	return transform.NewReader(file, t.decoding())
}

// NewWriter returns a writer that encodes what NewReader gave. Its Close leaves the file open.
func (t *Transcoder) NewWriter(file io.Writer) io.WriteCloser {
	if t.mode == Lossy {
		return transform.NewWriter(file, encoding.ReplaceUnsupported(t.encoder))
	}
	return transform.NewWriter(file, transformer(t.encode))
}

func (t *Transcoder) decoding() transform.Transformer {
	if t.mode == Lossy {
		return t.decoder
	}
	return transformer(t.decode)
}

type transformer func(dst, src []byte, atEOF bool) (written, read int, err error)

func (f transformer) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	return f(dst, src, atEOF)
}

func (transformer) Reset() {}

func (t *Transcoder) decode(dst, src []byte, atEOF bool) (written, read int, err error) {
	if t.undecided {
		if ascii := asciiPrefix(src); ascii > 0 || len(src) == 0 {
			return passOn(dst, src, ascii)
		}
		const evidence = 2 << 10 // transform.Reader holds twice as much
		if len(src) < evidence && !atEOF {
			return 0, 0, transform.ErrShortSrc
		}
		t.undecided, t.isUTF8 = false, startsAsUTF8(src, evidence)
	}
	if t.isUTF8 {
		return transform.Nop.Transform(dst, src, atEOF)
	}
	written, read, err = t.decoder.Transform(dst, src, atEOF)
	if !bytes.Contains(dst[:written], []byte(replacement)) && (t.mode == ForReading || t.encodesAs(dst[:written], src[:read])) {
		return written, read, err
	}
	return t.decodeEach(dst, src, atEOF)
}

// passOn copies the first n bytes of src, and asks to be called again with the rest.
func passOn(dst, src []byte, n int) (written, read int, err error) {
	n = copy(dst, src[:n])
	if n < len(src) {
		err = transform.ErrShortDst
	}
	return n, n, err
}

// startsAsUTF8 reports whether the characters that start within size bytes are UTF-8.
func startsAsUTF8(text []byte, size int) bool {
	if len(text) < size {
		return utf8.Valid(text)
	}
	for cut := range utf8.UTFMax {
		if utf8.Valid(text[:size-cut]) {
			return true
		}
	}
	return false
}

// encodesAs reports whether the encoder turns text into exactly these bytes.
func (t *Transcoder) encodesAs(text, stored []byte) bool {
	t.encoded = slices.Grow(t.encoded[:0], len(stored)+maxCharacter)
	n, _, err := t.encoder.Transform(t.encoded[:cap(t.encoded)], text, true)
	return err == nil && bytes.Equal(t.encoded[:n], stored)
}

// decodeEach is decode for a stretch that needs escapes or placeholders.
func (t *Transcoder) decodeEach(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		out := dst[written:]
		if len(out) < 2*maxCharacter {
			return written, read, transform.ErrShortDst
		}
		// The least room that takes any output takes one character.
		var size, storedSize int
		for room := 1; storedSize == 0 && room <= maxCharacter; room++ {
			size, storedSize, _ = t.decoder.Transform(out[:room], src[read:], atEOF)
		}
		if storedSize == 0 {
			return written, read, transform.ErrShortSrc
		}
		character, stored := out[:size], src[read:read+storedSize]
		switch bad := string(character) == replacement; {
		case !bad && t.mode == ForReading, t.encodesAs(character, stored):
		case bad:
			size = len(appendEscaped(out[:0], stored))
		default:
			t.putPlaceholder(character, stored)
		}
		written += size
		read += storedSize
	}
	return written, read, nil
}

// appendEscaped leaves alone the bytes that cannot become part of valid UTF-8.
func appendEscaped(dst, stored []byte) []byte {
	for _, c := range stored {
		if standsForItself(c) {
			dst = append(dst, c)
		} else {
			dst = append(dst, escapeBase+c>>6, 0x80+c&0x3f)
		}
	}
	return dst
}

func standsForItself(c byte) bool { return c >= 0x80 && c < 0xc2 }

// putPlaceholder overwrites a character. One of a single byte, or of a size whose numbers are
// used up, stays, and is then written in its usual spelling.
func (t *Transcoder) putPlaceholder(character, stored []byte) {
	size := len(character)
	number := slices.Index(t.spellings[size], string(stored))
	if number < 0 {
		number = len(t.spellings[size])
		if size == 1 || number>>(7*(size-1)) > 0 {
			return
		}
		t.spellings[size] = append(t.spellings[size], string(stored))
	}
	character[0] = placeholderBase + byte(size)
	for i := 1; i < size; i++ {
		character[i] = 0x80 | byte(number)
		number >>= 7
	}
}

func (t *Transcoder) encode(dst, src []byte, atEOF bool) (written, read int, err error) {
	if t.undecided || t.isUTF8 {
		return transform.Nop.Transform(dst, src, atEOF)
	}
	for read < len(src) {
		rest := src[read:]
		if valid := validPrefix(rest); valid > 0 {
			size, used, err := encoding.ReplaceUnsupported(t.encoder).Transform(dst[written:], rest[:valid], true)
			written += size
			read += used
			if err != nil {
				return written, read, err
			}
			continue
		}
		if len(rest) < maxCharacter && !atEOF {
			return written, read, transform.ErrShortSrc
		}
		stored, size := t.restore(rest)
		if len(stored) > len(dst)-written {
			return written, read, transform.ErrShortDst
		}
		written += copy(dst[written:], stored)
		read += size
	}
	return written, read, nil
}

// validPrefix returns the size of the UTF-8 that text starts with, up to about a buffer's worth.
func validPrefix(text []byte) (size int) {
	for size < min(len(text), 2<<10) {
		c, n := utf8.DecodeRune(text[size:])
		if c == utf8.RuneError && n == 1 {
			break
		}
		size += n
	}
	return size
}

// restore returns the bytes behind the escape or placeholder that text starts with, and its size.
func (t *Transcoder) restore(text []byte) (stored string, size int) {
	first := int(text[0])
	if first >= escapeBase && first < escapeBase+4 && len(text) > 1 {
		return string([]byte{text[0]<<6 | text[1]&0x3f}), 2
	}
	if size = first - placeholderBase; size > 1 && size <= min(len(text), maxCharacter) {
		number := 0
		for _, c := range slices.Backward(text[1:size]) {
			number = number<<7 | int(c&0x7f)
		}
		if number < len(t.spellings[size]) {
			return t.spellings[size][number], size
		}
	}
	return string(text[:1]), 1
}
