package scan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/corpus/gunzip"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Source reads an object's stored bytes, and remembers a failure of the store so
// that no decoder's report of it is taken for bad input.
type Source struct {
	ctx  context.Context
	size int64
	open func(offset, length int64) (io.ReadCloser, error)

	stream      io.ReadCloser
	offset, end int64 // of stream
	err         error

	// Since the last record, these bytes were read, and these came of them.
	packed, unpacked int64
	// outer is the archive of which this is a member.
	outer  *Source
	damage error
}

// NewSource returns a Source that has made no request yet.
func NewSource(ctx context.Context, store storage.Store, object storage.Object) *Source {
	open := func(offset, length int64) (io.ReadCloser, error) { return store.Open(ctx, object, offset, length) }
	return &Source{ctx: ctx, size: object.Size, open: open}
}

// Fork returns another Source of the same object. Join it after use.
func (s *Source) Fork() *Source { return &Source{ctx: s.ctx, size: s.size, open: s.open} }

// Join closes a fork, and takes over its failure.
func (s *Source) Join(fork *Source) { s.err = cmp.Or(s.err, fork.Close()) }

// Err returns the first failure of the store.
func (s *Source) Err() error { return s.err }

// Damage returns a decompressor's complaint of anything but where its input ends.
func (s *Source) Damage() error { return s.damage }

// SkipLimit is the gap that is cheaper to read through than to request around.
const SkipLimit = 1 << 20

// Request makes the next Read start at offset, with a request that reaches at least
// to end.
func (s *Source) Request(offset, end int64) {
	if gap := offset - s.offset; s.stream != nil && gap >= 0 && gap <= SkipLimit && end <= s.end {
		_, _ = io.CopyN(io.Discard, s, gap) // Read keeps the error
		return
	}
	if s.Close() == nil {
		s.offset, s.end = offset, end
		s.stream, s.err = s.open(offset, end-offset)
	}
}

func (s *Source) Read(p []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.stream.Read(p)
	s.offset += int64(n)
	s.packed += int64(n)
	if !errors.Is(err, io.EOF) {
		s.err = err
	}
	return n, err
}

// ReadAt makes one request of reads that follow each other.
func (s *Source) ReadAt(p []byte, offset int64) (int, error) {
	end := offset + int64(len(p))
	if offset < 0 || end > s.size {
		return 0, io.ErrUnexpectedEOF
	}
	if s.stream != nil && offset >= s.offset && offset-s.offset <= SkipLimit {
		end = max(end, s.end)
		if end > s.end {
			end = s.size
		}
	}
	s.Request(offset, end)
	return io.ReadFull(s, p)
}

// Close ends the request under way, and returns the first failure of the store.
func (s *Source) Close() error {
	if s.stream != nil {
		s.err = cmp.Or(s.err, s.stream.Close())
		s.stream = nil
	}
	return s.err
}

func (s *Source) progress() {
	for ; s != nil; s = s.outer {
		s.packed, s.unpacked = 0, 0
	}
}

// A decompression bomb grows more than BombRatio times, past bombSize or twice the
// largest record, without giving a record. Repetitive text may grow as much, but
// keeps giving records.
const (
	BombRatio = 100
	bombSize  = 256 << 20
)

// BombLimit is how much may come out of a decompressor without a record.
func (s *Scan) BombLimit() int64 { return max(bombSize, 2*int64(s.MaxRecord)) }

// Guard returns the output of a decompressor that reads s.Source, and fails it if it is a bomb.
func (s *Scan) Guard(unpacked io.Reader) io.Reader {
	return bombGuard{unpacked, s.Source, s.BombLimit()}
}

// A bombGuard watches the output of a decompressor.
type bombGuard struct {
	io.Reader
	source *Source
	limit  int64
}

func (g bombGuard) Read(p []byte) (int, error) {
	s := g.source
	if s.unpacked > g.limit && s.unpacked > BombRatio*s.packed {
		return 0, fmt.Errorf("it is a decompression bomb: over %s came out without a record", job.Size(g.limit))
	}
	// Nothing else notices a cancellation while little input gives much output.
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	if s.err != nil {
		return 0, s.err
	}
	n, err := g.Reader.Read(p)
	s.unpacked += int64(n)
	if err != nil && s.err == nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, gunzip.ErrTrailing) {
		s.damage = err
	}
	return n, err
}
