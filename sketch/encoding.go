package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
)

// An envelope frames a stored summary. In little-endian order it holds a four-byte
// magic, a version byte, k and a count as uint32, a body, and a CRC-32C of all that.
type envelope struct {
	magic   string
	version byte
	name    string // what errors call the content
}

const (
	headerBytes   = 4 + 1 + 4 + 4
	checksumBytes = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (e envelope) appendHeader(dst []byte, k, count int) []byte {
	dst = append(append(dst, e.magic...), e.version)
	dst = binary.LittleEndian.AppendUint32(dst, uint32(k))
	return binary.LittleEndian.AppendUint32(dst, uint32(count))
}

// seal appends the checksum of dst[start:].
func seal(dst []byte, start int) []byte {
	return binary.LittleEndian.AppendUint32(dst, crc32.Checksum(dst[start:], castagnoli))
}

// open checks the frame, and that k is in range and count at most k+1.
func (e envelope) open(data []byte) (k, count int, body []byte, err error) {
	if len(data) <= len(e.magic) || string(data[:len(e.magic)]) != e.magic {
		return 0, 0, nil, errors.New("not a " + e.name)
	}
	if version := data[len(e.magic)]; version > e.version {
		return 0, 0, nil, fmt.Errorf("%s has format version %d, and this minwise reads up to %d: upgrade minwise", e.name, version, e.version)
	} else if version == 0 {
		return 0, 0, nil, e.damaged("it has no version")
	}
	end := len(data) - checksumBytes
	if end < headerBytes || binary.LittleEndian.Uint32(data[end:]) != crc32.Checksum(data[:end], castagnoli) {
		return 0, 0, nil, e.damaged("its checksum does not match")
	}
	storedK, storedCount := binary.LittleEndian.Uint32(data[5:]), binary.LittleEndian.Uint32(data[9:])
	if storedK < 1 || storedK > MaxBottomK || storedCount > storedK+1 {
		return 0, 0, nil, e.damaged("its sizes are out of range")
	}
	return int(storedK), int(storedCount), data[headerBytes:end], nil
}

func (e envelope) damaged(why string) error { return fmt.Errorf("%s is damaged: %s", e.name, why) }

// The body of a bottom-k summary is its hashes in increasing order.
var bottomKEnvelope = envelope{"mwbk", 1, "bottom-k summary"}

// MarshalBinary encodes the summary in at most 8k+25 bytes. Summaries of the same
// set and k have the same bytes.
func (b *BottomK) MarshalBinary() ([]byte, error) {
	if b.k == 0 {
		return nil, errors.New("cannot encode a BottomK that did not come from NewBottomK")
	}
	values := b.least()
	data := make([]byte, 0, headerBytes+8*len(values)+checksumBytes)
	data = bottomKEnvelope.appendHeader(data, b.k, len(values))
	for _, x := range values {
		data = binary.LittleEndian.AppendUint64(data, x)
	}
	return seal(data, 0), nil
}

// UnmarshalBinary replaces b with an encoded summary. It refuses damaged bytes and
// newer formats, and then leaves b as it was.
func (b *BottomK) UnmarshalBinary(data []byte) error {
	k, count, body, err := bottomKEnvelope.open(data)
	if err != nil {
		return err
	}
	if len(body) != 8*count {
		return bottomKEnvelope.damaged("its length does not match its count")
	}
	values := make([]uint64, count)
	for i := range values {
		values[i] = binary.LittleEndian.Uint64(body[8*i:])
		if i > 0 && values[i] <= values[i-1] {
			return bottomKEnvelope.damaged("its hashes are out of order")
		}
	}
	*b = BottomK{k: k, values: values, limit: math.MaxUint64}
	if count > k {
		b.limit = values[k]
	}
	return nil
}
