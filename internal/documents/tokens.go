package documents

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
)

// A Tokenizer turns texts into the hashes of their tokens. Its buffers pass from task to task.
type Tokenizer struct {
	text.Tokenizer
	// Hashed holds the tokens of the last text. Its user may overwrite them.
	Hashed []uint64

	wide  []byte
	spans []text.Span
}

var (
	tokenizers memory.Pool[Tokenizer]
	readers    memory.Pool[corpus.Reader]
)

// NewTokenizer returns a Tokenizer of the job's text model that lasts as long as the task.
func (t *Task) NewTokenizer() *Tokenizer {
	z := tokenizers.Get()
	z.Model, z.Wide = t.Model, nil
	t.Defer(func() error {
		tokenizers.Put(z)
		return nil
	})
	return z
}

// newReader returns a reader of the job's input that lasts as long as the task.
func (t *Task) newReader() *corpus.Reader {
	r := readers.Get()
	r.Reset(t.Store, *t.Spec)
	r.TempDir, r.Extractor = t.Space.Dir, t.Plan.Extractor
	t.Defer(func() error {
		readers.Put(r)
		return nil
	})
	return r
}

// Read fills z.Hashed, and counts the bytes that were not UTF-8.
func (z *Tokenizer) Read(utf8 []byte) (invalid int) {
	z.Hashed, invalid = z.Hashes(z.Hashed[:0], utf8)
	return invalid
}

// Sum returns the digest of z.Hashed.
func (z *Tokenizer) Sum() (digest [16]byte) {
	z.putSum(&digest)
	return digest
}

func (z *Tokenizer) putSum(digest *[16]byte) {
	sum := xxh3.Hash128(memory.Bytes(z.Hashed))
	binary.BigEndian.PutUint64(digest[:8], sum.Hi)
	binary.BigEndian.PutUint64(digest[8:], sum.Lo)
}

// KeepWide makes Read fill *z.Wide too.
func (z *Tokenizer) KeepWide() { z.Wide = &z.wide }

// SpansOf returns where the tokens of a text are. They last until the next call.
func (z *Tokenizer) SpansOf(utf8 []byte) []text.Span {
	z.spans = z.Spans(z.spans[:0], utf8)
	return z.spans
}
