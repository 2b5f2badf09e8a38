package arrow

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// A leaf is a column, or what a column holds within structs and lists at any depth.
type leaf struct {
	name   string
	column int
	// path has the child to take at each level below the column. A list's is 0.
	path         []int
	kind         arrow.DataType
	inList       bool
	inDictionary bool
}

// appendLeaves appends the leaves at or below l.
func appendLeaves(leaves []*leaf, l leaf) []*leaf {
	switch kind := l.kind.(type) {
	case *arrow.StructType:
		for i, field := range kind.Fields() {
			inner := l
			inner.name += "." + field.Name
			inner.path, inner.kind = append(slices.Clone(l.path), i), field.Type
			leaves = appendLeaves(leaves, inner)
		}
		return leaves
	case *arrow.ListType, *arrow.LargeListType, *arrow.FixedSizeListType:
		l.path, l.kind = append(slices.Clone(l.path), 0), kind.(arrow.ListLikeType).Elem()
		l.inList = true
		return appendLeaves(leaves, l)
	case *arrow.DictionaryType:
		l.kind, l.inDictionary = kind.ValueType, true
	}
	return append(leaves, &l)
}

func (l *leaf) holdsText() bool {
	_, isText := l.kind.(arrow.BinaryDataType)
	return isText || l.kind.ID() == arrow.NULL
}

// each visits the values of a row that are not null. A nil leaf has none.
func (l *leaf) each(batch arrow.Record, row int, visit func(values arrow.Array, i int)) {
	if l != nil && l.kind.ID() != arrow.NULL {
		eachValue(batch.Column(l.column), row, l.path, visit)
	}
}

func eachValue(values arrow.Array, i int, path []int, visit func(arrow.Array, int)) {
	if values.IsNull(i) {
		return
	}
	if dictionary, ok := values.(*array.Dictionary); ok {
		eachValue(dictionary.Dictionary(), dictionary.GetValueIndex(i), path, visit)
		return
	}
	if len(path) == 0 {
		visit(values, i)
		return
	}
	switch outer := values.(type) {
	case *array.Struct:
		eachValue(outer.Field(path[0]), i, path[1:], visit)
	case array.ListLike:
		start, end := outer.ValueOffsets(i)
		if start < 0 || end > int64(outer.ListValues().Len()) {
			panic("a list lies outside its values")
		}
		for element := start; element < end; element++ {
			eachValue(outer.ListValues(), int(element), path[1:], visit)
		}
	}
}

// appendText appends a value, and reports whether it is of a string or binary type.
func appendText(dst []byte, column arrow.Array, row int) ([]byte, bool) {
	switch values := column.(type) {
	case interface{ Value(int) string }:
		return append(dst, values.Value(row)...), true
	case *array.FixedSizeBinary:
		return fmt.Appendf(dst, "%x", values.Value(row)), true
	case interface{ Value(int) []byte }:
		return append(dst, values.Value(row)...), true
	case *array.Float64:
		return strconv.AppendFloat(dst, values.Value(row), 'f', -1, 64), false
	}
	return append(dst, column.ValueStr(row)...), false
}

func setKey(s *scan.Scan, r *scan.Record, column arrow.Array, row int) error {
	switch values := column.(type) {
	case *array.Timestamp:
		r.Key = scan.Seconds(values.Value(row).ToTime(values.DataType().(*arrow.TimestampType).Unit))
	case *array.Date32:
		r.Key = float64(values.Value(row)) * scan.DaySeconds
	case *array.Date64:
		r.Key = float64(values.Value(row)) / 1e3
	default:
		text, isText := appendText(nil, column, row)
		if isText {
			return s.SetKey(r, text, false)
		}
		return s.SetNumberKey(r, string(text))
	}
	r.HasKey = true
	return nil
}
