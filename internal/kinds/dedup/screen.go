package dedup

import (
	"encoding/binary"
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

	members      []screened
	signatures   []block
	bucketPlaces []bucketPlace
	buckets      []bucket // by band
	used         []int    // the bands whose buckets have members

	met             []int32 // the last member that each was compared with, plus 1
	passed          []int32
	steps           []byte
	compared, found int64
}

type screened struct {
	rank
	dense bool
	route [routeValues]uint32
	// placesEnd is where its bucketPlaces end.
	placesEnd int
	// isFirst and isSecond tell its place in some candidate pair.
	isFirst, isSecond bool
}

// A bucketPlace is a member's place in one bucket: how many of each list it meets.
type bucketPlace struct{ band, alone, dense int32 }

// A bucket lists apart the members that are also in a dense group, since join finds the pairs of those.
type bucket struct {
	alone, dense []int32
	used         bool
}

// screen turns buckets into candidate pairs, each once within its bucket group.
func (b *banding) screen(t task) error {
	in, err := b.members.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	s := &screener{
		task: t, candidates: b.candidates.Sender(t.Attempt), wanted: b.wanted.Sender(t.Attempt),
		blocks: blocksFor(t.Spec.Hashes), slack: t.Spec.Hashes - t.job.Cut, buckets: make([]bucket, b.bands(t.job)),
	}
	for in.More {
		s.reset()
		for group := in.Head.group; in.More && in.Head.group == group; in.Advance() {
			s.add(in.Head)
		}
		s.screenGroup()
	}
	t.Count("compared", s.compared)
	t.Count("candidates", s.found)
	return nil
}

func (s *screener) reset() {
	for _, band := range s.used {
		b := &s.buckets[band]
		*b = bucket{alone: b.alone[:0], dense: b.dense[:0]}
	}
	s.members, s.signatures = s.members[:0], s.signatures[:0]
	s.bucketPlaces, s.used = s.bucketPlaces[:0], s.used[:0]
}

func (s *screener) add(m member) {
	number := int32(len(s.members))
	canBeMet := !s.Spec.OnlyAgainst || s.Map.IsEarlier(m.rank.Doc)
	for len(m.bands) > 0 {
		band := int(m.bands.Uint())
		b := &s.buckets[band]
		if !b.used {
			b.used = true
			s.used = append(s.used, band)
		}
		place := bucketPlace{band: int32(band), alone: int32(len(b.alone))}
		if !m.dense {
			place.dense = int32(len(b.dense))
		}
		s.bucketPlaces = append(s.bucketPlaces, place)
		switch {
		case canBeMet && m.dense:
			b.dense = append(b.dense, number)
		case canBeMet:
			b.alone = append(b.alone, number)
		}
	}
	for range s.blocks {
		s.signatures = append(s.signatures, block{})
		copy(memory.Bytes(s.signatures[len(s.signatures)-1][:]), m.payload.Take(blockBytes))
	}
	added := screened{rank: m.rank, dense: m.dense, placesEnd: len(s.bucketPlaces)}
	copy(memory.Bytes(added.route[:]), m.payload)
	s.members = append(s.members, added)
}

func (s *screener) screenGroup() {
	s.met = zeroed(s.met, len(s.members))
	s.passed = slices.Grow(s.passed[:0], len(s.members))
	route := s.route()
	placesStart := 0
	for b := range s.members {
		m := &s.members[b]
		bucketPlaces := s.bucketPlaces[placesStart:m.placesEnd]
		placesStart = m.placesEnd
		if s.Map.IsEarlier(m.Doc) {
			continue
		}
		passed := s.passed[:0]
		for _, place := range bucketPlaces {
			bucket := &s.buckets[place.band]
			passed = s.meet(passed, int32(b), bucket.alone[:place.alone])
			passed = s.meet(passed, int32(b), bucket.dense[:place.dense])
		}
		if len(passed) > 0 {
			s.sendCandidates(route, m, passed)
		}
	}
	for _, m := range s.members {
		if m.isFirst || m.isSecond {
			s.wanted.Send(s.shipperOf(m.Doc), request{doc: m.Doc, needsText: true, route: route, caches: m.isFirst})
		}
	}
}

func (s *screener) differences(a, b int32) (n int) {
	for i := range s.blocks {
		n += s.signatures[int(a)*s.blocks+i].differences(&s.signatures[int(b)*s.blocks+i])
	}
	return n
}

// meet appends the members in before that pass for b, and have not already.
func (s *screener) meet(passed []int32, b int32, before []int32) []int32 {
	s.compared += int64(len(before))
	if s.blocks > 1 {
		for _, a := range before {
			if s.met[a] != b+1 && s.differences(a, b) <= s.slack {
				passed = append(passed, a)
			}
			s.met[a] = b + 1
		}
		return passed
	}
	// Whether a pair passes is a coin toss in a template's bucket, so nothing branches.
	n, own, signatures, met, slack := len(passed), s.signatures[b], s.signatures, s.met, s.slack
	passed = passed[:cap(passed)]
	for _, a := range before {
		near := (signatures[a].differences(&own) - slack - 1) >> 63
		fresh := int(met[a]-b-1) >> 63
		met[a], passed[n] = b+1, a
		n -= near & fresh
	}
	return passed[:n]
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
	return (route<<16 ^ value) * 0x9e3779b97f4a7c15 >> (64 - 8*keySize)
}

func (s *screener) sendCandidates(route uint64, b *screened, passed []int32) {
	s.found += int64(len(passed))
	s.steps = s.steps[:0]
	var last int64
	for _, a := range passed {
		first := &s.members[a]
		first.isFirst = true
		s.steps = binary.AppendVarint(s.steps, first.Doc-last)
		last = first.Doc
	}
	b.isSecond = true
	s.candidates.Send(s.Partition(route), candidates{route, b.rank, s.steps})
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
