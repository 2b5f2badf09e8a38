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

	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"
)

type format int

const (
	unknown format = iota
	binaryFile
	plainText
	htmlPage
	// The formats from here on are those of corpus files, which hold many documents.
	jsonValues
	csvTable
	tsvTable
	warcFile
	parquetFile
	arrowFile
	arrowStream
)

// formatNames holds extensions, and the values of --input-format.
var formatNames = map[string]format{
	"text": plainText, "html": htmlPage, "htm": htmlPage, "xhtml": htmlPage,
	"jsonl": jsonValues, "json": jsonValues, "ndjson": jsonValues, "jsonlines": jsonValues, "ldjson": jsonValues,
	"csv": csvTable, "tsv": tsvTable, "tab": tsvTable, "warc": warcFile, "wet": warcFile, "wat": warcFile,
	"parquet": parquetFile, "pq": parquetFile,
	"arrow": arrowStream, "arrows": arrowStream, "feather": arrowStream, "ipc": arrowStream, "arrow_file": arrowStream,
}

func formatByName(name string) format {
	ext, _ := extension(name)
	return formatNames[strings.TrimPrefix(ext, ".")]
}

// NamedAsCorpus reports whether a file's name is that of a corpus file.
func NamedAsCorpus(name string) bool { return formatByName(name) >= jsonValues }

// NamedVaguely reports whether only its content can tell what a file is.
func NamedVaguely(name string) bool {
	ext, _ := extension(name)
	return !strings.ContainsAny(ext, "abcdefghijklmnopqrstuvwxyz") || len(ext) > 6 || strings.ContainsAny(ext, "-_") ||
		slices.Contains([]string{".bin", ".dat", ".data", ".out", ".part", ".stream"}, ext)
}

// NamedAsNoise reports whether a path below an input folder is hidden, or is one of
// the files that data tools leave beside their output.
func NamedAsNoise(relative string) bool {
	for part := range strings.SplitSeq(relative, "/") {
		if strings.HasPrefix(part, ".") || slices.Contains([]string{"_temporary", "_delta_log", "_spark_metadata", "__MACOSX"}, part) {
			return true
		}
	}
	base := path.Base(relative)
	return strings.HasSuffix(base, ".crc") || strings.HasSuffix(base, "_$folder$") ||
		strings.HasPrefix(base, "_started_") || strings.HasPrefix(base, "_committed_") ||
		slices.Contains([]string{
			"_SUCCESS", "_metadata", "_common_metadata", "dataset_info.json", "dataset_infos.json", "dataset_dict.json",
			"state.json", "metadata.json", "manifest.json",
		}, base)
}

// content is what the start of an object says of it.
type content struct {
	format   format
	codec    *codec
	encoding encoding.Encoding // nil if in needs no decoding, or is a page yet to be decoded
	in       *window
	close    func()
}

// identify opens the piece's object from its start.
func (s *scan) identify() (content, error) {
	s.source.seek(0, s.piece.Size)
	c := content{in: newWindow(s.source, &s.buffers[0]), close: func() {}}
	forced := formatNames[s.spec.InputFormat]
	if c.codec = codecOf(c.in.peek(16)); c.codec != nil {
		unpacked, err := c.codec.reader(c.in)
		if err != nil {
			return c, fmt.Errorf("not a whole %s file: %w", c.codec.name, err)
		}
		c.close = func() { _ = unpacked.Close() }
		c.in = newWindow(bombGuard{unpacked, s.source, max(bombSize, 2*int64(s.maxRecord))}, &s.buffers[1])
	} else if _, named := extension(s.piece.Name); named && s.piece.Size < 2 {
		return c, errors.New("the file is cut short: a compressed file is never this small")
	}

	sample := c.in.peek(sampleSize)
	if c.format = formatByMagic(sample); c.format != unknown && forced != plainText {
		return c, nil
	}
	c.format = cmp.Or(forced, formatByName(s.piece.Name))
	if c.format >= warcFile {
		return c, nil
	}
	if c.encoding = wideEncoding(sample); c.encoding == nil && c.format != htmlPage && !looksLikeHTML(sample) {
		c.encoding = s.chosenEncoding(sample)
	}
	if c.encoding != nil {
		c.in = newWindow(transform.NewReader(c.in, c.encoding.NewDecoder()), &s.buffers[2])
	}
	if forced == unknown {
		c.format = s.formatByText(c.format, c.in.peek(sampleSize))
	}
	return c, nil
}

func formatByMagic(sample []byte) format {
	switch {
	case bytes.HasPrefix(sample, []byte("PAR1")) && (len(sample) == 4 || sample[4] < ' ' || bytes.HasSuffix(sample, []byte("PAR1"))):
		return parquetFile
	case bytes.HasPrefix(sample, []byte("ARROW1\x00\x00")):
		return arrowFile
	case bytes.HasPrefix(sample, []byte("\xff\xff\xff\xff")) && len(sample) > 12 && sample[7] == 0 && sample[4]%4 == 0:
		return arrowStream
	case bytes.HasPrefix(trimBlank(sample), []byte("WARC/1.")) || bytes.HasPrefix(sample, []byte("WARC/0.")):
		return warcFile
	}
	return unknown
}

// formatByText lets a file's text confirm or correct what its name says.
func (s *scan) formatByText(named format, sample []byte) format {
	if named == jsonValues {
		return named
	}
	vague := NamedVaguely(s.piece.Name)
	if object, hasText := s.firstJSONRecord(sample); hasText || object && vague {
		return jsonValues
	}
	ext, _ := extension(s.piece.Name)
	switch {
	case named >= jsonValues:
		return named
	case vague && len(sample) == 0 && strings.HasPrefix(path.Base(s.piece.Name), "part-"):
		return jsonValues // what Spark writes for a partition without rows
	case looksBinary(sample[:min(len(sample), 8<<10)]):
		return binaryFile
	case named == htmlPage || looksLikeHTML(sample):
		return htmlPage
	case (vague || ext == ".txt") && s.looksLikeTable(sample):
		return csvTable
	}
	return plainText
}

// looksBinary reports whether there is a NUL that is not padding after text.
func looksBinary(sample []byte) bool {
	at := bytes.IndexByte(sample, 0)
	return at == 0 || at > 0 && len(bytes.Trim(sample[at:], "\x00\r\n")) > 0
}

func (s *scan) read() error {
	if s.piece.To > 0 {
		return s.readPart()
	}
	c, err := s.identify()
	defer c.close()
	if err != nil {
		return err
	}
	err = s.readContent(c)
	if _, badRecord := errors.AsType[*RecordError](s.stop); err == nil || c.codec == nil || s.stop != nil && !badRecord {
		return err
	}
	// Damage shows as bad records long before a checksum tells of it.
	if _, _ = io.Copy(io.Discard, c.in); s.source.damage == nil {
		return err
	}
	s.stop = nil
	return fmt.Errorf("%w (%w)", ErrDamaged, s.source.damage)
}

func (s *scan) readContent(c content) error {
	switch c.format {
	case jsonValues:
		return s.readJSON(c.in)
	case csvTable, tsvTable:
		return s.readTable(c.in, c.format == tsvTable)
	case warcFile:
		return s.readWARC(c.in)
	case parquetFile, arrowFile:
		if c.codec != nil {
			return fmt.Errorf("a Parquet or Arrow file cannot be read inside %s: decompress it", c.codec.name)
		}
		if c.format == parquetFile {
			return s.readParquet()
		}
		return s.readArrowFile(c.in.peek(sampleSize))
	case arrowStream:
		return s.readArrowStream(c.in)
	case binaryFile:
		s.passOver("binary files")
		return nil
	}
	return s.readPlain(c)
}
