package archive

import (
	"archive/tar"
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"path"
	"strconv"
	"strings"
)

// IsTar reports whether a file that starts with sample is a tar file with a member.
func IsTar(sample []byte) bool {
	const block, sumAt, sumEnd = 512, 148, 156
	if len(sample) < block || bytes.IndexByte(sample[:block], 0) <= 0 {
		return false
	}
	stated, err := strconv.ParseInt(strings.Trim(string(sample[sumAt:sumEnd]), " \x00"), 8, 64)
	sum := int64(' ' * (sumEnd - sumAt))
	for i, c := range sample[:block] {
		if i < sumAt || i >= sumEnd {
			sum += int64(c)
		}
	}
	return err == nil && stated == sum
}

type tarArchive struct {
	in     *bufio.Reader
	zeros  zeroCounter
	guard  Guard
	reader *tar.Reader
	header *tar.Header

	writer  *tar.Writer
	written bool
	// leftOut names the members that no hard link can point to any more.
	leftOut map[string]bool
	// heirs names the links that got the content of such members.
	heirs map[string]string
}

// A zeroCounter counts the zeros that end what was read through it.
type zeroCounter struct {
	io.Reader
	n int
}

func (z *zeroCounter) Read(p []byte) (int, error) {
	n, err := z.Reader.Read(p)
	if data := len(bytes.TrimRight(p[:n], "\x00")); data > 0 {
		z.n = n - data
	} else {
		z.n += n
	}
	return n, err
}

// OpenTar reads a tar file, or several that were joined end to end. to may be nil.
func OpenTar(in io.Reader, guard Guard, to io.Writer) Archive {
	a := &tarArchive{in: bufio.NewReader(in), guard: guard}
	a.zeros.Reader = a.in
	a.reader = tar.NewReader(&a.zeros)
	if to != nil {
		a.writer, a.leftOut, a.heirs = tar.NewWriter(to), map[string]bool{}, map[string]string{}
	}
	return a
}

func (a *tarArchive) Next() (Member, error) {
	if a.writer != nil && a.header != nil && !a.written {
		a.leftOut[a.header.Name] = true
	}
	a.written = false
	header, err := a.reader.Next()
	for errors.Is(err, io.EOF) {
		if err := a.passEnd(); err != nil {
			return Member{}, err
		}
		a.reader = tar.NewReader(&a.zeros)
		header, err = a.reader.Next()
	}
	if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
		return Member{}, err
	}
	a.header = header
	regular := header.Typeflag == tar.TypeReg || header.Typeflag == tar.TypeGNUSparse
	m := Member{Name: header.Name, Size: header.Size, Regular: regular}
	switch header.Typeflag {
	case tar.TypeLink:
		m.Link = clean(header.Linkname)
		header.Linkname = cmp.Or(a.heirs[header.Linkname], header.Linkname)
		m.TargetCopied = !a.leftOut[header.Linkname]
	case tar.TypeSymlink:
		if !path.IsAbs(header.Linkname) {
			m.Link = clean(path.Join(path.Dir(header.Name), header.Linkname))
		}
	}
	return m, nil
}

// passEnd consumes the zeros that end an archive, and returns io.EOF unless more follows.
func (a *tarArchive) passEnd() error {
	// Go's reader takes a file that is cut between two members for a whole one.
	if a.zeros.n < 512 {
		return io.ErrUnexpectedEOF
	}
	for {
		c, err := a.in.ReadByte()
		if err != nil {
			return err
		}
		if c != 0 {
			return a.in.UnreadByte()
		}
	}
}

func (a *tarArchive) Open() (io.Reader, error) {
	records := a.header.PAXRecords
	if a.header.Typeflag == tar.TypeGNUSparse || records["GNU.sparse.size"] != "" || records["GNU.sparse.realsize"] != "" {
		return a.guard(a.reader), nil
	}
	return a.reader, nil
}

func (a *tarArchive) Copy() error {
	if a.header.Typeflag == tar.TypeLink && a.leftOut[a.header.Linkname] {
		return nil
	}
	content, _ := a.Open()
	return a.write(*a.header, content, a.header.Size)
}

func (a *tarArchive) Replace(content io.Reader, size int64) error {
	header := *a.header
	if header.Typeflag == tar.TypeLink {
		a.heirs[header.Linkname] = header.Name
	}
	header.Typeflag, header.Linkname = tar.TypeReg, ""
	return a.write(header, content, size)
}

func (a *tarArchive) write(header tar.Header, content io.Reader, size int64) error {
	a.written = true
	header.Size = size
	if header.Typeflag == tar.TypeGNUSparse {
		header.Typeflag = tar.TypeReg
	}
	// The member's own format may not hold its new size.
	if header.Format != tar.FormatGNU && header.Format != tar.FormatPAX {
		header.Format = tar.FormatUnknown
	}
	if header.Typeflag == tar.TypeXGlobalHeader {
		header = tar.Header{Typeflag: header.Typeflag, Name: header.Name, PAXRecords: header.PAXRecords}
	}
	if err := a.writer.WriteHeader(&header); err != nil {
		return err
	}
	n, err := io.Copy(a.writer, content)
	if err != nil {
		// Filling up a member that is cut short keeps the members before it readable.
		_, _ = io.CopyN(a.writer, zeros{}, min(size-n, maxFill))
	}
	return err
}

const maxFill = 1 << 30

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func (a *tarArchive) Close() error {
	if a.writer == nil {
		return nil
	}
	return a.writer.Close()
}
