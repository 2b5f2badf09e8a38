package shuffle

import (
	"bytes"
	"errors"
	"io"
	"math"
)

// A run is one sorted stretch of a spill file.
type run struct {
	source         io.Reader
	buffer, unread []byte
	record         []byte // nil at the end
}

// fill makes r.unread hold n bytes, or all that are left.
func (r *run) fill(n int) error {
	if n > len(r.buffer) {
		r.buffer = make([]byte, n)
	}
	have := copy(r.buffer, r.unread)
	got, err := io.ReadFull(r.source, r.buffer[have:])
	r.unread = r.buffer[:have+got]
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	return err
}

// advance moves to the next record and returns its first eight bytes.
func (r *run) advance() (key uint64, err error) {
	if len(r.unread) < 9 {
		if err := r.fill(9); err != nil || len(r.unread) == 0 {
			r.record = nil
			return math.MaxUint64, err
		}
	}
	size := int((*Fields)(&r.unread).Uint())
	if len(r.unread) < size {
		if err := r.fill(size); err != nil {
			return 0, err
		}
		if len(r.unread) < size {
			return 0, spillError(io.ErrUnexpectedEOF)
		}
	}
	r.record, r.unread = r.unread[:size], r.unread[size:]
	return keyAt(r.record, 0), nil
}

// A merger is a tournament among runs. Each inner node holds the loser of its
// match, and node 0 the winner of all.
type merger struct {
	runs    []*run
	nodes   []player
	started bool
}

type player struct {
	key uint64
	run int
}

func newMerger(runs []*run) (*merger, error) {
	n := len(runs)
	m := &merger{runs: runs, nodes: make([]player, n)}
	winners := make([]player, 2*n)
	for i, r := range runs {
		key, err := r.advance()
		if err != nil {
			return nil, err
		}
		winners[n+i] = player{key, i}
	}
	for i := n - 1; i > 0; i-- {
		a, b := winners[2*i], winners[2*i+1]
		if b.key < a.key || b.key == a.key && m.winsTie(b, a) {
			a, b = b, a
		}
		winners[i], m.nodes[i] = a, b
	}
	m.nodes[0] = winners[1]
	return m, nil
}

func (m *merger) winsTie(a, b player) bool {
	x, y := m.runs[a.run].record, m.runs[b.run].record
	return x != nil && (y == nil || bytes.Compare(x, y) < 0)
}

// next returns the least record left, or nil.
func (m *merger) next() ([]byte, error) {
	winner := m.nodes[0]
	if m.started {
		var err error
		winner.key, err = m.runs[winner.run].advance()
		if err != nil {
			return nil, err
		}
		for i := (len(m.runs) + winner.run) / 2; i > 0; i /= 2 {
			other := m.nodes[i]
			// A swap by masks, since a branch here would be a coin toss.
			var swap uint64
			if other.key < winner.key {
				swap = math.MaxUint64
			}
			if other.key == winner.key && m.winsTie(other, winner) {
				swap = math.MaxUint64
			}
			keys, runs := (other.key^winner.key)&swap, (other.run^winner.run)&int(swap)
			m.nodes[i], winner = player{other.key ^ keys, other.run ^ runs}, player{winner.key ^ keys, winner.run ^ runs}
		}
		m.nodes[0] = winner
	}
	m.started = true
	return m.runs[winner.run].record, nil
}
