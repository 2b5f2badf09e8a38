package shuffle

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/minwise/minwise/internal/checksum"
	"github.com/minwise/minwise/storage"
)

// A DamageError says that a file is gone, cut short or altered.
type DamageError struct{ Name, Cause string }

func (e *DamageError) Error() string { return fmt.Sprintf("%s is damaged: %s", e.Name, e.Cause) }

func damage(name string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return &DamageError{name, "it is missing"}
	case errors.Is(err, io.ErrUnexpectedEOF):
		return &DamageError{name, "it is cut short"}
	}
	return err
}

// A Reader yields records, none before its checksum has been checked. The zero value has none.
type Reader struct {
	name string
	// offsets holds where each opened section starts, and where the last ends.
	offsets []int64
	source  io.ReadCloser
	left    int64 // of the source
	// held has the blocks that follow those of the source, and were never stored.
	held   [][]byte
	buffer []byte // read from the source
	unread []byte // the part of buffer after the current block
	block  []byte // the rest of the current block
	joined []byte // a record that spans blocks
	record []byte
	length [9]byte // of the record
	err    error
}

// An Opener is the part of a storage.Store that a Reader needs.
type Opener interface {
	Open(ctx context.Context, object storage.Object, offset, length int64) (io.ReadCloser, error)
}

// InMemory is an Opener of one file, whatever the name.
type InMemory []byte

// Open implements Opener.
func (m InMemory) Open(_ context.Context, _ storage.Object, offset, length int64) (io.ReadCloser, error) {
	if offset+length > int64(len(m)) {
		return nil, io.ErrUnexpectedEOF
	}
	return io.NopCloser(bytes.NewReader(m[offset : offset+length])), nil
}

// Open reads the sections [from, to) of a file as one.
func Open(ctx context.Context, store Opener, name string, file File, from, to int) (*Reader, error) {
	offsets, err := readOffsets(ctx, store, name, file, from, to)
	if err != nil {
		return nil, damage(name, err)
	}
	r := &Reader{name: name, offsets: offsets, left: offsets[to-from] - offsets[0]}
	if r.left > 0 {
		r.source, err = store.Open(ctx, storage.Object{Name: name}, offsets[0], r.left)
	}
	if err != nil {
		return nil, damage(name, err)
	}
	return r, nil
}

// readOffsets returns where the sections [from, to) start, and where the last ends.
func readOffsets(ctx context.Context, store Opener, name string, file File, from, to int) ([]int64, error) {
	var index []byte
	if file.Index != nil {
		index = file.Index[from*entrySize : (to+1)*entrySize]
	} else {
		index = make([]byte, (to+1-from)*entrySize)
		in, err := store.Open(ctx, storage.Object{Name: name}, file.Size-int64((file.Sections+1-from)*entrySize), int64(len(index)))
		if err != nil {
			return nil, err
		}
		_, err = io.ReadFull(in, index)
		err = errors.Join(err, in.Close())
		if err != nil {
			return nil, err
		}
	}
	offsets := make([]int64, to+1-from)
	var want [entrySize]byte
	for i := range offsets {
		entry := index[i*entrySize:][:entrySize]
		offsets[i] = int64(binary.LittleEndian.Uint64(entry))
		if !bytes.Equal(appendEntry(want[:0], from+i, offsets[i]), entry) || i > 0 && offsets[i] < offsets[i-1] {
			return nil, &DamageError{name, "its index has a wrong checksum"}
		}
	}
	return offsets, nil
}

// Verify reads a whole file, and returns a *DamageError if any of it is damaged.
func Verify(ctx context.Context, store Opener, name string, file File) error {
	r, err := Open(ctx, store, name, file, 0, file.Sections)
	if err != nil {
		return err
	}
	defer r.Close()
	for err == nil && !r.sourceEnded() {
		err = r.nextBlock()
	}
	return err
}

// EachInSection visits the records that are left, each with its section's place among those
// that were opened.
func (r *Reader) EachInSection(visit func(section int, record Fields)) {
	for section := 0; r.Next(); {
		// No block spans two sections, so the end of the current one tells.
		blockEnd := r.offsets[len(r.offsets)-1] - r.left - int64(len(r.unread))
		for blockEnd > r.offsets[section+1] {
			section++
		}
		visit(section, r.record)
	}
}

// Next advances to the next record. When it returns false, Err tells why.
func (r *Reader) Next() bool {
	if len(r.block) > 0 {
		if n := int(r.block[0]); n < 0x80 && n < len(r.block) {
			r.record, r.block = r.block[1:1+n], r.block[1+n:]
			return true
		}
		if len(r.block) >= len(r.length) {
			r.record = r.take(int((*Fields)(&r.block).Uint()))
			return r.err == nil
		}
	} else if r.err != nil || r.sourceEnded() && len(r.held) == 0 {
		return false
	}
	length := &r.length
	copy(length[:], r.take(1))
	if r.err == nil {
		copy(length[1:], r.take(uintSize(length[0])-1))
	}
	if r.err == nil {
		fields := Fields(length[:])
		r.record = r.take(int(fields.Uint()))
	}
	return r.err == nil
}

// Skip calls Next n times, and reports whether there were so many records.
func (r *Reader) Skip(n int64) bool {
	for ; n > 0; n-- {
		// Short records are stepped over, up to the last one or to the end of the block.
		block, at := r.block, 0
		for ; n > 1 && at < len(block) && block[at] < 0x80 && at+int(block[at]) < len(block); n-- {
			at += 1 + int(block[at])
		}
		r.block = block[at:]
		if !r.Next() {
			return false
		}
	}
	return true
}

// take returns the next n bytes of the stream of records.
func (r *Reader) take(n int) []byte {
	if n <= len(r.block) {
		b := r.block[:n]
		r.block = r.block[n:]
		return b
	}
	if cap(r.joined) < n {
		putBuffer(r.joined)
		r.joined = getBuffer(n)
	}
	r.joined = r.joined[:0]
	for {
		part := min(n-len(r.joined), len(r.block))
		r.joined, r.block = append(r.joined, r.block[:part]...), r.block[part:]
		if len(r.joined) == n {
			return r.joined
		}
		r.err = r.nextBlock()
		if r.err != nil {
			return nil
		}
	}
}

func (r *Reader) sourceEnded() bool { return r.left == 0 && len(r.unread) == 0 }

func (r *Reader) nextBlock() error {
	if r.sourceEnded() && len(r.held) > 0 {
		r.block, r.held = r.held[0][blockHeader:], r.held[1:]
		return nil
	}
	if err := r.fill(blockHeader); err != nil {
		return err
	}
	size, sum := binary.LittleEndian.Uint32(r.unread), binary.LittleEndian.Uint32(r.unread[4:])
	if size == 0 || size > maxBlock {
		return &DamageError{r.name, "a block has an impossible length"}
	}
	end := blockHeader + int(size)
	if err := r.fill(end); err != nil {
		return err
	}
	if checksum.Update(size, r.unread[blockHeader:end]) != sum {
		return &DamageError{r.name, "a block has a wrong checksum"}
	}
	r.block, r.unread = r.unread[blockHeader:end], r.unread[end:]
	return nil
}

// fill makes r.unread hold at least n bytes.
func (r *Reader) fill(n int) error {
	have := len(r.unread)
	if have >= n {
		return nil
	}
	if r.left < int64(n-have) {
		return &DamageError{r.name, "a section ends inside a record"}
	}
	if r.buffer == nil {
		r.buffer = getSlab()[:slabSize]
	}
	copy(r.buffer, r.unread)
	got, err := io.ReadAtLeast(r.source, r.buffer[have:min(slabSize, int64(have)+r.left)], n-have)
	r.left -= int64(got)
	r.unread = r.buffer[:have+got]
	return damage(r.name, err)
}

// Record returns the current record, which lasts until the next call of Next.
func (r *Reader) Record() Fields { return r.record }

// Err returns the error that ended the reading, if any.
func (r *Reader) Err() error { return r.err }

// Close frees the Reader.
func (r *Reader) Close() error {
	putSlabs(r.buffer)
	putBuffer(r.joined)
	source := r.source
	*r = Reader{err: r.err}
	if source == nil {
		return nil
	}
	return source.Close()
}
