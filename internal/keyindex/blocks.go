package keyindex

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"

	"github.com/minwise/minwise/internal/checksum"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A block file is a header, some blocks, and a directory with the end and the checksum of each. So
// any block can be read and checked with two small requests.

const (
	blockHeader = "minwise blocks 1\n"
	// entrySize is the bytes of one block's entry in the directory.
	entrySize = 12
	// blockPadding is the capacity that a block has beyond its end when it is read.
	blockPadding = 8
)

// A BlockFile describes one, as its reader needs it.
type BlockFile struct {
	Blocks int64 `json:"blocks"`
	Size   int64 `json:"size"`
	// Salt enters every checksum, so that no other file can pass for this one.
	Salt uint32 `json:"salt"`
}

// checksum covers a block's number too, so that a directory of zeros is no list of empty blocks.
func (f BlockFile) checksum(number int64, block []byte) uint32 {
	return checksum.Update(f.Salt+uint32(number)|1, block) | 1
}

// A BlockWriter writes a block file.
type BlockWriter struct {
	to        io.Writer
	file      BlockFile
	directory []byte
	err       error
}

// NewBlockWriter starts a file. The identity must be the same in every attempt to write it.
func NewBlockWriter(to io.Writer, identity string) *BlockWriter {
	w := &BlockWriter{to: to, file: BlockFile{Salt: checksum.Of([]byte(identity))}}
	w.write([]byte(blockHeader))
	return w
}

func (w *BlockWriter) write(data []byte) {
	if w.err == nil {
		_, w.err = w.to.Write(data)
		w.file.Size += int64(len(data))
	}
}

// Add appends a block.
func (w *BlockWriter) Add(block []byte) {
	w.write(block)
	w.directory = binary.LittleEndian.AppendUint64(w.directory, uint64(w.file.Size))
	w.directory = binary.LittleEndian.AppendUint32(w.directory, w.file.checksum(w.file.Blocks, block))
	w.file.Blocks++
}

// Finish writes the directory.
func (w *BlockWriter) Finish() (BlockFile, error) {
	w.write(w.directory)
	return w.file, w.err
}

// ErrDamaged means that a file of an index is not as it was written.
var ErrDamaged = errors.New("is damaged: restore it, or run its job again in a new folder")

// A Blocks reads a block file.
type Blocks struct {
	Store storage.Store
	Name  string
	BlockFile
}

// Read visits some blocks, whose numbers rise. It reads those that are close together in one request.
func (b Blocks) Read(ctx context.Context, numbers []int64, visit func(number int64, block []byte) error) error {
	average := b.Size/max(b.Blocks, 1) + 1
	// Reading through a gap costs less than another request. A file is read in parts that fit the CPU's cache.
	gap, maxRead := int64(16<<10), int64(512<<10)
	if location.IsRemote(b.Name) {
		gap, maxRead = 128<<10, 4<<20
	}
	var groups [][]int64
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && (numbers[n]-numbers[n-1])*average <= gap && (numbers[n]-numbers[0])*average <= maxRead {
			n++
		}
		groups, numbers = append(groups, numbers[:n]), numbers[n:]
	}
	return objects.Ahead(ctx, b.Name, len(groups),
		func(ctx context.Context, i int) (*blockRange, error) {
			return b.fetch(ctx, groups[i][0], groups[i][len(groups[i])-1])
		},
		func(i int, r *blockRange) error {
			for _, number := range groups[i] {
				block, ok := r.block(number)
				if !ok {
					return b.damaged()
				}
				if err := visit(number, block); err != nil {
					return err
				}
			}
			return nil
		})
}

func (b Blocks) damaged() error { return fmt.Errorf("%s %w", b.Name, ErrDamaged) }

// A blockRange holds consecutive blocks, and their entries after that of the block before them.
type blockRange struct {
	file            BlockFile
	first           int64
	directory, data []byte
}

var blockRanges = sync.Pool{New: func() any { return new(blockRange) }}

func (r *blockRange) Close() error {
	blockRanges.Put(r)
	return nil
}

func (r *blockRange) offset(number int64) int64 {
	return int64(binary.LittleEndian.Uint64(r.directory[(number-r.first)*entrySize:]))
}

func (r *blockRange) block(number int64) (block []byte, ok bool) {
	start, end := r.offset(number)-r.offset(r.first), r.offset(number+1)-r.offset(r.first)
	if start < 0 || end < start || end > int64(len(r.data)) {
		return nil, false
	}
	stored := binary.LittleEndian.Uint32(r.directory[(number+1-r.first)*entrySize+8:])
	return r.data[start:end], stored == r.file.checksum(number, r.data[start:end])
}

func (b Blocks) fetch(ctx context.Context, first, last int64) (*blockRange, error) {
	directory := b.Size - b.Blocks*entrySize
	if first < 0 || last >= b.Blocks {
		return nil, b.damaged()
	}
	r := blockRanges.Get().(*blockRange)
	r.file, r.first = b.BlockFile, first
	if err := b.readRange(ctx, &r.directory, directory+(first-1)*entrySize, (last-first+2)*entrySize); err != nil {
		return nil, err
	}
	if first == 0 {
		binary.LittleEndian.PutUint64(r.directory, uint64(len(blockHeader)))
	}
	start, end := r.offset(first), r.offset(last+1)
	if start < 0 || end < start || end > directory {
		return nil, b.damaged()
	}
	return r, b.readRange(ctx, &r.data, start, end-start)
}

func (b Blocks) readRange(ctx context.Context, buffer *[]byte, offset, size int64) error {
	*buffer = memory.Grow((*buffer)[:0], int(size)+blockPadding)[:size]
	if size == 0 {
		return nil
	}
	err := objects.ReadRange(ctx, b.Store, storage.Object{Name: b.Name}, *buffer, offset)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, fs.ErrNotExist) {
		return b.damaged()
	}
	return err
}
