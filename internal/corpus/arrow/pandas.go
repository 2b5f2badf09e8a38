package arrow

import (
	"encoding/json"
	"slices"
)

// PandasKey is that of the metadata in which pandas describes a frame.
const PandasKey = "pandas"

// A RowIndex is an index of pandas that a file holds only as a range. Without some of its rows,
// the others would be numbered anew, so a copy holds the index as a column.
type RowIndex struct {
	Column      string
	Start, Step int64
	// Metadata describes the frame with that column.
	Metadata string
}

// Of returns the index of a row, which counts from 0.
func (x *RowIndex) Of(row int64) int64 { return x.Start + row*x.Step }

// FindRowIndex returns nil unless the metadata has a range that says more than a row's place.
func FindRowIndex(metadata string, columns []string) *RowIndex {
	var frame map[string]json.RawMessage
	var described []json.RawMessage
	var ranges []struct {
		Kind        string
		Name        any
		Start, Step int64
	}
	if json.Unmarshal([]byte(metadata), &frame) != nil || json.Unmarshal(frame["index_columns"], &ranges) != nil ||
		json.Unmarshal(frame["columns"], &described) != nil || len(ranges) != 1 {
		return nil
	}
	r := ranges[0]
	if r.Kind != "range" || r.Name == nil && r.Start == 0 && r.Step == 1 {
		return nil
	}
	column, _ := r.Name.(string)
	if column == "" || slices.Contains(columns, column) {
		column = "__index_level_0__"
	}
	if slices.Contains(columns, column) {
		return nil
	}
	description := map[string]any{"name": r.Name, "field_name": column, "pandas_type": "int64", "numpy_type": "int64", "metadata": nil}
	frame["columns"], frame["index_columns"] = marshal(append(described, marshal(description))), marshal([]string{column})
	return &RowIndex{column, r.Start, r.Step, string(marshal(frame))}
}

func marshal(decoded any) json.RawMessage {
	data, _ := json.Marshal(decoded) // it came from JSON
	return data
}
