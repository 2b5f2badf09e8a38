package corpus

import (
	"cmp"
	"context"
	"fmt"

	"github.com/minwise/minwise/storage"
)

// inspect identifies an object for the planner, and calls look if that succeeds. A
// fault of the input is left for the task that reads it, which knows --on-error.
func (r *Reader) inspect(ctx context.Context, object storage.Object, look func(*scan, content)) error {
	s := &scan{Reader: r, ctx: ctx, piece: Piece{Object: object}, source: &source{ctx: ctx, store: r.store, object: object}}
	c, err := s.identify()
	defer c.close()
	if err == nil {
		look(s, c)
	}
	return s.source.close()
}

// IsCorpus reports whether an object's content is that of a corpus file.
func (r *Reader) IsCorpus(ctx context.Context, object storage.Object) (is bool, err error) {
	err = r.inspect(ctx, object, func(_ *scan, c content) { is = c.format >= jsonValues })
	return is, err
}

// Weight guesses how many bytes of work an object is.
func Weight(object storage.Object) int64 {
	const perObject, ratio = 4 << 10, 3
	ext, compressed := extension(object.Name)
	if compressed || ext == ".parquet" {
		return perObject + ratio*object.Size
	}
	return perObject + object.Size
}

// Split cuts an object into at most n pieces of similar size, or gives it whole if
// it can only be read from its start.
func (r *Reader) Split(ctx context.Context, object storage.Object, n int64) ([]Piece, error) {
	var units int64
	err := r.inspect(ctx, object, func(s *scan, c content) {
		if c.codec != nil || c.encoding != nil {
			return
		}
		switch sample := c.in.peek(sampleSize); c.format {
		case jsonValues:
			// Whether no record has the text field can only be told of a whole file.
			if _, hasText := s.firstJSONRecord(sample); hasText && s.isJSONLines(sample) && lineEnd(sample) == '\n' {
				units = object.Size
			}
		case parquetFile:
			units = s.parquetGroups()
		case arrowFile:
			units = s.arrowBatches()
		default:
		}
	})
	if n = min(n, units); n < 2 {
		return []Piece{{Object: object}}, err
	}
	pieces := make([]Piece, n)
	bound := func(i int64) int64 { return i*(units/n) + min(i, units%n) }
	for i := range n {
		pieces[i] = Piece{object, bound(i), bound(i + 1)}
	}
	return pieces, err
}

// readPart reads a piece that Split gave.
func (s *scan) readPart() error {
	head := make([]byte, min(16, s.piece.Size))
	if _, err := s.source.ReadAt(head, 0); err != nil {
		return err
	}
	switch formatByMagic(head) {
	case parquetFile:
		return s.readParquet()
	case arrowFile:
		return s.readArrowFile(nil)
	default:
	}
	// A line belongs to the piece in which it starts.
	start := max(s.piece.From-1, 0)
	s.source.seek(start, s.piece.Size)
	in := newWindow(s.source, &s.buffers[0])
	if s.piece.From > 0 {
		skipped, err := in.skipLine('\n')
		if start += skipped; err != nil {
			return err
		}
	}
	return s.readJSONLines(in, '\n', s.piece.To-start)
}

// units returns the range of row groups or batches to read, of n in all.
func (p Piece) units(n int) (from, to int) { return int(p.From), min(n, cmp.Or(int(p.To), n)) }

// protect names the format in work's error, and turns the panic with which a file
// library meets bad input into one.
func protect(what string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil && !aboutFields(err) {
			err = fmt.Errorf("not a readable %s: %s", what, err.Error())
		}
	}()
	return work()
}
