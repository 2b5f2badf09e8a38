package stage

import (
	"context"
	"errors"
	"math"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

// The counts that later stages and the summary rely on.
const (
	countDocuments = "documents"
	countRejected  = "rejected"
	countEmpty     = "empty"
	countTextBytes = "text_bytes"
	countInvalid   = "invalid_bytes"
	countDamaged   = "damaged_files"
	countNoText    = "without_text_field"
	countNoID      = "without_id"
	countNoKey     = "without_keep_field"
	countContinues = "continued_objects"

	countIdentical    = "identical"
	countDense        = "dense_groups"
	countCapped       = "capped"
	countUnverifiable = "unverifiable"
	countPairs        = "pairs"
	countClusters     = "clusters"
	countRemoved      = "removed"
	countRemovedBytes = "removed_bytes"
	countByEarlier    = "removed_by_earlier"
)

// A textReader turns records into tokens. Its buffers pass from task to task.
type textReader struct {
	corpus.Reader
	tokenizer text.Tokenizer
	tokens    []uint64
	joined    []byte // a text that arrives in several records
}

var textReaders = sync.Pool{New: func() any { return new(textReader) }}

func (t *task) newTextReader(spec job.Spec) *textReader {
	r := textReaders.Get().(*textReader)
	r.Reset(t.store, spec)
	return r
}

// tokenise fills r.tokens, and counts the bytes that were not UTF-8.
func (r *textReader) tokenise(utf8 []byte) (invalid int) {
	r.tokens, invalid = r.tokenizer.Hashes(r.tokens[:0], utf8)
	return invalid
}

func (r *textReader) digest() [16]byte { return xxh3.Hash128(memory.Bytes(r.tokens)).Bytes() }

// keepKey returns a number that is lower for a document that is better to keep.
func keepKey(keep string, record *corpus.Record, tokens int) uint64 {
	switch {
	case keep == "first":
		return 0
	case keep == "longest":
		return 1<<35 - 1 - uint64(tokens)
	case !record.HasKey:
		return math.MaxUint64
	}
	value := record.Key
	if keep[:3] == "max" {
		value = -value
	}
	// Flipping makes a float's bits sort as the float does. Adding 0 turns -0 into 0.
	bits := math.Float64bits(value + 0)
	return bits ^ (uint64(int64(bits)>>63) | 1<<63)
}

// A sketcher is the state of one sketch task.
type sketcher struct {
	*task
	reader  *textReader
	hasher  *family.Hasher
	sample  *sketch.BottomK
	minhash sketch.MinHash
	piece   int
	source  string

	documents, empty, bytes, noID, noKey int64
}

// sketch reads a shard, and keeps each document's sketch and digest.
func (t *task) sketch() error {
	pieces, err := t.plan.Pieces(t.ctx, t.store, t.index)
	if err != nil {
		return err
	}
	s := &sketcher{task: t, sample: sketch.NewBottomK(sampleSize)}
	if s.hasher, err = family.NewHasher(family.Params{
		Family: t.spec.Family, Hashes: t.spec.Hashes, Seed: *t.spec.Seed, Independence: t.spec.Independence,
	}); err != nil {
		return err
	}
	s.reader = t.newTextReader(*t.spec)
	defer textReaders.Put(s.reader)

	t.commit.PassedOver = map[string]int64{}
	visitor := corpus.Visitor{Document: s.document, PassOver: func(what string) { t.commit.PassedOver[what]++ }}
	if t.spec.OnError == job.OnErrorSkip {
		visitor.Reject = func(row int64, cause error) {
			if t.count(countRejected, 1); errors.Is(cause, corpus.ErrDamaged) {
				s.warn(countDamaged, 1)
			}
			t.emit(rejects, 0, t.record.Uint(uint64(s.piece)).Int(row).Text(cause.Error()))
		}
	}
	if len(pieces) > 0 {
		t.count(countContinues, min(pieces[0].From, 1))
		err = objects.Ahead(t.ctx, pieces[0].Name, len(pieces),
			func(ctx context.Context, i int) (*corpus.Opened, error) { return s.reader.Open(ctx, pieces[i].Piece) },
			func(i int, opened *corpus.Opened) error {
				s.piece, s.source = i, pieces[i].Name
				_, err := s.reader.ReadOpened(t.ctx, opened, visitor)
				return err
			})
	}
	if err != nil {
		return explainChange(err)
	}

	t.commit.Fields = s.reader.Fields[:min(len(s.reader.Fields), 40)]
	addCounts(t.commit.Counts, map[string]int64{
		countDocuments: s.documents, countEmpty: s.empty, countTextBytes: s.bytes, countNoID: s.noID, countNoKey: s.noKey,
	})
	sample, err := s.sample.MarshalBinary()
	t.emitJoined(shingleSample, 0, t.record, sample)
	return err
}

func (s *sketcher) document(row int64, record *corpus.Record) error {
	invalid := s.reader.tokenise(record.Text)
	tokens := len(s.reader.tokens)
	d := document{
		piece: s.piece, row: row, tokens: int64(tokens), bytes: int64(len(record.Text)),
		key: keepKey(s.spec.Keep, record, tokens), hasID: record.HasID,
	}
	if d.hasID {
		d.id = record.ID
	} else {
		s.noID++
	}
	if !record.HasKey && len(s.spec.Keep) > 3 && s.spec.Keep[3] == ':' {
		s.noKey++
	}
	if !record.HasText {
		s.warn(countNoText, 1)
	}
	if invalid > 0 {
		s.warn(countInvalid, int64(invalid))
	}
	if tokens == 0 {
		s.empty++
	} else {
		d.digest = s.reader.digest()
		shingles := text.Shingles(s.reader.tokens, s.spec.Shingle)
		s.sample.Add(shingles)
		s.minhash = sketch.AppendMinHash(s.minhash[:0], s.hasher, shingles)
		s.emitJoined(sketches, 0, s.record, memory.Bytes(s.minhash))
		s.emitDigest(digests, &d, s.plan.AllShards()-s.plan.Shards+s.index, s.documents)
	}
	s.emit(documents, 0, d.append(s.record))
	s.documents, s.bytes = s.documents+1, s.bytes+d.bytes
	return nil
}

func (s *sketcher) warn(count string, n int64) {
	if s.count(count, n); s.commit.Examples[count] == "" {
		s.commit.Examples[count] = s.source
	}
}
