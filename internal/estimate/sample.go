package estimate

import (
	"context"
	"io"
	"io/fs"
	"path"
	"slices"
	"sync/atomic"
	"time"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/storage"
)

// A measurement is what some stored bytes hold, and what reading them took.
type measurement struct {
	documents, tokens, textBytes float64
	// windows counts the runs of --min-tokens tokens.
	windows float64
	// extracted is the text that came from pages, and is kept in the work files.
	extracted float64
	// referenced is the text that can be read again alone, and need not be in the work files.
	referenced  float64
	readSeconds float64
}

func (m *measurement) addScaled(other measurement, factor float64) {
	m.documents += other.documents * factor
	m.tokens += other.tokens * factor
	m.windows += other.windows * factor
	m.textBytes += other.textBytes * factor
	m.extracted += other.extracted * factor
	m.referenced += other.referenced * factor
	m.readSeconds += other.readSeconds * factor
}

const (
	// sampleBytes is about how much of the stored input is read.
	sampleBytes = 12 << 20
	// A sample has between these numbers of places. Many files need many, since they may be small.
	fewestPlaces, mostPlaces = 24, 192
)

// A countingStore counts the bytes that are read through it.
type countingStore struct {
	storage.Store
	read atomic.Int64
	// isOnDisk tells of the object that was opened last.
	isOnDisk atomic.Bool
}

type countingReader struct {
	io.ReadCloser
	read *atomic.Int64
}

func (s *countingStore) Open(ctx context.Context, object storage.Object, offset, length int64) (io.ReadCloser, error) {
	body, err := s.Store.Open(ctx, object, offset, length)
	if err != nil {
		return nil, err
	}
	s.isOnDisk.Store(documents.IsOnPlainDisk(body))
	return countingReader{body, &s.read}, nil
}

func (r countingReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	r.read.Add(int64(n))
	return n, err
}

type sampler struct {
	ctx       context.Context
	store     *countingStore
	reader    *corpus.Reader
	tokenizer documents.Tokenizer
	window    int // tokens
	// budget is the stored bytes to read at one place.
	budget       int64
	mayReference bool
	// badRecord describes the first one in the sample, or is empty.
	badRecord string
	// lacksTextField says that some record does.
	lacksTextField bool
}

// measure extrapolates from places that are evenly spaced through the objects' bytes.
func (s *sampler) measure(all []storage.Object, total int64) (sum measurement, err error) {
	places := min(max(int64(len(all)), fewestPlaces), mostPlaces)
	s.budget = max(sampleBytes/places, 256<<10)
	var end, place int64
	for _, object := range all {
		end += object.Size
		var n int64
		for ; place < places && (2*place+1)*total/(2*places) < end; place++ {
			n++
		}
		if n == 0 {
			continue
		}
		perByte, err := s.measureObject(object, n)
		if err != nil {
			return sum, err
		}
		sum.addScaled(perByte, float64(total)*float64(n)/float64(places))
	}
	return sum, nil
}

// measureObject reads at up to n places, and returns what a stored byte holds.
func (s *sampler) measureObject(object storage.Object, n int64) (perByte measurement, err error) {
	pieces, err := s.reader.Split(s.ctx, object, min(max(object.Size/s.budget, 1), 8*n))
	if err != nil {
		return perByte, err
	}
	n = min(n, int64(len(pieces)))
	for i := range n {
		m, stored, err := s.measurePiece(pieces[(2*i+1)*int64(len(pieces))/(2*n)], object.Size/int64(len(pieces)))
		if err != nil {
			return perByte, err
		}
		perByte.addScaled(m, 1/float64(max(stored, 1)*n))
	}
	return perByte, nil
}

// measurePiece reads the start of a piece of about some size. It returns how many stored bytes that was.
func (s *sampler) measurePiece(piece corpus.Piece, size int64) (m measurement, stored int64, err error) {
	// Only some bytes of these are read, and not in their order.
	isColumnar := slices.Contains([]string{".parquet", ".arrow", ".feather", ".zip"}, path.Ext(piece.Name))
	s.store.read.Store(0)
	stored = size
	var used int64
	var tokenising time.Duration
	reject := func(_ int64, cause error) {
		if s.badRecord == "" {
			s.badRecord = piece.Name + ": " + cause.Error()
		}
	}
	visitor := corpus.Visitor{Reject: reject, Document: func(_ int64, record *corpus.Record) error {
		// Just after the reader has taken more, what it took before has all been seen.
		read := s.store.read.Load()
		if read > used && used >= s.budget && used < size/2 && !isColumnar {
			stored = used
			return fs.SkipAll
		}
		used = read
		start := time.Now()
		s.tokenizer.Read(record.Text)
		tokenising += time.Since(start)
		s.lacksTextField = s.lacksTextField || !record.HasText
		m.documents++
		m.tokens += float64(len(s.tokenizer.Hashed))
		m.windows += float64(max(len(s.tokenizer.Hashed)-s.window+1, 0))
		m.textBytes += float64(len(record.Text))
		if record.Extracted {
			m.extracted += float64(len(record.Text))
		}
		if s.mayReference && s.store.isOnDisk.Load() && record.Quoted.Size > 0 && len(record.Site)+len(record.Turns) == 0 {
			m.referenced += float64(len(record.Text))
		}
		return s.ctx.Err()
	}}
	cpu := meter.CPU(func() { _, err = s.reader.Read(s.ctx, piece, visitor) })
	m.readSeconds = max(cpu-tokenising, 0).Seconds()
	return m, stored, err
}
