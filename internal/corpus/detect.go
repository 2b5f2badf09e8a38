package corpus

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"golang.org/x/text/transform"

	"github.com/minwise/minwise/internal/corpus/arrow"
	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/csv"
	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/page"
	"github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/internal/corpus/plain"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/warc"
	"github.com/minwise/minwise/internal/corpus/window"
)

// binaryFormat is that of a file that is not text, and of no known format.
var binaryFormat = &scan.Format{Name: "binary", Binary: true, Read: func(s *scan.Scan, _ scan.Content) error {
	s.PassOver("binary files")
	return nil
}}

// A file is an object that is open at its start, and whose format is known.
type file struct {
	scan.Content
	format   *scan.Format
	unpacked io.Closer
}

func (f *file) close() {
	if f.unpacked != nil {
		_ = f.unpacked.Close() // it was only read
	}
}

func (f *file) read(s *scan.Scan) error {
	if f.format.Seeks && f.Codec != nil {
		return fmt.Errorf("a Parquet or Arrow file cannot be read inside %s: decompress it", f.Codec.Name)
	}
	return f.format.Read(s, f.Content)
}

// identify opens the piece's object from its start. Close the file also after an error.
func identify(s *scan.Scan) (*file, error) {
	f := new(file)
	if err := f.unpack(s); err != nil {
		return f, err
	}
	if f.Packed {
		f.format = warc.Format
		return f, nil
	}
	forced := formatNames[s.Spec.InputFormat]
	sample := f.In.Peek(window.SampleSize)
	f.format = formatByMagic(sample)
	if f.format != nil && forced != plain.Format {
		return f, nil
	}
	f.format = cmp.Or(forced, formatByName(s.Piece.Name))
	if f.format != nil && f.format.Binary {
		return f, nil
	}
	f.Encoding = charset.Wide(sample)
	if f.Encoding == nil && f.format != page.Format && !page.Sniff(sample) {
		f.Encoding = charset.Chosen(s.Spec.Encoding, sample)
	}
	if f.Encoding != nil {
		f.In = window.New(transform.NewReader(f.In, f.Encoding.NewDecoder()), &s.Buffers.Decoded)
	}
	if forced == nil {
		f.format = formatByText(s, f.format, f.In.Peek(window.SampleSize))
	}
	return f, nil
}

// unpack opens the object, through a decompressor if it needs one.
func (f *file) unpack(s *scan.Scan) error {
	s.Source.Request(0, s.Piece.Size)
	f.In = window.New(s.Source, &s.Buffers.Stored)
	f.Codec = codec.Of(f.In.Peek(16))
	if f.Codec == nil {
		if _, named := codec.Extension(s.Piece.Name); named && s.Piece.Size < 2 {
			return errors.New("the file is cut short: a compressed file is never this small")
		}
		return nil
	}
	f.Packed = formatNames[s.Spec.InputFormat] != plain.Format && warc.InGzip(f.In)
	if f.Packed {
		return nil
	}
	unpacked, err := f.Codec.NewReader(f.In)
	if err != nil {
		return fmt.Errorf("not a whole %s file: %w", f.Codec.Name, err)
	}
	f.unpacked = unpacked
	f.In = window.New(s.Guard(unpacked), &s.Buffers.Unpacked)
	return nil
}

func formatByMagic(sample []byte) *scan.Format {
	switch {
	case bytes.HasPrefix(sample, []byte("PAR1")) && (len(sample) == 4 || sample[4] < ' ' || bytes.HasSuffix(sample, []byte("PAR1"))):
		return parquet.Format
	case bytes.HasPrefix(sample, []byte("ARROW1\x00\x00")):
		return arrow.FileFormat
	case bytes.HasPrefix(sample, []byte("\xff\xff\xff\xff")) && len(sample) > 12 && sample[7] == 0 && sample[4]%4 == 0:
		return arrow.StreamFormat
	case bytes.HasPrefix(charset.TrimBlank(sample), []byte("WARC/1.")) || bytes.HasPrefix(sample, []byte("WARC/0.")):
		return warc.Format
	}
	return nil
}

// formatByText lets a file's text confirm or correct what its name says.
func formatByText(s *scan.Scan, named *scan.Format, sample []byte) *scan.Format {
	if named == json.Format {
		return named
	}
	vague := NamedVaguely(s.Piece.Name)
	if object, hasText := json.FirstRecord(s, sample); hasText || object && vague {
		return json.Format
	}
	ext, _ := codec.Extension(s.Piece.Name)
	switch {
	case isCorpus(named):
		return named
	case vague && len(sample) == 0 && strings.HasPrefix(path.Base(s.Piece.Name), "part-"):
		return json.Format // what Spark writes for a partition without rows
	case looksBinary(sample[:min(len(sample), 8<<10)]):
		return binaryFormat
	case named == page.Format || page.Sniff(sample):
		return page.Format
	case (vague || ext == ".txt") && csv.Sniff(s, sample):
		return csv.Format
	}
	return plain.Format
}

// looksBinary reports whether there is a NUL that is not padding after text.
func looksBinary(sample []byte) bool {
	at := bytes.IndexByte(sample, 0)
	return at == 0 || at > 0 && len(bytes.Trim(sample[at:], "\x00\r\n")) > 0
}
