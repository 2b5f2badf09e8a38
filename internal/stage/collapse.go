package stage

import "encoding/binary"

func (t *task) emitDigest(c channel, d *document, shard int, place int64) {
	record := append(t.record, d.digest[:]...).Uint(d.key).Uint(uint64(shard)).Int(place)
	t.emit(c, t.partition(binary.LittleEndian.Uint64(d.digest[8:])), record)
}

// recall sends the digests of earlier results' kept documents to collapse, so that
// an exact repeat of one is proved without its text.
func (t *task) recall() error {
	c := t.newCursor()
	from, to := t.corpus.shardRange(t.index)
	for shard := from; shard < to; shard++ {
		start := t.corpus.starts[shard]
		for doc := start; doc < min(t.corpus.starts[shard+1], t.corpus.firstOwn) && c.seek(doc); doc++ {
			if c.tokens > 0 && !c.removed {
				t.emitDigest(earlierDigests, &c.document, shard, doc-start)
			}
		}
	}
	return c.close()
}

// collapse finds the documents with identical tokens. The first in rank stands for
// the rest from here on.
func (t *task) collapse() error {
	if err := t.passSamples(); err != nil {
		return err
	}
	in, err := t.sorted(t.index, digests, earlierDigests)
	var digest [16]byte
	var identical int64
	for first := int64(-1); in.more; in.advance() {
		f := in.Record()
		next, _ := [16]byte(f.Take(16)), f.Uint()
		doc := t.corpus.starts[f.Uint()]
		if doc += f.Int(); first < 0 || next != digest {
			first, digest = doc, next
		} else if !t.corpus.isEarlier(doc) {
			t.emit(copies, t.corpus.rangeOf(doc), t.record.Int(doc).Uint(kindCopy).Int(first))
			t.emit(stars, t.corpus.rangeOf(first), t.record.Int(first).Uint(kindStar).Int(doc))
			identical++
		}
	}
	t.count(countIdentical, identical)
	return err
}
