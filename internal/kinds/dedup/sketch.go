package dedup

import (
	"github.com/minwise/minwise/internal/documents"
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

func (t task) newHasher() (*family.Hasher, error) {
	return family.NewHasher(family.Params{Family: t.Spec.Family, Hashes: t.Spec.Hashes, Seed: *t.Spec.Seed, Independence: t.Spec.Independence})
}

// sketch reads a shard, and keeps each document's sketch and digest.
func (t task) sketch() error {
	hasher, err := t.newHasher()
	if err != nil {
		return err
	}
	stored, digested := sketches.Sender(t.Attempt), digests.Sender(t.Attempt)
	sample := sketch.NewBottomK(sampleSize)
	shard := t.OwnShard()
	// A short document's tokens are smaller than its sketch, and the default family makes that
	// again about as fast as a disk would read it.
	var fewTokens int64
	if t.Spec.Family == family.Multiply {
		fewTokens = int64(t.Spec.Hashes)
	}
	var encoder tokenEncoder
	defer encoder.close()
	lines := &lineCounter{t: t, out: siteLines.Sender(t.Attempt)}
	defer lines.close()
	var minhash sketch.MinHash
	var short int64
	err = t.Scan(documents.ScanOptions{Rereads: t.job.exact()}, func(d *documents.Scanned) error {
		if sum, ok := t.digestOf(&d.Document); ok {
			t.sendDigest(digested, digest{sum, d.Key, shard, d.Place})
		}
		if !d.Compared() {
			return nil
		}
		if len(d.Site) > 0 && usesOwnText(t.Spec) {
			lines.add(d)
		}
		if d.Tokens < int64(shortShingles*t.Spec.Shingle) {
			short++
		}
		if d.Tokens <= fewTokens {
			stored.SendWith(sketchSection, storedSketch{place: d.Place, tokens: len(d.Hashed), key: d.Key}, encoder.encode(d.Hashed))
		}
		shingles := text.Shingles(d.Hashed, t.Spec.Shingle)
		sample.Add(shingles)
		if d.Tokens > fewTokens {
			minhash = sketch.AppendMinHash(minhash[:0], hasher, shingles)
			stored.SendWith(sketchSection, storedSketch{place: d.Place, key: d.Key}, memory.Bytes(minhash))
		}
		return nil
	})
	if err != nil {
		return err
	}
	stored.SendWith(vocabularySection, storedSketch{}, memory.Bytes(encoder.tokens))
	t.Count(countShort, short)
	data, err := sample.MarshalBinary()
	shingleSamples.Sender(t.Attempt).Send(0, data)
	return err
}
