package corpus

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/archive"
	"github.com/minwise/minwise/internal/corpus/arrow"
	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/csv"
	"github.com/minwise/minwise/internal/corpus/dataset"
	"github.com/minwise/minwise/internal/corpus/gunzip"
	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/page"
	"github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/internal/corpus/plain"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/warc"
	"github.com/minwise/minwise/internal/corpus/window"
)

// passedOver returns the format of a file that is only counted. what is a plural noun.
func passedOver(what string) *scan.Format {
	return &scan.Format{Name: what, Binary: true, Documentless: true, Read: func(s *scan.Scan, _ scan.Content) error {
		s.PassOver(what)
		return nil
	}}
}

// refused returns the format of a file that stops the job.
func refused(cause error) *scan.Format {
	return &scan.Format{Binary: true, Documentless: true, Refusal: cause, Read: func(*scan.Scan, scan.Content) error { return cause }}
}

var binaryFormat = passedOver("binary files")

// isArgument reports whether the user named this very file.
func isArgument(s *scan.Scan) bool { return slices.Contains(s.Spec.Inputs, s.Piece.Name) }

// A file is an object that is open at its start, and whose format is known.
type file struct {
	scan.Content
	format   *scan.Format
	unpacked io.Closer
	// isTraced says that the tokens of a gzip file are kept for its copy.
	isTraced bool
}

// newPacker returns the compressor for the copy of a compressed file.
func (f *file) newPacker(to io.Writer) (*codec.Packer, error) {
	if f.isTraced && f.Encoding == nil && (f.format == json.Format || f.format == plain.Lines) {
		return codec.NewRepacker(to), nil
	}
	return f.Codec.NewPacker(to)
}

func (f *file) close() {
	if f.unpacked != nil {
		_ = f.unpacked.Close() // it was only read
	}
}

func (f *file) read(s *scan.Scan) error {
	switch {
	case f.format.Seeks && f.Codec != nil:
		return scan.Refuse("%s cannot be read inside %s: decompress it", f.format.Name, f.Codec.Name)
	case isArchive(f.format):
		return f.readArchive(s)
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
	forced := forcedFormat(s)
	sample := f.In.Peek(window.SampleSize)
	f.format = formatByBytes(s, forced, sample)
	if f.format != nil {
		return f, nil
	}
	named := cmp.Or(forced, formatByName(s.Piece.Name))
	isPage := named == page.Format || page.Sniff(sample)
	f.Encoding = charset.Of(sample, s.Spec.Encoding, isPage, s.Transcoding())
	if f.Encoding != nil {
		f.In = window.New(f.Encoding.NewReader(f.In), &s.Buffers.Decoded)
	}
	f.format = formatByText(s, forced, f.In)
	if f.Encoding == nil && s.Spec.Encoding == "" && f.format != page.Format && !f.format.Documentless {
		sample = f.In.Peek(window.SampleSize)
		if charset.Undecodable(sample) {
			refusal := refused(scan.Refuse("most of its text is not UTF-8: %s", charset.Advice(sample)))
			refusal.Single = f.format.Single
			f.format = refusal
		}
	}
	return f, nil
}

func forcedFormat(s *scan.Scan) *scan.Format {
	if s.Spec.InputFormat == "lines" {
		return plain.Lines
	}
	return formatNames[s.Spec.InputFormat]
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
		s.Layer = scan.Layer{In: f.In}
		return nil
	}
	f.Packed = formatNames[s.Spec.InputFormat] != plain.Format && warc.InGzip(f.In)
	if f.Packed {
		return nil
	}
	var frames *codec.Frames
	newReader := f.Codec.NewReader
	if s.Locates {
		frames = new(codec.Frames)
		newReader = func(packed io.Reader) (io.ReadCloser, error) { return f.Codec.NewFrameReader(packed, frames) }
	}
	unpacked, err := newReader(f.In)
	if err != nil {
		return fmt.Errorf("not a whole %s file: %w", f.Codec.Name, err)
	}
	f.unpacked = unpacked
	f.In = window.New(s.Guard(unpacked), &s.Buffers.Unpacked)
	if s.Locates {
		s.Layer = scan.Layer{In: f.In, Frames: frames}
	}
	if z, isGzip := unpacked.(*gunzip.Reader); isGzip && s.Verbatim {
		s.Origin = scan.Origin{In: f.In, Trace: z.StartTrace(f.In.Offset)}
		f.isTraced = true
	}
	return nil
}

// formatByBytes returns the format of a file that is not to be decoded as text, or nil.
func formatByBytes(s *scan.Scan, forced *scan.Format, sample []byte) *scan.Format {
	name := s.Piece.Name
	if magic := formatByMagic(sample); magic != nil && forced != plain.Format {
		return magic
	}
	isText := !looksBinary(sample)
	asText := isText && (forced == plain.Format || forced == plain.Lines)
	if u := unreadByContent(sample); u != nil && !asText && !archive.IsTar(sample) {
		return u.format(s)
	}
	if u := NamedAsUnread(name); u != nil && !asText && (!isText || u.matches == nil && !utf8.Valid(sample) || u.Name == "mbox" || u.Name == "TMX") {
		return u.format(s)
	}
	// A program's zip file, such as a .jar, is no archive of documents.
	mayBeArchive := NamedAsCorpus(name) || NamedVaguely(name) || isArgument(s)
	named := formatByName(name)
	switch {
	case archive.IsTar(sample) && mayBeArchive:
		return tarFormat
	case archive.IsZip(sample) && mayBeArchive:
		return zipFormat
	case isArchive(named) && isText && len(sample) > 0:
		return nil // JSON may be misnamed so
	}
	if format := cmp.Or(forced, named); format != nil && format.Binary {
		return format
	}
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
func formatByText(s *scan.Scan, forced *scan.Format, in *window.Window) *scan.Format {
	name, sample := s.Piece.Name, in.Peek(window.SampleSize)
	named, vague := formatByName(name), NamedVaguely(name)
	ext, _ := codec.Extension(name)
	if dataset.IsCompanion(name, sample) && !isArgument(s) {
		return dataset.CompanionFormat
	}
	// Lines may hold a stray NUL, but a picture among their files holds no lines.
	if forced != nil && (forced != plain.Lines || !looksBinary(sample) || charset.IsUTF8(sample)) {
		return forced
	}
	if named == json.Format {
		return named
	}
	if object, hasText := json.FirstRecord(s, sample); hasText || object && vague {
		return json.Format
	}
	switch {
	case isCorpus(named):
		return named
	case vague && len(sample) == 0 && strings.HasPrefix(path.Base(name), "part-"):
		return json.Format // what Spark writes for a partition without rows
	case looksBinary(sample):
		return binaryFormat
	case named == page.Format || page.Sniff(sample):
		return page.Format
	case (vague || ext == ".txt") && csv.Sniff(s, in):
		return csv.Format
	}
	if element := repeatedElement(in.Peek(window.SampleSize)); element != "" {
		return xmlListFormat(element)
	}
	return plain.Format
}

// looksBinary reports whether the start of a file has a NUL that is not padding after
// text, or is strewn with control characters and not UTF-8.
func looksBinary(sample []byte) bool {
	sample = sample[:min(len(sample), 8<<10)]
	if at := bytes.IndexByte(sample, 0); at >= 0 {
		return at == 0 || len(bytes.Trim(sample[at:], "\x00\r\n")) > 0
	}
	if utf8.Valid(sample) {
		return false
	}
	controls := 0
	for _, c := range sample {
		if c < '\t' || c > '\r' && c < '\x1a' {
			controls++
		}
	}
	return 25*controls > len(sample)
}
