package audit

import (
	"context"
	"math/bits"
)

// maxRobustWork lets the even permutations of 9 be checked in full, in about a second.
const maxRobustWork = 1 << 29

// A memberList holds a whole family over at most maxSubsets elements.
type memberList struct {
	n       int
	places  [maxSubsets][]uint8 // for each element, its place under each member
	weights []uint64
	total   uint64
}

func (m *memberList) add(places []int, weight uint64) {
	for x, place := range places {
		m.places[x] = append(m.places[x], uint8(place))
	}
	m.weights, m.total = append(m.weights, weight), m.total+weight
}

// robust reports whether the family stays min-wise independent under every
// reordering of the places, or nil if that takes too long to confirm. It does exactly
// when each set and further element go to every set of places and further place
// equally often (Broder and Mitzenmacher, Lemma 6).
func (m *memberList) robust(ctx context.Context) (*bool, error) {
	images := make([]uint16, len(m.weights)) // the places of the set under each member
	counts := make([]uint64, m.n<<m.n)
	work := 0
	for step := range uint(1) << m.n {
		set := step ^ step>>1 // a Gray code: one element comes or goes at each step
		if step > 0 {
			for i, place := range m.places[bits.TrailingZeros(step)] {
				images[i] ^= 1 << place
			}
		}
		for x := range m.n {
			if set>>x&1 == 1 {
				continue
			}
			work += len(images)
			if work > maxRobustWork || ctx.Err() != nil {
				return nil, ctx.Err()
			}
			if !m.uniform(images, bits.OnesCount(set), x, counts) {
				return new(false), nil
			}
		}
	}
	return new(true), nil
}

// uniform reports whether the images of a set of this size, with the place of x, take
// every possible value equally often. If so it leaves counts zero, as it found them.
func (m *memberList) uniform(images []uint16, size, x int, counts []uint64) bool {
	for i, place := range m.places[x] {
		counts[int(images[i])*m.n+int(place)] += m.weights[i]
	}
	outcomes := uint64(m.n) // C(n, size)·(n-size)
	for i := 1; i <= size; i++ {
		outcomes = outcomes * uint64(m.n-i) / uint64(i)
	}
	// The counts add up to the total, so if those that occur are fair, all occur.
	for set := range uint(1) << m.n {
		if bits.OnesCount(set) != size {
			continue
		}
		row := counts[int(set)*m.n:][:m.n]
		for _, count := range row {
			if count != 0 && count*outcomes != m.total {
				return false
			}
		}
		clear(row)
	}
	return true
}
