package objects

import (
	"bytes"
	"context"
	"io"

	"github.com/minwise/minwise/storage"
)

// A SparseStore keeps the last object open, so that reading many small ranges of it in order costs
// one request. A stream that it opens lasts until the next. Call Close when done with it.
type SparseStore struct {
	storage.Store
	reader *SparseReader
	offset int64 // of the last range
}

// Open implements storage.Store.
func (s *SparseStore) Open(ctx context.Context, object storage.Object, offset, length int64) (io.ReadCloser, error) {
	if length <= 0 || length > maxReadAhead {
		return s.Store.Open(ctx, object, offset, length)
	}
	if s.reader == nil || s.reader.object != object || offset < s.offset {
		if err := s.Close(); err != nil {
			return nil, err
		}
		s.reader = NewSparseReader(ctx, s.Store, object)
	}
	s.offset = offset
	data, err := s.reader.Range(offset, int(length))
	if err != nil {
		_ = s.Close() // the first error tells more
		return nil, err
	}
	return io.NopCloser(bytes.NewReader(data)), nil
}

// Close ends the request under way.
func (s *SparseStore) Close() error {
	reader := s.reader
	s.reader = nil
	if reader == nil {
		return nil
	}
	return reader.Close()
}
