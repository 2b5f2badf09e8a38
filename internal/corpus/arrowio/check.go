package arrowio

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"
)

// Arrow's readers allocate whatever the lengths in a file say, and running out of
// memory cannot be recovered from. The readers here check those lengths first. They
// still panic on other damage, which the caller recovers from.

const maxMetadata = 64 << 20

// These numbers are those of Arrow's File.fbs and Message.fbs.
const (
	footerSchema                                  = 1
	messageKind, messageHeader, messageBodyLength = 1, 2, 3
	schemaMessage, dictionaryMessage              = 1, 2
)

var errCorrupt = errors.New("its metadata is corrupt")

// A Limit refuses, by a panic, to hand out more than Bytes since the last Reset.
type Limit struct {
	Bytes, used int64
}

// Reset starts the count for another batch.
func (l *Limit) Reset() { l.used = 0 }

// Allocate implements memory.Allocator.
func (l *Limit) Allocate(size int) []byte {
	if size < 0 || int64(size) > l.Bytes-l.used {
		panic(fmt.Sprintf("a batch needs over %d bytes, so it is corrupt or a decompression bomb", l.Bytes))
	}
	l.used += int64(size+63) &^ 63
	return memory.DefaultAllocator.Allocate(size)
}

// Reallocate implements memory.Allocator.
func (l *Limit) Reallocate(size int, b []byte) []byte {
	grown := l.Allocate(size)
	copy(grown, b)
	return grown
}

// Free implements memory.Allocator.
func (*Limit) Free([]byte) {}

// tailSize is that of what follows a file's footer: its length, and the magic bytes.
const tailSize = 10

// A File is an IPC file that is open for reading.
type File struct {
	*ipc.FileReader
	Decimals Decimals
	stored   io.ReaderAt
	footer   *flatbuffers.Table
}

// Rows returns the number of rows that a batch claims without reading its body, or 0 if
// even that is damaged.
func (f *File) Rows(batch int) int64 {
	defer func() { _ = recover() }()
	const recordBatches, blockSize = 3, 24
	blocks := f.footer.Vector(flatbuffers.UOffsetT(f.footer.Offset(slot(recordBatches))))
	block := blocks + flatbuffers.UOffsetT(blockSize*batch)
	metadata := make([]byte, min(f.footer.GetUint32(block+8), maxMetadata))
	if _, err := f.stored.ReadAt(metadata, f.footer.GetInt64(block)); err != nil {
		return 0
	}
	message := bytes.TrimPrefix(metadata, []byte(EndMarker[:4]))[4:]
	return child(rootTable(message), 2).GetInt64Slot(slot(0), 0)
}

// OpenFile reads an IPC file of the given size.
func OpenFile(r io.ReaderAt, size int64, limit *Limit) (*File, error) {
	var tail [tailSize]byte
	if _, err := r.ReadAt(tail[:], size-int64(len(tail))); err != nil || !bytes.HasSuffix(tail[:], ipc.Magic) {
		return nil, errors.New("it has no footer, so it is cut short")
	}
	length := int64(binary.LittleEndian.Uint32(tail[:])) + int64(len(tail))
	if length > min(size, maxMetadata) {
		return nil, errors.New("its footer is corrupt")
	}
	footer := make([]byte, length)
	if _, err := r.ReadAt(footer, size-length); err != nil {
		return nil, err
	}
	c := checker{len(footer)}
	if root := rootTable(footer); c.vector(root, 2) < 0 || c.vector(root, 3) < 0 || !c.schema(child(root, footerSchema)) {
		return nil, errors.New("its footer is corrupt")
	}
	decimals := Decimals{}
	shown := withTail(decimals.hide(child(rootTable(footer[:len(footer)-tailSize]), footerSchema)))
	start := size - length
	file, err := ipc.NewFileReader(io.NewSectionReader(withFooter{r, shown, start}, 0, start+int64(len(shown))), ipc.WithAllocator(limit))
	return &File{file, decimals, r, rootTable(footer)}, err
}

func withTail(footer []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), ipc.Magic...)
}

// withFooter saves reading a footer twice.
type withFooter struct {
	io.ReaderAt
	footer []byte
	start  int64
}

func (w withFooter) ReadAt(p []byte, offset int64) (int, error) {
	if offset < w.start {
		return w.ReaderAt.ReadAt(p, offset)
	}
	return bytes.NewReader(w.footer).ReadAt(p, offset-w.start)
}

// OpenStream reads an IPC stream. One that lacks its end marker fails, since it
// would otherwise look complete when cut between messages.
func OpenStream(r io.Reader, limit *Limit) (*ipc.Reader, error) {
	return Decimals{}.OpenStream(r, limit)
}

// OpenStream also adds the stream's narrow decimals to d.
func (d Decimals) OpenStream(r io.Reader, limit *Limit) (*ipc.Reader, error) {
	return ipc.NewReaderFromMessageReader(&messages{r, limit, d}, ipc.WithAllocator(limit))
}

type messages struct {
	io.Reader
	limit    *Limit
	decimals Decimals
}

func (*messages) Retain()  {}
func (*messages) Release() {}

func (m *messages) read(n int) ([]byte, error) {
	b := m.limit.Allocate(n)
	_, err := io.ReadFull(m, b)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("it is cut short, or was not closed by its writer")
	}
	return b, err
}

func (m *messages) Message() (*ipc.Message, error) {
	const continuation = 0xffffffff
	word, err := m.read(4)
	if err == nil && binary.LittleEndian.Uint32(word) == continuation {
		word, err = m.read(4)
	}
	size := binary.LittleEndian.Uint32(word)
	switch {
	case err != nil:
		return nil, err
	case size > maxMetadata:
		return nil, errCorrupt
	case size == 0:
		if n, err := m.Read(word); n > 0 {
			return nil, errors.New("it goes on after its end marker: give each stream a file of its own")
		} else if err != nil {
			return nil, err
		}
		return nil, io.EOF
	}
	metadata, err := m.read(int(size))
	if err != nil {
		return nil, err
	}
	root, c := rootTable(metadata), checker{len(metadata)}
	if root.GetByteSlot(slot(messageKind), 0) == schemaMessage {
		if !c.schema(child(root, messageHeader)) {
			return nil, errCorrupt
		}
		metadata = m.decimals.hide(child(root, messageHeader))
	}
	body, err := m.read(int(root.GetInt64Slot(slot(messageBodyLength), 0)))
	if err != nil {
		return nil, err
	}
	return ipc.NewMessage(memory.NewBufferBytes(metadata), memory.NewBufferBytes(body)), nil
}

func slot(field int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*field) }

func rootTable(b []byte) *flatbuffers.Table {
	return &flatbuffers.Table{Bytes: b, Pos: flatbuffers.GetUOffsetT(b)}
}

func child(t *flatbuffers.Table, field int) *flatbuffers.Table {
	return &flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(t.Pos + flatbuffers.UOffsetT(t.Offset(slot(field))))}
}

// A checker makes sure that a flatbuffer's vectors have no more elements in all
// than it has bytes. Field numbers are those of Arrow's Schema.fbs and File.fbs.
type checker struct{ room int }

// vector returns a vector's length, or -1 if there is no room for it.
func (c *checker) vector(t *flatbuffers.Table, field int) int {
	offset := flatbuffers.UOffsetT(t.Offset(slot(field)))
	if offset == 0 {
		return 0
	}
	n := t.VectorLen(offset)
	c.room -= n
	if c.room < 0 {
		return -1
	}
	return n
}

func (c *checker) schema(t *flatbuffers.Table) bool { return c.vector(t, 2) >= 0 && c.fields(t, 1, 0) }

func (c *checker) fields(t *flatbuffers.Table, field, depth int) bool {
	n := c.vector(t, field)
	for i := range n {
		at := t.Vector(flatbuffers.UOffsetT(t.Offset(slot(field)))) + flatbuffers.UOffsetT(4*i)
		inner := &flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(at)}
		if depth > 64 || c.vector(inner, 6) < 0 || !c.fields(inner, 5, depth+1) {
			return false
		}
	}
	return n >= 0
}
