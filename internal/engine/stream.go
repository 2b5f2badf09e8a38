package engine

import "github.com/minwise/minwise/internal/engine/shuffle"

// A Stream sorts records, and then yields them with a look at the next one. Its task closes
// it, and fails if it did.
type Stream[T any] struct {
	// More is false once the records have ended, or failed.
	More bool
	// Head is the next record. It lasts until Advance.
	Head T

	channel *Channel[T]
	sorter  *shuffle.Sorter
	buffer  shuffle.Record
}

// A Share is a part of a task's memory, as a divisor.
type Share = int

// The shares that streams and outputs take.
const (
	AllOfMemory     Share = 1
	HalfOfMemory    Share = 2
	QuarterOfMemory Share = 4
	EighthOfMemory  Share = 8
)

// NewStream returns an empty stream of the channel's records, to Add to and then Start. It
// fills the given share of the task's memory, and spills beyond that.
func (c *Channel[T]) NewStream(t *Attempt, share Share) *Stream[T] {
	s := &Stream[T]{channel: c, sorter: shuffle.NewSorter(t.Ctx, t.Space.Share(share))}
	t.Defer(func() error {
		defer s.sorter.Close()
		return s.sorter.Err()
	})
	return s
}

// Add copies a record in.
func (s *Stream[T]) Add(record T) {
	s.buffer = s.channel.encode(record, s.buffer[:0])
	s.sorter.Add(s.buffer)
}

// AddEncoded is Add for what ReceiveEncoded gives.
func (s *Stream[T]) AddEncoded(record shuffle.Fields) { s.sorter.Add(record) }

// Start ends the adding, and moves to the first record.
func (s *Stream[T]) Start() error {
	if err := s.sorter.Sort(); err != nil {
		return err
	}
	s.Advance()
	return nil
}

// Advance moves to the next record.
func (s *Stream[T]) Advance() {
	s.More = s.sorter.Next()
	switch {
	case !s.More:
	case s.channel.decodeInto != nil:
		s.channel.decodeInto(&s.Head, s.sorter.Record())
	default:
		s.Head = s.channel.decode(s.sorter.Record())
	}
}

// Close frees the stream's memory before the task ends.
func (s *Stream[T]) Close() { s.sorter.Close() }

// Sorted returns, in order, what was sent to one section of this channel and of others with
// the same encoding. See NewStream for share.
func (c *Channel[T]) Sorted(t *Attempt, section, share Share, others ...*Channel[T]) (*Stream[T], error) {
	var all []source
	for _, channel := range append([]*Channel[T]{c}, others...) {
		sources, err := t.allSources(channel, section)
		if err != nil {
			return nil, err
		}
		all = append(all, sources...)
	}
	s := c.NewStream(t, share)
	if err := t.each(all, s.AddEncoded); err != nil {
		return nil, err
	}
	return s, s.Start()
}

// Spread returns one of n sections for a key, evenly even if the keys are not random.
func Spread(key uint64, n int) int {
	return int((key * 0x9e3779b97f4a7c15 >> 32) * uint64(n) >> 32)
}
