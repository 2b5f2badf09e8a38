// Package codec reads and writes the compression formats of input files.
package codec

import (
	"bytes"
	"errors"
	"io"
	"path"
	"strings"

	"github.com/dsnet/compress/bzip2"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/minwise/minwise/internal/corpus/gunzip"
)

// A Codec is a compression format. Each reads streams that were joined end to end.
type Codec struct {
	Name       string
	extensions []string
	matches    func(sample []byte) bool
	NewReader  func(io.Reader) (io.ReadCloser, error)
	newWriter  func(io.Writer) (io.WriteCloser, error)
}

func startsWith(magic string) func([]byte) bool {
	return func(sample []byte) bool { return bytes.HasPrefix(sample, []byte(magic)) }
}

var codecs = []*Codec{
	{
		"gzip", []string{".gz", ".gzip"}, startsWith("\x1f\x8b"),
		func(r io.Reader) (io.ReadCloser, error) { return gunzip.NewReader(r), nil },
		func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
	},
	{
		"zstd", []string{".zst", ".zstd"},
		func(sample []byte) bool {
			skippableFrame := len(sample) >= 4 && sample[0]&0xf0 == 0x50 && string(sample[1:4]) == "\x2a\x4d\x18"
			return skippableFrame || startsWith(zstdMagic)(sample)
		},
		newZstdReader,
		func(w io.Writer) (io.WriteCloser, error) {
			return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true))
		},
	},
	{
		"bzip2", []string{".bz2"},
		func(sample []byte) bool {
			return len(sample) >= 10 && string(sample[:3]) == "BZh" &&
				(string(sample[4:10]) == "1AY&SY" || string(sample[4:10]) == "\x17\x72\x45\x38\x50\x90")
		},
		func(r io.Reader) (io.ReadCloser, error) { return bzip2.NewReader(r, nil) },
		func(w io.Writer) (io.WriteCloser, error) { return bzip2.NewWriter(w, nil) },
	},
	{
		"xz", []string{".xz"}, startsWith("\xfd7zXZ\x00"),
		func(r io.Reader) (io.ReadCloser, error) {
			x := &xzReader{packed: tail{Reader: r}}
			var err error
			x.unpacked, err = xz.NewReader(&x.packed)
			return io.NopCloser(x), err
		},
		func(w io.Writer) (io.WriteCloser, error) { return xz.NewWriter(w) },
	},
}

// An xzReader insists on a stream's footer. The library takes a file that is cut before
// a block or the index for a whole one.
type xzReader struct {
	packed   tail
	unpacked io.Reader
}

func (x *xzReader) Read(p []byte) (int, error) {
	n, err := x.unpacked.Read(p)
	if errors.Is(err, io.EOF) && x.packed.last != [2]byte{'Y', 'Z'} {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// A tail remembers the last bytes that were not padding.
type tail struct {
	io.Reader
	last [2]byte
}

func (t *tail) Read(p []byte) (int, error) {
	n, err := t.Reader.Read(p)
	data := bytes.TrimRight(p[:n], "\x00")
	for _, b := range data[max(len(data)-2, 0):] {
		t.last = [2]byte{t.last[1], b}
	}
	return n, err
}

// Of returns the codec of a file that starts with sample, or nil.
func Of(sample []byte) *Codec {
	for _, c := range codecs {
		if c.matches(sample) {
			return c
		}
	}
	return nil
}

// Extension returns a name's last extension in lower case, and whether one for
// compression followed it.
func Extension(name string) (ext string, compressed bool) {
	name = strings.ToLower(path.Base(name))
	for _, c := range codecs {
		for _, suffix := range c.extensions {
			if inner, ok := strings.CutSuffix(name, suffix); ok {
				return path.Ext(inner), true
			}
		}
	}
	return path.Ext(name), false
}

// Zstd returns that codec.
func Zstd() *Codec { return Of([]byte(zstdMagic)) }
