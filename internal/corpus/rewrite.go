package corpus

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
	"github.com/minwise/minwise/storage"
)

// Copy writes an object again in its own format, compression and encoding, with
// only the rows to keep. It asks about each row once, in order, and drops the bad
// ones. It reports false if there is no file to write: the object is a single
// document that is not kept, or nothing readable.
func (r *Reader) Copy(ctx context.Context, object storage.Object, keep func(row int64) bool, to io.Writer) (bool, error) {
	s := r.newScan(Piece{Object: object}, scan.NewSource(ctx, r.store, object), Visitor{Want: keep, Reject: func(int64, error) {}})
	sink := &sink{to: to, scan: s}
	err := rewrite(s, sink)
	return sink.used && (err == nil || s.Row > 0), cmp.Or(s.Finish(err), s.Source.Close())
}

// A sink keeps a failure to write from being taken for bad input.
type sink struct {
	to   io.Writer
	scan *scan.Scan
	used bool
}

func (k *sink) Write(p []byte) (int, error) {
	n, err := k.to.Write(p)
	k.scan.Stop = cmp.Or(k.scan.Stop, err)
	return n, err
}

func rewrite(s *scan.Scan, to *sink) (err error) {
	f, err := identify(s)
	defer f.close()
	if err != nil {
		return err
	}
	if !isCorpus(f.format) {
		to.used = f.format != binaryFormat && s.Visitor.Want(1)
		if to.used {
			s.Source.Request(0, s.Piece.Size)
			_, err = io.Copy(to, s.Source)
		}
		return err
	}

	// Each layer is closed even after bad input, so the rows before it stay whole.
	to.used = true
	closing := func(finish func() error) { s.Stop = cmp.Or(s.Stop, finish()) }
	buffered := bufio.NewWriterSize(to, window.Size)
	defer closing(buffered.Flush)
	s.Out = buffered
	if f.Codec != nil {
		packer, err := f.Codec.NewPacker(buffered)
		if err != nil {
			return err
		}
		defer closing(packer.Close)
		s.Out = packer
	}
	if f.Encoding != nil {
		encoder := transform.NewWriter(s.Out, encoding.ReplaceUnsupported(f.Encoding.NewEncoder()))
		defer closing(encoder.Close)
		s.Out = encoder
	}
	return f.read(s)
}
