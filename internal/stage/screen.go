package stage

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

// A screener compares the signatures of one cohort at a time. Members are numbered
// in rank order.
type screener struct {
	*task
	blocks, width int // for each member
	// slack is how many signature values may differ in a candidate pair, and alike
	// how many do at the threshold.
	slack, alike int

	ranks      []rank
	signatures []block
	values     []uint32
	seats      []seat
	seatEnds   []int
	buckets    []bucket // by band
	used       []int    // the bands whose buckets have members

	met                []int32 // the last member that each was compared with, plus 1
	isEarlier, isLater []bool  // in some candidate pair
	passed             []int32
	compared, found    int64
}

// A seat is a member's place in one bucket.
type seat struct{ band, place int32 }

type bucket struct {
	members []int32
	dense   bool
}

// screen turns buckets into candidate pairs, each once within its cohort.
func (t *task) screen() error {
	in, err := t.sorted(t.index, members)
	k := t.spec.Hashes
	s := &screener{
		task: t, blocks: blocksFor(k), buckets: make([]bucket, t.spec.Bands), slack: k - t.plan.Cut,
		alike: int(float64(k) * (1 - t.spec.Threshold) * (1 - 1.0/(1<<plan.SignatureBits))),
	}
	for in.more && t.ctx.Err() == nil {
		s.screenCohort(s.load(in))
	}
	t.count("compared", s.compared)
	t.count("candidates", s.found)
	if err != nil {
		return err
	}
	return t.ctx.Err()
}

func (s *screener) load(in *stream) (c cohort) {
	for _, band := range s.used {
		s.buckets[band].members = s.buckets[band].members[:0]
	}
	s.ranks, s.signatures, s.values, s.seats, s.seatEnds, s.used = s.ranks[:0], s.signatures[:0], s.values[:0], s.seats[:0], append(s.seatEnds[:0], 0), s.used[:0]
	for ; in.more; in.advance() {
		f := in.Record()
		next, member := takeCohort(&f), int32(len(s.ranks))
		if member > 0 && next != c {
			break
		}
		c, s.ranks = next, append(s.ranks, takeRank(&f))
		for range f.Uint() {
			band := int(f.Uint())
			b := &s.buckets[band]
			if len(b.members) == 0 {
				s.used = append(s.used, band)
			}
			s.seats, b.members = append(s.seats, seat{int32(band), int32(len(b.members))}), append(b.members, member)
		}
		s.seatEnds = append(s.seatEnds, len(s.seats))
		for range s.blocks {
			s.signatures = append(s.signatures, block{})
			copy(memory.Bytes(s.signatures[len(s.signatures)-1][:]), f.Take(blockBytes))
		}
		for s.width = len(f) / 4; len(f) > 0; {
			s.values = append(s.values, binary.LittleEndian.Uint32(f.Take(4)))
		}
	}
	return c
}

func (s *screener) differences(a, b int32) (n int) {
	for i := range s.blocks {
		n += s.signatures[int(a)*s.blocks+i].differences(&s.signatures[int(b)*s.blocks+i])
	}
	return n
}

// allAlike tells a bucket of near-copies from one of pages that share a template. It
// tries each member against the first and against a distant one, and asks that nine
// in ten of those pairs reach the threshold.
func (s *screener) allAlike(members []int32) bool {
	unlike := 0
	for i, member := range members {
		for _, other := range [...]int32{members[0], members[(i+len(members)/2)%len(members)]} {
			if s.differences(member, other) > s.alike {
				unlike++
			}
		}
	}
	return unlike*10 <= 2*len(members)
}

func (s *screener) screenCohort(c cohort) {
	n, limit := len(s.ranks), *s.spec.MaxPairs
	for _, band := range s.used {
		b := &s.buckets[band]
		if b.dense = c.slice == 0 && limit > 0 && len(b.members) > max(limit, representatives+1) && s.allAlike(b.members); b.dense {
			s.count(countDense, 1)
		}
	}
	s.met, s.isEarlier, s.isLater = zeroed(s.met, n), zeroed(s.isEarlier, n), zeroed(s.isLater, n)
	s.passed = slices.Grow(s.passed[:0], n)
	route := s.route()
	for b := range int32(n) {
		if s.corpus.isEarlier(s.ranks[b].doc) || b%256 == 255 && s.ctx.Err() != nil {
			continue
		}
		passed := s.passed[:0]
		for _, seat := range s.seats[s.seatEnds[b]:s.seatEnds[b+1]] {
			bucket := &s.buckets[seat.band]
			before := bucket.members[:seat.place]
			// The odd ones out in a bucket of near-copies still meet everyone.
			if c.slice > 0 || bucket.dense && s.differences(b, bucket.members[0]) <= s.alike {
				before = before[:min(len(before), representatives)]
			}
			passed = s.meet(passed, b, before)
		}
		if s.found += int64(len(passed)); len(passed) == 0 {
			continue
		}
		if s.spec.Verify == job.VerifySketch {
			s.emitEstimates(b, passed)
		} else {
			s.emitCandidates(route, b, passed)
		}
	}
	for i, r := range s.ranks {
		if s.isEarlier[i] || s.isLater[i] {
			s.emit(wanted, s.corpus.shardOf(r.doc), appendBool(s.record.Int(r.doc).Fixed(route, keySize), s.isEarlier[i]))
		}
	}
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func appendBool(r shuffle.Record, b bool) shuffle.Record {
	if b {
		return r.Uint(1)
	}
	return r.Uint(0)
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

// route names the cohort by the sketch values that most of its members share. Other
// cohorts of the same pages get the same name, so their shingles travel once.
func (s *screener) route() (route uint64) {
	for i := range min(routeValues, s.width) {
		var leader uint32
		for at, lead := i, 0; at < len(s.values); at += s.width {
			if lead == 0 {
				leader = s.values[at]
			}
			if lead++; s.values[at] != leader {
				lead -= 2
			}
		}
		route = (route ^ uint64(leader)) * 0x9e3779b97f4a7c15
	}
	if s.plan.BandBits < 16 {
		// Such short values would name too few routes.
		route ^= uint64(s.ranks[0].doc) * 0x9e3779b97f4a7c15
	}
	return route >> (64 - 8*keySize)
}

func (s *screener) emitCandidates(route uint64, b int32, passed []int32) {
	record := s.ranks[b].append(s.record.Fixed(route, keySize)).Uint(kindCandidates)
	var last int64
	for _, a := range passed {
		record, last = binary.AppendVarint(record, s.ranks[a].doc-last), s.ranks[a].doc
		s.isEarlier[a] = true
	}
	s.isLater[b] = true
	s.emit(candidates, s.partition(route), record)
}

// emitEstimates decides on the whole sketches. Equal values imply equal signatures,
// so the signatures have dropped nothing that would match.
func (s *screener) emitEstimates(b int32, passed []int32) {
	slices.Sort(passed)
	chance := math.Exp2(-float64(s.plan.BandBits))
	if s.plan.BandBits == 32 {
		chance = 0
	}
	record, matches := s.record.Int(s.ranks[b].doc).Uint(kindMatches), 0
	for _, a := range passed {
		equal, theirs := 0, s.values[int(a)*s.width:][:s.width]
		for i, value := range s.values[int(b)*s.width:][:s.width] {
			if value == theirs[i] {
				equal++
			}
		}
		if equal >= s.plan.Cut {
			record = s.ranks[a].append(record).Float((float64(equal)/float64(s.width) - chance) / (1 - chance))
			if matches++; matches == *s.spec.MaxPairs {
				break
			}
		}
	}
	if matches > 0 {
		s.emit(estimated, s.corpus.rangeOf(s.ranks[b].doc), record)
	}
}
