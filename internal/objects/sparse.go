package objects

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/minwise/minwise/storage"
)

// A SparseReader reads ranges of an object, from its start towards its end. It is fast both for
// ranges that follow each other, and for a few that lie far apart.
type SparseReader struct {
	ctx    context.Context
	store  storage.Store
	object storage.Object

	stream io.ReadCloser
	// buffer holds the bytes that come before the stream's offset.
	buffer []byte
	offset int64
}

const (
	// maxReadAhead is reached by doubling, while the ranges are close together.
	maxReadAhead = 128 << 10
	// smallGap is cheaper to read than to skip in a file, and requestGap in a remote store.
	smallGap   = 2 << 10
	requestGap = 2 << 20
)

// NewSparseReader returns a reader that has made no request yet. Call Close when done with it.
func NewSparseReader(ctx context.Context, store storage.Store, object storage.Object) *SparseReader {
	return &SparseReader{ctx: ctx, store: store, object: object}
}

// Range returns some bytes, which last until the next call. They must not start before those of the last call.
func (r *SparseReader) Range(offset int64, size int) ([]byte, error) {
	gap := offset - r.offset
	if gap+int64(size) <= 0 {
		return r.buffer[int64(len(r.buffer))+gap:][:size], nil
	}
	wanted := size
	if gap <= smallGap {
		wanted = max(size, min(2*len(r.buffer), maxReadAhead))
	}
	if gap < 0 {
		r.buffer = r.buffer[:copy(r.buffer, r.buffer[int64(len(r.buffer))+gap:])]
	} else if err := r.moveTo(offset); err != nil {
		return nil, err
	}
	have := len(r.buffer)
	r.buffer = slices.Grow(r.buffer, wanted-have)
	n, err := io.ReadAtLeast(r.stream, r.buffer[have:wanted], size-have)
	r.buffer = r.buffer[:have+n]
	r.offset += int64(n)
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	return r.buffer[:size], nil
}

func (r *SparseReader) moveTo(offset int64) (err error) {
	gap := offset - r.offset
	r.buffer, r.offset = r.buffer[:0], offset
	if file, ok := r.stream.(interface{ Skip(n int64) }); ok {
		file.Skip(gap)
		return nil
	}
	if r.stream != nil && gap <= requestGap {
		_, err = io.CopyN(io.Discard, r.stream, gap)
		return err
	}
	if err := r.Close(); err != nil {
		return err
	}
	r.stream, err = r.store.Open(r.ctx, r.object, offset, -1)
	return err
}

// Close ends the request under way.
func (r *SparseReader) Close() error {
	stream := r.stream
	r.stream = nil
	if stream == nil {
		return nil
	}
	return stream.Close()
}
