package layout

import (
	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/memory"
)

// A sample is what the first sampleSize bytes of a block say.
type sample struct {
	hash uint64
	// kinds is the sum of the kinds of its characters.
	kinds uint32
	// leastStart and meanStart are of the weights of its first words.
	leastStart, meanStart int8
}

// A sampleCache remembers samples, since many blocks repeat within a page and a site.
type sampleCache [1 << 13]sample

// takeSamples fills p.samples.
func (p *Page) takeSamples() {
	p.samples = memory.Grow(p.samples[:0], len(p.Blocks))[:len(p.Blocks)]
	for i := range p.Blocks {
		p.samples[i].hash = xxh3.Hash(p.sampled(i))
	}
	for i := range p.samples {
		hash := p.samples[i].hash
		slot := &p.knownSamples[hash%uint64(len(p.knownSamples))]
		if slot.hash != hash {
			*slot = sample{hash: hash, kinds: countCharacters(p.sampled(i))}
			if p.Lexicon != nil {
				slot.leastStart, slot.meanStart = p.Lexicon.starts.weigh(p.StartWords(make([]Word, 0, startWords), i))
			}
		}
		p.samples[i] = *slot
	}
}

// sampled returns the first bytes of block i.
func (p *Page) sampled(i int) []byte {
	b := &p.Blocks[i]
	return p.Text[b.Start:min(b.End, b.Start+sampleSize)]
}
