package charset

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
)

func decodeAll(t *testing.T, transcoder *Transcoder, file io.Reader) []byte {
	t.Helper()
	text, err := io.ReadAll(transcoder.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestAnyBytesSurviveACopy(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, name := range strings.Fields("gbk gb18030 shift_jis euc-jp euc-kr big5 windows-1252 windows-1253 iso-8859-6 koi8-r utf-16le utf-16be") {
		for range 40 {
			stored := make([]byte, rng.IntN(20<<10))
			for i := range stored {
				stored[i] = byte(rng.Uint32())
			}
			transcoder := NewTranscoder(Named(name), ForCopying)
			text := decodeAll(t, transcoder, iotest.HalfReader(bytes.NewReader(stored)))
			if read := NewTranscoder(Named(name), ForReading).Decode(stored); len(read) != len(text) {
				t.Fatalf("%s: the text has %d bytes for reading, and %d for copying", name, len(read), len(text))
			}
			var copied bytes.Buffer
			w := transcoder.NewWriter(&copied)
			for len(text) > 0 {
				n, err := w.Write(text[:min(len(text), 1+rng.IntN(3000))])
				if err != nil {
					t.Fatal(err)
				}
				text = text[n:]
			}
			if err := w.Close(); err != nil || !bytes.Equal(copied.Bytes(), stored) {
				t.Fatalf("%s: the copy of %d bytes differs (%v)", name, len(stored), err)
			}
		}
	}
}

func TestFileThatStartsInASCII(t *testing.T) {
	start := strings.Repeat("plain\n", 20<<10)
	for end, want := range map[string]string{"“so”": "“so”", "\x93so\x94": "“so”", "caf\xe9": "café"} {
		transcoder := Of([]byte(start[:64<<10]), "windows-1252", false, ForReading)
		if got := string(decodeAll(t, transcoder, strings.NewReader(start+end))); got != start+want {
			t.Errorf("%q is read as %q", end, got[len(start):])
		}
	}
}
