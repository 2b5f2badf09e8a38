package arrowio

import (
	"encoding/binary"
	"fmt"
	"slices"

	flatbuffers "github.com/google/flatbuffers/go"
)

// This version of Arrow refuses the decimals of 32 and 64 bits. They are stored as integers are,
// so it is shown a schema with integers, and a copy's schema gets the decimals back.

// A Decimal is the type of such a field.
type Decimal struct{ Precision, Scale, Bits int32 }

// Decimals holds those of a schema, by the place of their fields.
type Decimals map[string]Decimal

// At takes the index of a column, and of the child at each level below it.
func (d Decimals) At(place []int) (Decimal, bool) {
	found, ok := d[fmt.Sprint(place)]
	return found, ok
}

// These numbers are those of Arrow's Schema.fbs.
const (
	intType, decimalType                    = 2, 7
	schemaFields                            = 1
	fieldTypeKind, fieldType, fieldChildren = 2, 3, 5
)

// eachField visits the fields in a vector of a table, and those below them.
func eachField(t *flatbuffers.Table, vector int, above []int, visit func(place []int, field *flatbuffers.Table)) {
	offset := flatbuffers.UOffsetT(t.Offset(slot(vector)))
	if offset == 0 {
		return
	}
	for i := range t.VectorLen(offset) {
		field := &flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(t.Vector(offset) + flatbuffers.UOffsetT(4*i))}
		place := append(slices.Clip(above), i)
		visit(place, field)
		eachField(field, fieldChildren, place, visit)
	}
}

// hide returns the flatbuffer that holds a schema with integers for its narrow decimals, and adds those to d.
func (d Decimals) hide(schema *flatbuffers.Table) []byte {
	buffer := slices.Clone(schema.Bytes)
	eachField(schema, schemaFields, nil, func(place []int, field *flatbuffers.Table) {
		if field.GetByteSlot(slot(fieldTypeKind), 0) != decimalType {
			return
		}
		kind := child(field, fieldType)
		found := Decimal{kind.GetInt32Slot(slot(0), 0), kind.GetInt32Slot(slot(1), 0), kind.GetInt32Slot(slot(2), 128)}
		if found.Bits == 32 || found.Bits == 64 {
			const signed = 1
			d[fmt.Sprint(place)] = found
			buffer = setType(buffer, field, intType, found.Bits, signed)
		}
	})
	return buffer
}

// restore undoes hide in another flatbuffer.
func (d Decimals) restore(schema *flatbuffers.Table) []byte {
	buffer := slices.Clone(schema.Bytes)
	eachField(schema, schemaFields, nil, func(place []int, field *flatbuffers.Table) {
		if found, ok := d.At(place); ok {
			buffer = setType(buffer, field, decimalType, found.Precision, found.Scale, found.Bits)
		}
	})
	return buffer
}

// setType appends a table of values to a flatbuffer, and makes it a field's type. It leaves the
// size a multiple of 8.
func setType(buffer []byte, field *flatbuffers.Table, kind byte, values ...int32) []byte {
	order := binary.LittleEndian
	buffer = padded(buffer)
	vtable := len(buffer)
	buffer = order.AppendUint16(buffer, uint16(4+2*len(values)))
	buffer = order.AppendUint16(buffer, uint16(4+4*len(values)))
	for i := range values {
		buffer = order.AppendUint16(buffer, uint16(4+4*i))
	}
	buffer = padded(buffer)
	table := len(buffer)
	buffer = order.AppendUint32(buffer, uint32(table-vtable))
	for _, v := range values {
		buffer = order.AppendUint32(buffer, uint32(v))
	}
	buffer[int(field.Pos)+int(field.Offset(slot(fieldTypeKind)))] = kind
	link := int(field.Pos) + int(field.Offset(slot(fieldType)))
	order.PutUint32(buffer[link:], uint32(table-link))
	return padded(buffer)
}

func padded(buffer []byte) []byte { return append(buffer, make([]byte, -len(buffer)&7)...) }
