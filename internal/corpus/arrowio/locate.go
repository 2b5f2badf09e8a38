package arrowio

import (
	"encoding/binary"

	flatbuffers "github.com/google/flatbuffers/go"
)

// A Placement says where the parts of a message are in its file.
type Placement struct {
	// Rows is 0 for a message that is no batch.
	Rows int64
	// LastBuffer is the offset of a batch's last buffer, which has LastBufferSize bytes.
	LastBuffer, LastBufferSize int64
	// End is the offset of the next message.
	End int64
}

// Locate reads only the metadata of the message at an offset, so that its caller can read single
// values of a batch that is not compressed.
func Locate(read func(offset int64, size int) ([]byte, error), offset int64) (p Placement, err error) {
	defer func() {
		if recover() != nil {
			err = errCorrupt
		}
	}()
	prefix, err := read(offset, prefixSize)
	if err != nil {
		return p, err
	}
	size := binary.LittleEndian.Uint32(prefix[4:])
	if size == 0 || size > maxMetadata {
		return p, errCorrupt
	}
	metadata, err := read(offset+prefixSize, int(size))
	if err != nil {
		return p, err
	}
	const batchMessage, batchRows, batchBuffers, batchCompression, bufferSize = 3, 0, 2, 3, 16
	message, body := rootTable(metadata), offset+prefixSize+int64(size)
	p.End = body + message.GetInt64Slot(slot(messageBodyLength), 0)
	p.LastBuffer = body
	if batch := child(message, messageHeader); message.GetByteSlot(slot(messageKind), 0) == batchMessage {
		buffers := flatbuffers.UOffsetT(batch.Offset(slot(batchBuffers)))
		last := batch.Vector(buffers) + flatbuffers.UOffsetT(bufferSize*(batch.VectorLen(buffers)-1))
		p.Rows, p.LastBuffer, p.LastBufferSize = batch.GetInt64Slot(slot(batchRows), 0), body+batch.GetInt64(last), batch.GetInt64(last+8)
		if batch.Offset(slot(batchCompression)) != 0 {
			return p, errCorrupt
		}
	}
	if p.Rows < 0 || p.LastBuffer < body || p.LastBufferSize < 0 || p.LastBufferSize > p.End-p.LastBuffer {
		return p, errCorrupt
	}
	return p, nil
}
