package corpus

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"

	"github.com/minwise/minwise/storage"
)

// Copy writes an object again in its own format, compression and encoding, with
// only the rows to keep. It asks about each row once, in order, and drops the bad
// ones. It reports false if there is no file to write: the object is a single
// document that is not kept, or nothing readable.
func (r *Reader) Copy(ctx context.Context, object storage.Object, keep func(row int64) bool, to io.Writer) (bool, error) {
	s := &scan{
		Reader: r, ctx: ctx, piece: Piece{Object: object}, source: &source{ctx: ctx, store: r.store, object: object},
		Visitor: Visitor{Want: keep, Reject: func(int64, error) {}},
	}
	sink := &sink{to: to, scan: s}
	err := s.copy(sink)
	return sink.used && (err == nil || s.row > 0), cmp.Or(s.finish(err), s.source.close())
}

// A sink keeps a failure to write from being taken for bad input.
type sink struct {
	to   io.Writer
	scan *scan
	used bool
}

func (k *sink) Write(p []byte) (int, error) {
	n, err := k.to.Write(p)
	k.scan.stop = cmp.Or(k.scan.stop, err)
	return n, err
}

func (s *scan) copy(to *sink) (err error) {
	c, err := s.identify()
	defer c.close()
	if err != nil {
		return err
	}
	if c.format < jsonValues {
		if to.used = c.format != binaryFile && s.Want(1); to.used {
			s.source.seek(0, s.piece.Size)
			_, err = io.Copy(to, s.source)
		}
		return err
	}

	// Each layer is closed even after bad input, so the rows before it stay whole.
	to.used = true
	closing := func(finish func() error) { s.stop = cmp.Or(s.stop, finish()) }
	buffered := bufio.NewWriterSize(to, windowSize)
	defer closing(buffered.Flush)
	s.out = buffered
	if c.codec != nil {
		packer, err := newPacker(c.codec, buffered)
		if err != nil {
			return err
		}
		defer closing(packer.Close)
		s.out = packer
	}
	if c.encoding != nil {
		encoder := transform.NewWriter(s.out, encoding.ReplaceUnsupported(c.encoding.NewEncoder()))
		defer closing(encoder.Close)
		s.out = encoder
	}
	return s.readContent(c)
}

// A packer compresses a copy.
type packer struct {
	io.WriteCloser
	to    io.Writer
	dirty bool
}

func newPacker(c *codec, to io.Writer) (*packer, error) {
	w, err := c.writer(to)
	return &packer{WriteCloser: w, to: to}, err
}

func (p *packer) Write(b []byte) (int, error) {
	p.dirty = true
	return p.WriteCloser.Write(b)
}

// newMember starts a gzip member, as tools that index WARC files expect of each
// record. Other codecs have no such custom.
func (p *packer) newMember() error {
	member, ok := p.WriteCloser.(*gzip.Writer)
	if !ok || !p.dirty {
		return nil
	}
	err := member.Close()
	member.Reset(p.to)
	p.dirty = false
	return err
}
