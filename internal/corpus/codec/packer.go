package codec

import (
	"io"

	"github.com/minwise/minwise/internal/corpus/gunzip"
	"github.com/minwise/minwise/internal/corpus/regzip"
)

// A Packer compresses a copy.
type Packer struct {
	io.WriteCloser
	to io.Writer
	// hasMembers says that the writer is a resetter.
	hasMembers bool
	// dirty says that the current member has content, and due that it ends before the next write.
	dirty, due bool
	// size counts the content of the current member.
	size int
}

// A resetter is a compressor that can start another member.
type resetter interface{ Reset(io.Writer) }

// NewPacker returns a Packer that writes to a stream, which its Close leaves open.
func (c *Codec) NewPacker(to io.Writer) (*Packer, error) {
	w, err := c.newWriter(to)
	return &Packer{WriteCloser: w, to: to, hasMembers: c.Name == "gzip" || c.Name == "zstd"}, err
}

// NewRepacker is NewPacker for gzip that will mostly be given to Copy.
func NewRepacker(to io.Writer) *Packer {
	return &Packer{WriteCloser: regzip.NewWriter(to), to: to, hasMembers: true}
}

func (p *Packer) Write(b []byte) (int, error) {
	if err := p.prepare(len(b)); err != nil {
		return 0, err
	}
	return p.WriteCloser.Write(b)
}

// Copy is Write for bytes that are those at an offset in the content of a gzip file.
func (p *Packer) Copy(b []byte, source *gunzip.Trace, offset int64) error {
	if err := p.prepare(len(b)); err != nil {
		return err
	}
	if w, ok := p.WriteCloser.(*regzip.Writer); ok {
		return w.Copy(b, source, offset)
	}
	_, err := p.WriteCloser.Write(b)
	return err
}

// prepare comes before each write of so many bytes.
func (p *Packer) prepare(size int) (err error) {
	if p.due && size > 0 {
		if p.hasMembers {
			err = p.Close()
			p.WriteCloser.(resetter).Reset(p.to)
		}
		p.due, p.size = false, 0
	}
	p.dirty = p.dirty || size > 0
	p.size += size
	return err
}

// StartMember makes the next write start a gzip member or a zstd frame, as tools that index WARC
// files expect of each record. Other codecs have no such custom.
func (p *Packer) StartMember() { p.due = p.dirty }

// fullMember keeps any record of a copy quick to reach, and costs little compression.
const fullMember = 1 << 20

// StartMemberIfFull is StartMember for records that are too small for a member each.
func (p *Packer) StartMemberIfFull() { p.due = p.due || p.size >= fullMember }
