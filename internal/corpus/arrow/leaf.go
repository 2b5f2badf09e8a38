package arrow

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// A leaf is a column, or what a column holds within structs and lists at any depth.
type leaf struct {
	scan.Column
	// place has the column's index, and the child to take at each level below it. A list's is 0.
	place        []int
	kind         arrow.DataType
	inDictionary bool
	// unit is what 1 stands for, if the leaf's integers are decimals with that many digits after the point.
	unit   *big.Rat
	digits int

	// values and cells are those of the current row. A null has no cell of use.
	values []scan.Value
	cells  []cell
}

type cell struct {
	array arrow.Array
	index int
}

// appendLeaves appends the leaves at or below l.
func appendLeaves(leaves []leaf, l leaf) []leaf {
	switch kind := l.kind.(type) {
	case *arrow.StructType:
		for i, field := range kind.Fields() {
			inner := l
			inner.Name += "." + field.Name
			inner.place, inner.kind = append(slices.Clone(l.place), i), field.Type
			leaves = appendLeaves(leaves, inner)
		}
		return leaves
	case *arrow.ListType, *arrow.LargeListType, *arrow.FixedSizeListType, *arrow.ListViewType, *arrow.LargeListViewType:
		l.place, l.kind = append(slices.Clone(l.place), 0), kind.(arrow.ListLikeType).Elem()
		l.Lists = append(slices.Clone(l.Lists), len(l.Name))
		return appendLeaves(leaves, l)
	case *arrow.DictionaryType:
		l.kind, l.inDictionary = kind.ValueType, true
	}
	_, isBinary := l.kind.(arrow.BinaryDataType)
	l.Type, l.IsText, l.IsBool = l.kind.String(), isBinary || l.kind.ID() == arrow.NULL, l.kind.ID() == arrow.BOOL
	return append(leaves, l)
}

// moveTo gathers the values of a row.
func (l *leaf) moveTo(batch arrow.Record, row int) {
	l.values, l.cells = l.values[:0], l.cells[:0]
	l.gather(cell{batch.Column(l.place[0]), row}, l.place[1:], scan.Position{}, 0)
}

// gather goes down from a cell that lies within depth lists.
func (l *leaf) gather(c cell, place []int, at scan.Position, depth int) {
	before := len(l.values)
	isNull := c.array.IsNull(c.index) || l.kind.ID() == arrow.NULL && len(place) == 0
	switch outer := c.array.(type) {
	case *array.Dictionary:
		if !isNull {
			l.gather(cell{outer.Dictionary(), outer.GetValueIndex(c.index)}, place, at, depth)
		}
	case *array.Struct:
		if !isNull && len(place) > 0 {
			l.gather(cell{outer.Field(place[0]), c.index}, place[1:], at, depth)
		}
	case array.ListLike:
		if !isNull && len(place) > 0 {
			l.gatherList(outer, c.index, place, at, depth)
		}
	}
	if len(l.values) == before {
		l.values = append(l.values, scan.Value{At: at, Null: isNull || len(place) > 0})
		l.cells = append(l.cells, c)
	}
}

func (l *leaf) gatherList(lists array.ListLike, index int, place []int, at scan.Position, depth int) {
	start, end := lists.ValueOffsets(index)
	if start < 0 || end > int64(lists.ListValues().Len()) {
		panic("a list lies outside its values")
	}
	for element := start; element < end; element++ {
		if depth < len(at) {
			at[depth] = int32(element - start)
		}
		l.gather(cell{lists.ListValues(), int(element)}, place[1:], at, depth+1)
	}
}

// bytesOf returns a value of a string or binary type, without a copy.
func bytesOf(column arrow.Array, i int) (text []byte, ok bool) {
	switch values := column.(type) {
	case interface{ Value(int) string }:
		value := values.Value(i)
		return unsafe.Slice(unsafe.StringData(value), len(value)), true
	case *array.FixedSizeBinary:
		return fmt.Appendf(nil, "%x", values.Value(i)), true
	case interface{ Value(int) []byte }:
		return slices.Clip(values.Value(i)), true
	}
	return nil, false
}

// Values implements scan.Row.
func (r *reader) Values(column int) []scan.Value { return r.leaves[column].values }

// Text implements scan.Row.
func (r *reader) Text(column, value int) []byte {
	l := &r.leaves[column]
	c := l.cells[value]
	if text, ok := bytesOf(c.array, c.index); ok {
		return text
	}
	if floats, ok := c.array.(*array.Float64); ok {
		return strconv.AppendFloat(nil, floats.Value(c.index), 'f', -1, 64)
	}
	text := c.array.ValueStr(c.index)
	if l.unit != nil {
		number, _ := new(big.Rat).SetString(text) // it is an integer
		text = number.Mul(number, l.unit).FloatString(l.digits)
	}
	return []byte(text)
}

// Key implements scan.Row.
func (r *reader) Key(column, value, rule int) (scan.Key, error) {
	c, key := r.leaves[column].cells[value], scan.Key{Known: true}
	switch values := c.array.(type) {
	case *array.Timestamp:
		key.Value = scan.Seconds(values.Value(c.index).ToTime(values.DataType().(*arrow.TimestampType).Unit))
	case *array.Date32:
		key.Value = float64(values.Value(c.index)) * scan.DaySeconds
	case *array.Date64:
		key.Value = float64(values.Value(c.index)) / 1e3
	default:
		if text, isText := bytesOf(c.array, c.index); isText {
			return r.ParseKey(rule, text, false)
		}
		return r.ParseNumberKey(rule, r.Text(column, value))
	}
	return key, nil
}
