package text

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/zeebo/xxh3"
)

func TestModelsSplitAsDocumented(t *testing.T) {
	for _, c := range []struct {
		model      Model
		text, want string
	}{
		{Model{}, "I ❤\ufe0fyou", "i|\ufe0fyou"},
		{Model{Version: 2}, "I ❤\ufe0fyou", "i|you"},
		{Model{}, "cafe\u200d\u0301", "cafe\u0301"},
		{Model{Version: 2}, "cafe\u200d\u0301", "café"},
		{Model{}, "a\xe9b", "a|b"},
		{Model{Version: 2}, "a\xe9b \xff", "a\xe9b|\xff"},
		{Model{2, symbols}, "C++ is 12≥4 😍", "c|+|+|is|12|≥|4|😍"},
		{Model{2, exact}, "A  b\xff", "A  b\xff"},
		{Model{2, exact}, "", ""},
	} {
		tokens := c.model.Split([]byte(c.text))
		hashes, _ := (&Tokenizer{Model: c.model}).Hashes(nil, []byte(c.text))
		if got := strings.Join(tokens, "|"); got != c.want || len(hashes) != len(tokens) {
			t.Errorf("%v: %+q gives %+q and %d hashes, want %+q", c.model, c.text, got, len(hashes), c.want)
		}
	}
}

func TestExactTokensTellEveryByteApart(t *testing.T) {
	tok := Tokenizer{Model: Model{2, exact}}
	var hashes []uint64
	for _, text := range []string{"a/b", "a/b ", "A/b", "a\x00b", "a/b\x00", "a/\xff", "a/\xfe"} {
		hashes, _ = tok.Hashes(hashes, []byte(text))
	}
	slices.Sort(hashes)
	if distinct := len(slices.Compact(hashes)); distinct != 7 {
		t.Errorf("7 texts have %d hashes", distinct)
	}
}

func TestNamesAreStable(t *testing.T) {
	for name, version := range map[string]int{"1/unicode-15.0.0": 1, "2/unicode-15.0.0": 2} {
		m, err := ParseModel(name, symbols)
		if err != nil || m != (Model{version, symbols}) || m.Name() != name {
			t.Errorf("%s gives %v, %v", name, m, err)
		}
	}
	if _, err := ParseModel("3/unicode-15.0.0", ""); err == nil {
		t.Error("an unknown model was accepted")
	}
	if _, err := ParseModel(Model{}.Name(), "letters"); err == nil {
		t.Error("an unknown kind of token was accepted")
	}
}

func TestSpansAreTight(t *testing.T) {
	text := "  Stra\u00adße, (cafe\u0301) a½b กิ 日本 and a long run of plain words!"
	var got []string
	for _, span := range (&Tokenizer{Model: Model{Version: 2}}).Spans(nil, []byte(text)) {
		got = append(got, text[span.Start:span.End])
	}
	if want := "Stra\u00adße|cafe\u0301|a½|½b|ก|ิ|日|本|and|a|long|run|of|plain|words"; strings.Join(got, "|") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Stored results depend on these values. A change needs a new version of the model.
func TestGoldenVectors(t *testing.T) {
	var text []byte
	for r := range rune(unicode.MaxRune + 1) {
		text = fmt.Appendf(text, "%c a%c\u0301 ", r, r)
	}
	text = append(text, "\xff a\xe9b"...)
	for model, want := range map[Model]string{
		{Version: 1}: "2428370 tokens, 283681b07bac0046",
		{Version: 2}: "2424330 tokens, caed5782c48914bc",
		{2, symbols}: "2444596 tokens, 7c44374c76729323",
		{2, exact}:   "1 tokens, 3176a14cce831c1f",
	} {
		hashes, _ := (&Tokenizer{Model: model}).Hashes(nil, text)
		encoded, err := binary.Append(nil, binary.LittleEndian, hashes)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%d tokens, %x", len(hashes), xxh3.Hash(encoded)); got != want {
			t.Errorf("%v gives %s, want %s", model, got, want)
		}
	}
}
