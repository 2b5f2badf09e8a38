package corpus

import (
	"cmp"
	"context"
	"io"
	"io/fs"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/storage"
)

// ReadAt reads the record at a position, whose text has about so many bytes, and offers it to
// accept. It reports false if that refuses it, or if there is no such record. A part of a file can
// look like another format than the whole, so accept must check the text, and the caller must then
// read the object from its start. Only a failure of the store is an error.
func (r *Reader) ReadAt(ctx context.Context, object storage.Object, at Position, textSize int64, accept func(*Record) bool) (bool, error) {
	if at.Row == 0 || !at.InGroup && at.From >= object.Size {
		return false, nil
	}
	if at.InGroup {
		return r.readRow(Piece{Object: object, From: at.From, To: at.From + 1}, scan.NewSource(ctx, r.store, object), at.Row, accept)
	}
	// Most records end within the first guess, and a store sends all that is asked for.
	left := object.Size - at.From
	for size := min(cmp.Or(at.Size, 256<<10+2*textSize), left); ; size = min(16*size, left) {
		part := storage.Object{Name: object.Name, Size: size}
		source := scan.NewSource(ctx, partStore{r.store, object, at.From}, part)
		found, err := r.readRow(Piece{Object: part}, source, at.Row, accept)
		if found || err != nil || at.Size > 0 || size == left || size > int64(r.options.MaxRecord) {
			return found, err
		}
	}
}

func (r *Reader) readRow(piece Piece, source *scan.Source, row int64, accept func(*Record) bool) (found bool, err error) {
	s := r.newScan(piece, source, Visitor{
		Want: func(at int64) bool { return at >= row }, Reject: func(int64, error) {},
		Document: func(at int64, record *Record) error {
			record.Quoted = Extent{} // it counts from the start of the part
			found = at == row && accept(record)
			return fs.SkipAll
		},
	})
	_ = read(s) // a fault of the input means that the record was not found
	return found, source.Close()
}

// A partStore serves an object from some offset on.
type partStore struct {
	storage.Store
	object storage.Object
	start  int64
}

func (p partStore) Open(ctx context.Context, _ storage.Object, offset, length int64) (io.ReadCloser, error) {
	return p.Store.Open(ctx, p.object, p.start+offset, length)
}
