package codec

import (
	"io"

	"github.com/klauspost/compress/gzip"
)

// A Packer compresses a copy.
type Packer struct {
	io.WriteCloser
	to    io.Writer
	dirty bool
}

// NewPacker returns a Packer that writes to a stream, which its Close leaves open.
func (c *Codec) NewPacker(to io.Writer) (*Packer, error) {
	w, err := c.newWriter(to)
	return &Packer{WriteCloser: w, to: to}, err
}

func (p *Packer) Write(b []byte) (int, error) {
	p.dirty = true
	return p.WriteCloser.Write(b)
}

// StartMember starts a gzip member, as tools that index WARC files expect of each
// record. Other codecs have no such custom.
func (p *Packer) StartMember() error {
	member, ok := p.WriteCloser.(*gzip.Writer)
	if !ok || !p.dirty {
		return nil
	}
	err := member.Close()
	member.Reset(p.to)
	p.dirty = false
	return err
}
