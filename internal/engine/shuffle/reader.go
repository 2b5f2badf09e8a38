package shuffle

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"

	"github.com/minwise/minwise/internal/store/objects"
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

// A Reader yields records, none before its checksum has been checked.
type Reader struct {
	name   string
	source io.ReadCloser
	left   int64  // of the source
	buffer []byte // read from the source
	unread []byte // the part of buffer after the current block
	block  []byte // the rest of the current block
	joined []byte // a record that spans blocks
	record []byte
	err    error
}

// Open reads the sections [from, to) of a file as one.
func Open(ctx context.Context, store storage.Store, name string, file File, from, to int) (*Reader, error) {
	object := storage.Object{Name: name}
	var index []byte
	if file.Index != nil {
		index = file.Index[from*entrySize : (to+1)*entrySize]
	} else {
		index = make([]byte, (to+1-from)*entrySize)
		if err := objects.ReadRange(ctx, store, object, index, file.Size-int64((file.Sections+1-from)*entrySize)); err != nil {
			return nil, damage(name, err)
		}
	}
	last := index[len(index)-entrySize:]
	start, end := int64(binary.LittleEndian.Uint64(index)), int64(binary.LittleEndian.Uint64(last))
	if !bytes.Equal(appendEntry(nil, from, start), index[:entrySize]) || !bytes.Equal(appendEntry(nil, to, end), last) || end < start {
		return nil, &DamageError{name, "its index has a wrong checksum"}
	}
	r := &Reader{name: name, left: end - start}
	if r.left > 0 {
		var err error
		if r.source, err = store.Open(ctx, object, start, r.left); err != nil {
			return nil, damage(name, err)
		}
	}
	return r, nil
}

// Next advances to the next record. When it returns false, Err tells why.
func (r *Reader) Next() bool {
	if len(r.block) > 0 {
		if n := int(r.block[0]); n < 0x80 && n < len(r.block) {
			r.record, r.block = r.block[1:1+n], r.block[1+n:]
			return true
		}
	} else if r.err != nil || r.left == 0 && len(r.unread) == 0 {
		return false
	}
	var length [9]byte
	if copy(length[:], r.take(1)); r.err == nil {
		copy(length[1:], r.take(uintSize(length[0])-1))
	}
	if fields := Fields(length[:]); r.err == nil {
		r.record = r.take(int(fields.Uint()))
	}
	return r.err == nil
}

// take returns the next n bytes of the stream of records.
func (r *Reader) take(n int) []byte {
	if n <= len(r.block) {
		b := r.block[:n]
		r.block = r.block[n:]
		return b
	}
	if r.joined == nil && n <= slabSize {
		r.joined = getSlab()
	}
	r.joined = slices.Grow(r.joined[:0], n)
	for {
		part := min(n-len(r.joined), len(r.block))
		r.joined, r.block = append(r.joined, r.block[:part]...), r.block[part:]
		if len(r.joined) == n {
			return r.joined
		}
		if r.err = r.nextBlock(); r.err != nil {
			return nil
		}
	}
}

func (r *Reader) nextBlock() error {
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
	if crc32.Update(size, castagnoli, r.unread[blockHeader:end]) != sum {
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
	putSlabs(r.buffer, r.joined)
	source := r.source
	*r = Reader{err: r.err}
	if source == nil {
		return nil
	}
	return source.Close()
}
