package arrowio

import (
	"encoding/binary"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"
)

// A mender passes on what Arrow writes, and corrects the metadata of its messages: it puts the
// narrow decimals back into the schema, and drops the counts of buffers that are not a batch's own.
type mender struct {
	to       io.Writer
	decimals Decimals
	// passing is how many bytes are not metadata, and head holds the metadata that is not yet whole.
	passing int64
	head    []byte
	// leaked is how many counts the next batch has from the dictionaries before it.
	leaked int
	// growth is how many bytes were added.
	growth int
}

// Mending returns the writer to which an ipc.Writer should write a copy that has these decimals.
func (d Decimals) Mending(stream io.Writer) io.Writer { return &mender{to: stream, decimals: d} }

// prefixSize is that of a message's continuation marker and length.
const prefixSize = 8

func (m *mender) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		out := rest[:min(int64(len(rest)), m.passing)]
		m.passing -= int64(len(out))
		rest = rest[len(out):]
		if len(out) == 0 {
			n := min(len(rest), m.headSize()-len(m.head))
			m.head, rest = append(m.head, rest[:n]...), rest[n:]
			if len(m.head) < m.headSize() {
				continue
			}
			out = m.mend()
		}
		if _, err := m.to.Write(out); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (m *mender) headSize() int {
	if len(m.head) < prefixSize {
		return prefixSize
	}
	return prefixSize + int(binary.LittleEndian.Uint32(m.head[4:]))
}

// mend takes the metadata of a message, which is now whole.
func (m *mender) mend() []byte {
	head := m.head
	m.head = nil
	if len(head) == prefixSize {
		m.passing = 1 << 62 // only a footer follows the end marker
		return head
	}
	const dictionaryData = 1
	message := rootTable(head[prefixSize:])
	m.passing = message.GetInt64Slot(slot(messageBodyLength), 0)
	switch header := child(message, messageHeader); message.GetByteSlot(slot(messageKind), 0) {
	case schemaMessage:
		restored := m.decimals.restore(header)
		m.growth = len(restored) - len(message.Bytes)
		return append(binary.LittleEndian.AppendUint32(head[:4], uint32(len(restored))), restored...)
	case dictionaryMessage:
		m.leaked = dropCounts(child(header, dictionaryData), m.leaked)
	default:
		dropCounts(header, m.leaked)
		m.leaked = 0
	}
	return head
}

// dropCounts removes the first of a batch's counts of view buffers, and returns how many it had.
// Arrow's encoder does not clear them between a batch and the dictionaries that it writes first.
func dropCounts(batch *flatbuffers.Table, n int) int {
	const variadicBufferCounts, countSize = 4, 8
	offset := flatbuffers.UOffsetT(batch.Offset(slot(variadicBufferCounts)))
	if offset == 0 {
		return 0
	}
	length, link := batch.VectorLen(offset), batch.Pos+offset
	batch.MutateUOffsetT(link, batch.GetUOffsetT(link)+flatbuffers.UOffsetT(n*countSize))
	batch.MutateUint32(batch.Indirect(link), uint32(length-n))
	return length
}
