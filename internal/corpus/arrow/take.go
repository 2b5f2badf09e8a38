package arrow

import (
	"math"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// An extent is a run of rows.
type extent struct{ start, end int64 }

// appendRun joins a run to the last one if they touch.
func appendRun(runs []extent, start, end int64) []extent {
	if n := len(runs); n > 0 && runs[n-1].end == start {
		runs[n-1].end = end
		return runs
	}
	return append(runs, extent{start, end})
}

func eachIndex(runs []extent, visit func(i int)) {
	for _, run := range runs {
		for i := run.start; i < run.end; i++ {
			visit(int(i))
		}
	}
}

// takeRuns copies runs of an array. It goes down into nested ones itself, because Arrow would
// join slices of views by copying all their buffers, with the removed text, once for each run.
func takeRuns(column arrow.Array, runs []extent) (arrow.Array, error) {
	switch values := column.(type) {
	case *array.StringView, *array.BinaryView:
		return rebuildTexts(column, runs, nil), nil
	case *array.Dictionary:
		// A file allows one dictionary for all its batches.
		indices, err := takeRuns(values.Indices(), runs)
		if err != nil {
			return nil, err
		}
		return array.NewDictionaryArray(values.DataType(), indices, values.Dictionary()), nil
	case *array.Struct:
		children := make([]arrow.ArrayData, values.NumField())
		for i := range children {
			child, err := takeRuns(values.Field(i), runs)
			if err != nil {
				return nil, err
			}
			children[i] = child.Data()
		}
		return assemble(column, runs, nil, children), nil
	case array.ListLike:
		return takeLists(values, runs)
	}
	parts := []arrow.Array{array.NewSlice(column, 0, 0)}
	if len(runs) > 0 {
		parts = parts[:0]
	}
	for _, run := range runs {
		parts = append(parts, array.NewSlice(column, run.start, run.end))
	}
	return array.Concatenate(parts, memory.DefaultAllocator)
}

func takeLists(lists array.ListLike, runs []extent) (arrow.Array, error) {
	id := lists.DataType().ID()
	var elements []extent
	offsets, sizes := []int64{0}, []int64{}
	eachIndex(runs, func(i int) {
		var start, end int64
		if lists.IsValid(i) || id == arrow.FIXED_SIZE_LIST {
			start, end = lists.ValueOffsets(i)
			elements = appendRun(elements, start, end)
		}
		offsets = append(offsets, offsets[len(offsets)-1]+end-start)
		sizes = append(sizes, end-start)
	})
	child, err := takeRuns(lists.ListValues(), elements)
	if err != nil {
		return nil, err
	}
	var buffers [][]byte
	switch id {
	case arrow.FIXED_SIZE_LIST:
	case arrow.LARGE_LIST:
		buffers = [][]byte{arrow.GetBytes(offsets)}
	case arrow.LARGE_LIST_VIEW:
		buffers = [][]byte{arrow.GetBytes(offsets[:len(sizes)]), arrow.GetBytes(sizes)}
	case arrow.LIST_VIEW:
		buffers = [][]byte{narrowed(offsets[:len(sizes)]), narrowed(sizes)}
	default:
		buffers = [][]byte{narrowed(offsets)}
	}
	return assemble(lists, runs, buffers, []arrow.ArrayData{child.Data()}), nil
}

func narrowed(wide []int64) []byte {
	narrow := make([]int32, len(wide))
	for i, v := range wide {
		narrow[i] = int32(v)
	}
	return arrow.GetBytes(narrow)
}

// assemble returns an array with the type of another, and the nulls that it has in these runs.
func assemble(like arrow.Array, runs []extent, buffers [][]byte, children []arrow.ArrayData) arrow.Array {
	var validity []byte
	var length, nulls int
	eachIndex(runs, func(i int) {
		if length%8 == 0 {
			validity = append(validity, 0)
		}
		if like.IsValid(i) {
			bitutil.SetBit(validity, length)
		} else {
			nulls++
		}
		length++
	})
	all := []*memory.Buffer{memory.NewBufferBytes(validity)}
	for _, buffer := range buffers {
		all = append(all, memory.NewBufferBytes(buffer))
	}
	return array.MakeFromData(array.NewData(like.DataType(), length, all, children, nulls, 0))
}

// rebuildTexts copies runs of an array of any string or binary type, with changes by index.
func rebuildTexts(texts arrow.Array, runs []extent, changes map[int][]byte) arrow.Array {
	text := func(i int) []byte {
		if changed, ok := changes[i]; ok {
			return changed
		}
		stored, _ := bytesOf(texts, i)
		return stored
	}
	if _, isView := texts.DataType().(arrow.BinaryViewDataType); isView {
		return rebuildViews(texts, runs, text)
	}
	builder := array.NewBuilder(memory.DefaultAllocator, texts.DataType())
	eachIndex(runs, func(i int) {
		if texts.IsNull(i) {
			builder.AppendNull()
		} else {
			builder.(interface{ AppendString(string) }).AppendString(string(text(i)))
		}
	})
	return builder.NewArray()
}

// rebuildViews lets views that shared their bytes go on sharing them.
func rebuildViews(texts arrow.Array, runs []extent, text func(i int) []byte) arrow.Array {
	type source struct {
		first *byte
		size  int
	}
	var views []arrow.ViewHeader
	copied, data := map[source]arrow.ViewHeader{}, [][]byte{nil}
	eachIndex(runs, func(i int) {
		var value []byte
		if texts.IsValid(i) {
			value = text(i)
		}
		from := source{unsafe.SliceData(value), len(value)}
		view, shared := copied[from]
		if !shared {
			view.SetBytes(value)
		}
		if !shared && !view.IsInline() {
			if len(data[len(data)-1])+len(value) > math.MaxInt32 {
				data = append(data, nil)
			}
			last := len(data) - 1
			view.SetIndexOffset(int32(last), int32(len(data[last])))
			data[last] = append(data[last], value...)
			copied[from] = view
		}
		views = append(views, view)
	})
	return assemble(texts, runs, append([][]byte{arrow.ViewHeaderTraits.CastToBytes(views)}, data...), nil)
}
