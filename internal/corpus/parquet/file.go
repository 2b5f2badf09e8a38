package parquet

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
	"github.com/minwise/minwise/job"
)

const (
	maxFooter = 128 << 20
	// Column chunks that lie within coalesceSize of each other come in one request.
	coalesceSize = 4 << 20
)

// A source serves parquet-go's reads: the footer from memory, and each
// column chunk as one stream whose pages are checked before they are decoded.
type source struct {
	scan        *scan.Scan
	file        *parquet.File
	footer      []byte // to the end of the object
	footerStart int64

	wanted []extent // the chunks to be read, by offset
	spans  []extent // the requests that cover them
	cache  []byte
	cached extent
	open   []*chunkStream // of the current row group
}

type extent struct{ start, end int64 }

func chunkExtent(chunk *pq.ColumnMetaData) extent {
	start := cmp.Or(chunk.DictionaryPageOffset, chunk.DataPageOffset)
	return extent{start, start + chunk.TotalCompressedSize}
}

func openSource(s *scan.Scan) (*source, error) {
	size := s.Piece.Size
	p := &source{scan: s, footer: make([]byte, min(size, window.SampleSize))}
	if _, err := s.Source.ReadAt(p.footer, size-int64(len(p.footer))); err != nil {
		return nil, err
	}
	if size < 12 || !bytes.HasSuffix(p.footer, []byte("PAR1")) {
		return nil, errors.New("it has no footer, so it is cut short, encrypted or not Parquet")
	}
	length := int64(binary.LittleEndian.Uint32(p.footer[len(p.footer)-8:])) + 8
	if length > min(size, maxFooter) {
		return nil, fmt.Errorf("its footer is corrupt: it claims %d bytes", length-8)
	}
	if length > int64(len(p.footer)) {
		p.footer = make([]byte, length)
		if _, err := s.Source.ReadAt(p.footer, size-length); err != nil {
			return nil, err
		}
	}
	// parquet-go allocates whatever a list's length says. Skipping the whole footer
	// first shows that every list is really there.
	metadata := p.footer[int64(len(p.footer))-length : len(p.footer)-8]
	err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(metadata)).Decode(&struct{}{})
	if err == nil {
		metadata = withEmptyValues(metadata)
		p.footer = append(binary.LittleEndian.AppendUint32(metadata, uint32(len(metadata))), "PAR1"...)
		p.footerStart = size - length
		p.file, err = parquet.OpenFile(p, p.footerStart+int64(len(p.footer)), parquet.SkipMagicBytes(true),
			parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(32<<10))
	}
	if err != nil {
		return nil, fmt.Errorf("its footer is corrupt: %w", err)
	}
	return p, nil
}

// check returns why these columns cannot be read, as far as the footer tells.
func (p *source) check(columns []int) error {
	for _, group := range p.file.Metadata().RowGroups {
		for _, column := range columns {
			chunk := &group.Columns[column].MetaData
			if chunk.Codec == pq.Lz4 || chunk.Codec == pq.LZO {
				return fmt.Errorf("it uses the legacy %s compression: write it again with zstd, Snappy or LZ4_RAW", chunk.Codec)
			}
			if e := chunkExtent(chunk); e.start < 0 || e.end < e.start || e.end > p.scan.Piece.Size {
				return errors.New("its footer is corrupt: a column lies outside the file")
			}
			if group.NumRows < 0 || group.NumRows > chunk.NumValues {
				return errors.New("its footer is corrupt: a row group has more rows than values")
			}
		}
	}
	return nil
}

// want announces the columns and row groups that will be read.
func (p *source) want(columns []int, from, to int) {
	for _, group := range p.file.Metadata().RowGroups[from:to] {
		for _, column := range columns {
			p.wanted = append(p.wanted, chunkExtent(&group.Columns[column].MetaData))
		}
	}
	slices.SortFunc(p.wanted, func(a, b extent) int { return cmp.Compare(a.start, b.start) })
	for _, e := range p.wanted {
		if n := len(p.spans) - 1; n >= 0 && e.start-p.spans[n].end <= scan.SkipLimit && e.end-p.spans[n].start <= coalesceSize {
			p.spans[n].end = max(p.spans[n].end, e.end)
		} else {
			p.spans = append(p.spans, e)
		}
	}
}

func (p *source) ReadAt(b []byte, offset int64) (int, error) {
	if p.file == nil {
		return bytes.NewReader(p.footer).ReadAt(b, offset-p.footerStart)
	}
	i := slices.IndexFunc(p.open, func(c *chunkStream) bool { return c.at.start == offset && offset < c.at.end })
	if i < 0 {
		if err := p.openChunk(offset); err != nil {
			return 0, err
		}
		i = len(p.open) - 1
	}
	n, err := io.ReadFull(p.open[i], b)
	p.open[i].at.start += int64(n)
	return n, err
}

func (p *source) openChunk(offset int64) error {
	i, found := slices.BinarySearchFunc(p.wanted, offset, func(e extent, offset int64) int { return cmp.Compare(e.start, offset) })
	if !found {
		return errors.New("its pages are not where its footer says")
	}
	s, e := p.scan, p.wanted[i]
	chunk := &chunkStream{at: e, limit: s.BombLimit()}
	p.open = append(p.open, chunk)
	if e.end-e.start > coalesceSize {
		chunk.own = s.Source.Fork()
		chunk.own.Request(e.start, e.end)
		chunk.in = bufio.NewReader(chunk.own)
		return nil
	}
	if e.start < p.cached.start || e.end > p.cached.end {
		p.cached = p.spans[sort.Search(len(p.spans), func(i int) bool { return p.spans[i].start > e.start })-1]
		p.cache = make([]byte, p.cached.end-p.cached.start)
		if _, err := s.Source.ReadAt(p.cache, p.cached.start); err != nil {
			return err
		}
	}
	chunk.in = bufio.NewReader(bytes.NewReader(p.cache[e.start-p.cached.start : e.end-p.cached.start]))
	return nil
}

// closeGroup ends the streams of a row group.
func (p *source) closeGroup() {
	for _, chunk := range p.open {
		if chunk.own != nil {
			p.scan.Source.Join(chunk.own)
		}
	}
	p.open = p.open[:0]
}

// A chunkStream passes a column chunk on, unless a page would unpack into a bomb.
type chunkStream struct {
	at     extent // what is left
	in     *bufio.Reader
	own    *scan.Source
	limit  int64
	header bytes.Buffer
	body   int64 // left of the current page
}

func (c *chunkStream) Read(b []byte) (int, error) {
	if c.header.Len() == 0 && c.body == 0 {
		if _, err := c.in.Peek(1); err != nil {
			return 0, err
		}
		// Declaring only the sizes lets the decoder skip the rest without allocating.
		var page struct {
			Unpacked int32 `thrift:"2,required"`
			Packed   int32 `thrift:"3,required"`
		}
		header := io.TeeReader(io.LimitReader(c.in, 16<<20), &c.header)
		if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(header)).Decode(&page); err != nil {
			return 0, fmt.Errorf("a page header is corrupt: %w", err)
		}
		c.body = int64(page.Packed)
		if c.body < 0 || page.Unpacked < 0 || c.body > c.at.end-c.at.start {
			return 0, errors.New("a page header is corrupt")
		}
		if size := int64(page.Unpacked); size > c.limit && size > scan.BombRatio*c.body {
			return 0, fmt.Errorf("it is a decompression bomb: a page of %d bytes unpacks to over %s", c.body, job.Size(c.limit))
		}
	}
	if c.header.Len() > 0 {
		return c.header.Read(b)
	}
	n, err := c.in.Read(b[:min(int64(len(b)), c.body)])
	c.body -= int64(n)
	return n, err
}
