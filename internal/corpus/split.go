package corpus

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/internal/corpus/plain"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/warc"
	"github.com/minwise/minwise/storage"
)

// inspect identifies an object for the planner, and calls look if that succeeds. A
// fault of the input is left for the task that reads it, which knows --on-error.
func (r *Reader) inspect(ctx context.Context, object storage.Object, look func(*scan.Scan, *file)) error {
	s := r.newScan(Piece{Object: object}, scan.NewSource(ctx, r.store, object), Visitor{})
	f, err := identify(s)
	defer f.close()
	if err == nil {
		look(s, f)
	}
	return s.Source.Close()
}

// IsCorpus reports whether an object's content is that of a corpus file, or of one that
// a job must not pass over.
func (r *Reader) IsCorpus(ctx context.Context, object storage.Object) (is bool, err error) {
	err = r.inspect(ctx, object, func(_ *scan.Scan, f *file) { is = isCorpus(f.format) || f.format.Refusal != nil && !f.format.Single })
	return is, err
}

// Weight guesses how many bytes of work an object is.
func Weight(object storage.Object) int64 {
	const perObject, ratio = 4 << 10, 3
	ext, compressed := codec.Extension(object.Name)
	if compressed || slices.Contains([]string{".parquet", ".zip", ".wacz", ".tgz"}, ext) {
		return perObject + ratio*object.Size
	}
	return perObject + object.Size
}

// Split cuts an object into at most n pieces of similar size, or gives it whole if
// it can only be read from its start.
func (r *Reader) Split(ctx context.Context, object storage.Object, n int64) ([]Piece, error) {
	var bounds []int64
	err := r.inspect(ctx, object, func(s *scan.Scan, f *file) {
		readable := !f.format.Seeks || f.Codec == nil
		if f.format.Split != nil && readable {
			bounds = f.format.Split(s, f.Content, n)
		}
	})
	if len(bounds) < 3 {
		return []Piece{{Object: object}}, err
	}
	pieces := make([]Piece, len(bounds)-1)
	for i := range pieces {
		pieces[i] = Piece{Object: object, From: bounds[i], To: bounds[i+1]}
	}
	return pieces, err
}

// readPart reads a piece that Split gave. Few formats are split, so the first bytes of
// the object are enough to tell them apart.
func readPart(s *scan.Scan) error {
	head := make([]byte, min(16, s.Piece.Size))
	if _, err := s.Source.ReadAt(head, 0); err != nil {
		return err
	}
	format := formatOfPart(s, head)
	if format.ReadPart == nil {
		return fmt.Errorf("a %s file cannot be read in parts", format.Name)
	}
	return format.ReadPart(s)
}

func formatOfPart(s *scan.Scan, head []byte) *scan.Format {
	named := cmp.Or(forcedFormat(s), formatByName(s.Piece.Name))
	switch magic := formatByMagic(head); {
	case codec.Of(head) != nil:
		return warc.Format // no other is split while it is compressed
	case magic != nil:
		return magic
	case named == plain.Lines || named == parquet.Format || named == warc.Format:
		return named
	case bytes.HasPrefix(head, []byte("PAR1")):
		return parquet.Format
	}
	return json.Format
}
