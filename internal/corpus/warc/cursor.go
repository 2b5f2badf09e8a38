package warc

import (
	"bytes"
	"errors"
	"io"

	"github.com/minwise/minwise/internal/corpus/gunzip"
	"github.com/minwise/minwise/internal/corpus/window"
)

const (
	// provenChain is more than a stored block of DEFLATE holds. So the members of an archive that
	// was itself crawled, which lie within such blocks, never make so long a chain.
	provenChain = 66 << 10
	// maxHeld bounds the stored bytes that a cursor holds, and maxChain what a chain may inflate to.
	maxHeld  = 8 << 20
	maxChain = 256 << 20
)

// A cursor reads a file's stored bytes, and holds the last of them so that it can go back.
type cursor struct {
	in    *window.Window
	start int64 // the offset in the file of in.Unread
	read  int   // bytes of in.Unread that Read has given
}

func (c *cursor) Read(p []byte) (int, error) {
	if c.read > maxHeld {
		c.dropTo(c.start + maxHeld/2)
	}
	if c.read == len(c.in.Unread) && !c.in.More() {
		if err := c.in.Failure(); err != nil {
			return 0, err
		}
		return 0, io.EOF
	}
	n := copy(p, c.in.Unread[c.read:])
	c.read += n
	return n, nil
}

// dropTo lets go of the bytes before an offset.
func (c *cursor) dropTo(offset int64) {
	n := int(min(max(offset-c.start, 0), int64(len(c.in.Unread))))
	c.in.Take(n)
	c.start += int64(n)
	c.read = max(c.read-n, 0)
}

// rewind goes back to the first byte held, and returns its offset.
func (c *cursor) rewind() int64 {
	c.read = 0
	return c.start
}

// findRun moves the cursor's start to the next member that surely starts a run, and reports
// whether there is one before limit. That depends on no byte before the member.
func (c *cursor) findRun(limit int64) bool {
	magic := []byte("\x1f\x8b\x08")
	for c.start < limit && len(c.in.Peek(len(magic))) == len(magic) {
		at := bytes.Index(c.in.Unread, magic)
		if at < 0 {
			c.dropTo(c.start + int64(len(c.in.Unread)-len(magic)+1))
			continue
		}
		c.dropTo(c.start + int64(at))
		if c.start >= limit {
			break
		}
		sound, proven := c.checkChain()
		if proven {
			return true
		}
		c.dropTo(c.start + sound + 1)
	}
	return false
}

// checkChain reports whether the cursor starts with a record, and with sound members for
// provenChain bytes or up to the end of the file. If not, it returns the size of those that are.
func (c *cursor) checkChain() (sound int64, proven bool) {
	c.rewind()
	z := gunzip.NewReader(io.LimitReader(c, maxHeld))
	defer z.Close()
	z.ByMember = true
	if start, _ := z.Peek(); !startsRecord(start) {
		return 0, false
	}
	for left := int64(maxChain); z.MemberOffset() < provenChain; {
		n, err := io.CopyN(io.Discard, z, left)
		if !errors.Is(err, io.EOF) {
			return z.MemberOffset(), false
		}
		left -= n
		if err := z.NextMember(); err != nil {
			return z.MemberOffset(), errors.Is(err, io.EOF) && c.read < maxHeld
		}
	}
	return z.MemberOffset(), true
}
