package corpus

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

// A source reads an object's stored bytes, and remembers a failure of the store so
// that no decoder's report of it is taken for bad input.
type source struct {
	ctx         context.Context
	store       storage.Store
	object      storage.Object
	stream      io.ReadCloser
	offset, end int64 // of stream
	err         error

	// Since the last record, these bytes were read, and these came of them.
	packed, unpacked int64
	// damage is a decompressor's complaint of anything but where its input ends.
	damage error
}

// skipLimit is the gap that is cheaper to read through than to request around.
const skipLimit = 1 << 20

// seek makes the next Read start at offset, with a request that reaches at least
// to end.
func (s *source) seek(offset, end int64) {
	if gap := offset - s.offset; s.stream != nil && gap >= 0 && gap <= skipLimit && end <= s.end {
		_, _ = io.CopyN(io.Discard, s, gap) // Read keeps the error
		return
	}
	if s.close() == nil {
		s.offset, s.end = offset, end
		s.stream, s.err = s.store.Open(s.ctx, s.object, offset, end-offset)
	}
}

func (s *source) Read(p []byte) (int, error) {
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
func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	end := offset + int64(len(p))
	if offset < 0 || end > s.object.Size {
		return 0, io.ErrUnexpectedEOF
	}
	if s.stream != nil && offset >= s.offset && offset-s.offset <= skipLimit {
		end = max(end, s.end)
		if end > s.end {
			end = s.object.Size
		}
	}
	s.seek(offset, end)
	return io.ReadFull(s, p)
}

func (s *source) close() error {
	if s.stream != nil {
		s.err = cmp.Or(s.err, s.stream.Close())
		s.stream = nil
	}
	return s.err
}

func (s *source) progress() { s.packed, s.unpacked = 0, 0 }

// A decompression bomb grows more than bombRatio times, past bombSize or twice the
// largest record, without giving a record. Repetitive text may grow as much, but
// keeps giving records.
const (
	bombRatio = 100
	bombSize  = 256 << 20
)

// A bombGuard watches the output of a decompressor.
type bombGuard struct {
	io.Reader
	source *source
	limit  int64
}

func (g bombGuard) Read(p []byte) (int, error) {
	s := g.source
	if s.unpacked > g.limit && s.unpacked > bombRatio*s.packed {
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
