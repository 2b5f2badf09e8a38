package dedup

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
)

// A screener compares the signatures of one bucket group at a time. Members are numbered in keep order.
type screener struct {
	task
	candidates *engine.Sender[candidates]
	wanted     *engine.Sender[request]
	blocks     int // for each member
	// slack is how many signature values may differ in a candidate pair.
	slack int

	// bandWords is the size of a member's bitset of bands.
	bandWords int

	members    []screened
	signatures []block
	bands      []uint64
	// buckets has a bitset of the members so far for each band: all their first words, then all their
	// second ones, and so on. alone is a bitset of those that are in no dense group.
	buckets, alone []uint64

	steps           []byte
	compared, found int64
}

type screened struct {
	rank
	// dense says that it is in a dense group too. The join stage finds the pairs of two such members.
	dense bool
	route [routeValues]uint32
	// isFirst and isSecond tell its place in some candidate pair.
	isFirst, isSecond bool
}

func bitsetWords(n int) int { return (n + 63) / 64 }

// screen turns buckets into candidate pairs, each once within its bucket group.
func (b *banding) screen(t task) error {
	in, err := b.members.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	bands := b.bands(t.job)
	s := &screener{
		task: t, candidates: b.candidates.Sender(t.Attempt), wanted: b.wanted.Sender(t.Attempt),
		blocks: blocksFor(t.Spec.Hashes), slack: t.Spec.Hashes - t.job.Cut, bandWords: bitsetWords(bands),
	}
	for in.More {
		s.members, s.signatures, s.bands = s.members[:0], s.signatures[:0], s.bands[:0]
		for group := in.Head.group; in.More && in.Head.group == group; in.Advance() {
			s.add(&in.Head)
		}
		s.screenGroup(bands)
	}
	t.Count("compared", s.compared)
	t.Count("candidates", s.found)
	return nil
}

func (s *screener) add(m *member) {
	s.bands = memory.AppendWords(s.bands, m.bands)
	for range s.blocks {
		s.signatures = append(s.signatures, block{})
		*(*[blockBytes]byte)(memory.Bytes(s.signatures[len(s.signatures)-1][:])) = [blockBytes]byte(m.payload.Take(blockBytes))
	}
	s.members = append(s.members, screened{rank: m.rank, dense: m.dense})
	copy(memory.Bytes(s.members[len(s.members)-1].route[:]), m.payload)
}

func (s *screener) screenGroup(bands int) {
	words := bitsetWords(len(s.members))
	s.buckets, s.alone = zeroed(s.buckets, bands*words), zeroed(s.alone, words)
	route := s.route()
	for b := range s.members {
		m := &s.members[b]
		s.steps = s.steps[:0]
		last := int64(0)
		for word := range b/64 + 1 {
			met := s.enterBuckets(b, s.buckets[word*bands:][:bands], word)
			if m.dense {
				met &= s.alone[word]
			}
			if !s.Map.IsEarlier(m.Doc) {
				last = s.listPassed(b, word, met, last)
			}
		}
		if !m.dense {
			s.alone[b/64] |= 1 << (b % 64)
		}
		if len(s.steps) > 0 {
			m.isSecond = true
			s.candidates.Send(s.Partition(route), candidates{route, m.rank, s.steps})
		}
	}
	for i := range s.members {
		if m := &s.members[i]; m.isFirst || m.isSecond {
			s.wanted.Send(s.shipperOf(m.Doc), request{doc: m.Doc, needsText: true, route: route, caches: m.isFirst})
		}
	}
}

// enterBuckets takes one word of each band's bitset, and returns the members there that share a bucket
// with b. It adds b to its buckets if it belongs in that word, and later members can meet it.
func (s *screener) enterBuckets(b int, buckets []uint64, word int) (met uint64) {
	var own uint64
	if word == b/64 && (!s.Spec.OnlyAgainst || s.Map.IsEarlier(s.members[b].Doc)) {
		own = 1 << (b % 64)
	}
	for i, bands := range s.bands[b*s.bandWords:][:s.bandWords] {
		for ; bands != 0; bands &= bands - 1 {
			bucket := &buckets[64*i+bits.TrailingZeros64(bands)]
			met |= *bucket
			*bucket |= own
		}
	}
	return met
}

// listPassed appends to s.steps the members in one word of a bitset whose signatures are close to b's.
// It takes and returns the last document in that list.
func (s *screener) listPassed(b, word int, met uint64, last int64) int64 {
	s.compared += int64(bits.OnesCount64(met))
	signatures, blocks := s.signatures, s.blocks
	var passed uint64
	for ; met != 0; met &= met - 1 {
		a, differences := 64*word+bits.TrailingZeros64(met), 0
		for i := range blocks {
			differences += signatures[a*blocks+i].differences(&signatures[b*blocks+i])
		}
		// Whether a pair passes is a coin toss in a template's bucket, so this does not branch.
		passed |= met & -met & uint64((differences-s.slack-1)>>63)
	}
	s.found += int64(bits.OnesCount64(passed))
	for ; passed != 0; passed &= passed - 1 {
		first := &s.members[64*word+bits.TrailingZeros64(passed)]
		first.isFirst = true
		s.steps = binary.AppendVarint(s.steps, first.Doc-last)
		last = first.Doc
	}
	return last
}

// route names the bucket group by the sketch values that most of its members share. Other bucket groups of
// the same pages get the same name, so their texts travel once.
func (s *screener) route() (route uint64) {
	for i := range routeValues {
		var leader uint32
		lead := 0
		for j := range s.members {
			value := s.members[j].route[i]
			if lead == 0 {
				leader = value
			}
			if value == leader {
				lead++
			} else {
				lead--
			}
		}
		route = mixRoute(route, uint64(leader))
	}
	if s.job.BandBits < 16 {
		// Such short values would name too few routes.
		route = mixRoute(route, uint64(s.members[0].Doc))
	}
	return route
}

func mixRoute(route, value uint64) uint64 {
	return (route<<32 ^ value) * 0x9e3779b97f4a7c15 >> (64 - 8*routeSize)
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
