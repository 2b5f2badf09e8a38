package csv

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// passHeader copies the current row, which is a header.
func (t *table) passHeader(raw []byte) error {
	if t.Out != nil && t.Spec.Annotate {
		raw = scan.ApplyEdits(raw, []scan.Edit{t.annotation(scan.SizeField)})
	}
	return t.Between(raw)
}

// edit applies the verdict to the current row, and leaves all its other bytes as they are.
func (t *table) edit(raw []byte) ([]byte, error) {
	if !t.isWhole(&t.row) {
		return nil, fmt.Errorf("record %d does not have the header's number of cells", t.Row)
	}
	var edits []scan.Edit
	t.fields.EachCut(t, t.Verdict.Cuts, func(column, _ int, within []scan.Span) {
		c, gap := t.row.cells[column], byte('\n')
		// A line break would need quotes, which the readers of such a table may take for text.
		if !c.quoted && t.dialect.oftenUnquoted() {
			gap = ' '
		}
		left := scan.AppendCut(nil, c.text, within, gap)
		edits = append(edits, scan.Edit{Start: c.start, End: c.end, With: t.row.appendCell(nil, left, c)})
	})
	if t.Spec.Annotate {
		edits = append(edits, t.annotation(strconv.FormatInt(t.Verdict.ClusterSize, 10)))
	}
	return scan.ApplyEdits(raw, edits), nil
}

// annotation puts a value in the column of cluster sizes, which is added after the last
// if the table lacks it.
func (t *table) annotation(value string) scan.Edit {
	cells := t.row.cells
	if i := slices.Index(t.names, scan.SizeField); i >= 0 {
		return scan.Edit{Start: cells[i].start, End: cells[i].end, With: []byte(value)}
	}
	have := min(len(cells), len(t.names))
	delimiters := bytes.Repeat([]byte{t.dialect.delimiter}, len(t.names)-have+1)
	end := cells[have-1].end
	return scan.Edit{Start: end, End: end, With: append(delimiters, value...)}
}
