package codec

import (
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// A Packer compresses a copy.
type Packer struct {
	io.WriteCloser
	to io.Writer
	// dirty says that the current member has content, and due that it ends before the next write.
	dirty, due bool
	// size counts the content of the current member.
	size int
}

// NewPacker returns a Packer that writes to a stream, which its Close leaves open.
func (c *Codec) NewPacker(to io.Writer) (*Packer, error) {
	w, err := c.newWriter(to)
	return &Packer{WriteCloser: w, to: to}, err
}

func (p *Packer) Write(b []byte) (int, error) {
	if p.due && len(b) > 0 {
		if err := p.nextMember(); err != nil {
			return 0, err
		}
	}
	p.dirty = p.dirty || len(b) > 0
	p.size += len(b)
	return p.WriteCloser.Write(b)
}

// StartMember makes the next write start a gzip member or a zstd frame, as tools that index WARC
// files expect of each record. Other codecs have no such custom.
func (p *Packer) StartMember() { p.due = p.dirty }

// fullMember keeps any record of a copy quick to reach, and costs little compression.
const fullMember = 1 << 20

// StartMemberIfFull is StartMember for records that are too small for a member each.
func (p *Packer) StartMemberIfFull() { p.due = p.due || p.size >= fullMember }

func (p *Packer) nextMember() error {
	var err error
	switch member := p.WriteCloser.(type) {
	case *gzip.Writer:
		err = member.Close()
		member.Reset(p.to)
	case *zstd.Encoder:
		err = member.Close()
		member.Reset(p.to)
	}
	p.due, p.size = false, 0
	return err
}
