package text

import (
	"bytes"
	"fmt"
	"testing"
)

func BenchmarkTokenizer(b *testing.B) {
	for script, sentence := range map[string]string{
		"english":  "The quick brown fox (aged 12) jumps over the lazy dog, and then goes home to sleep.\n",
		"japanese": "すばしこい茶色の狐が、のろまな犬を飛び越えて PostgreSQL を起動します。\n",
		"persian":  "روباه قهوه\u200cای از روی سگ تنبل می\u200cپرد ❤\ufe0f\n",
	} {
		text := bytes.Repeat([]byte(sentence), 200)
		for _, model := range []Model{{1, words}, {2, words}, {2, symbols}} {
			tok := Tokenizer{Model: model}
			b.Run(fmt.Sprint(script, model, "hashes"), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				var hashes []uint64
				for b.Loop() {
					hashes, _ = tok.Hashes(hashes[:0], text)
				}
			})
			b.Run(fmt.Sprint(script, model, "spans"), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				var spans []Span
				for b.Loop() {
					spans = tok.Spans(spans[:0], text)
				}
			})
		}
	}
}
