package dedup

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

// countShort counts the documents of under shortShingles times the tokens in a shingle. One
// changed token alters too many of their shingles for them to match.
const (
	countShort    = "short"
	shortShingles = 4
)

// countAllOwn counts the documents whose stored tokens or extent can stand in for their text.
const countAllOwn = "stored_as_tokens"

func (t task) newHasher() (*family.Hasher, error) {
	return family.NewHasher(family.Params{Family: t.Spec.Family, Hashes: t.Spec.Hashes, Seed: *t.Spec.Seed, Independence: t.Spec.Independence})
}

// A sketcher is the state of one sketch task.
type sketcher struct {
	task
	shard    int
	hasher   *family.Hasher
	encoder  *tokenEncoder
	sample   *sketch.BottomK
	lines    *lineCounter
	digests  *engine.Sender[digest]
	sketches *engine.Sender[*storedSketch]
	// fewTokens is up to how many tokens are stored in place of a sketch.
	fewTokens    int64
	mayReference bool

	stored        storedSketch
	minhash       sketch.MinHash
	short, allOwn int64
}

// sketch reads a shard, and keeps each document's sketch and digest.
func (t task) sketch() error {
	hasher, err := t.newHasher()
	if err != nil {
		return err
	}
	s := &sketcher{
		task: t, shard: t.OwnShard(), hasher: hasher, encoder: newTokenEncoder(), sample: sketch.NewBottomK(sampleSize),
		lines: &lineCounter{t: t, out: siteLines.Sender(t.Attempt)}, digests: digests.Sender(t.Attempt), sketches: sketches.Sender(t.Attempt),
		mayReference: documents.MayReference(t.Spec.Inputs, t.Plan.InputBytes),
	}
	defer tokenEncoders.Put(s.encoder)
	defer s.lines.close()
	// The default family makes a short document's sketch again about as fast as a disk would read it.
	if t.Spec.Family == family.Multiply {
		s.fewTokens = int64(t.Spec.Hashes)
	}
	if err := t.Scan(documents.ScanOptions{Rereads: t.job.exact()}, s.add); err != nil {
		return err
	}
	s.sketches.SendWith(vocabularySection, new(storedSketch), memory.Bytes(s.encoder.vocabulary))
	t.Count(countShort, s.short)
	t.Count(countAllOwn, s.allOwn)
	return sendSample(t.Attempt, shingleSamples, s.sample)
}

func (s *sketcher) add(d *documents.Scanned) error {
	if sum, ok := s.digestOf(&d.Document); ok {
		s.sendDigest(s.digests, digest{sum, d.Key, s.shard, d.Place})
	}
	if !d.Compared() {
		return nil
	}
	if len(d.Site) > 0 && usesOwnText(s.Spec) {
		s.lines.add(d)
	}
	if d.Tokens < int64(shortShingles*s.Spec.Shingle) {
		s.short++
	}
	stored := &s.stored
	stored.place, stored.key, stored.tokens = d.Place, d.Key, 0
	stored.isAllOwn = !usesOwnText(s.Spec) || len(d.Site) == 0 && len(d.Record.Turns) == 0
	if d.Tokens <= s.fewTokens {
		stored.tokens = len(d.Hashed)
		s.sketches.SendWith(sketchSection, stored, s.encoder.encode(d.Hashed))
	} else {
		stored.extent = d.Extent()
		stored.isAllOwn = stored.isAllOwn && s.mayReference && stored.extent.Size > 0
		shingles := text.Shingles(d.Hashed, s.Spec.Shingle)
		s.sample.Add(shingles)
		s.minhash = sketch.AppendMinHash(s.minhash[:0], s.hasher, shingles)
		s.sketches.SendWith(sketchSection, stored, memory.Bytes(s.minhash))
	}
	if stored.isAllOwn {
		s.allOwn++
	}
	return nil
}
