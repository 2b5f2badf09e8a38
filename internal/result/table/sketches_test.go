package table_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/minwise/minwise/internal/result/table"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
)

func sketchOf(row int64) sketch.MinHash { return slices.Repeat(sketch.MinHash{uint32(row), 7}, 64) }

func TestSketchesAreReadAloneOrAllInTurn(t *testing.T) {
	const rows = 5000 // several batches
	spec, err := job.Spec{Inputs: []string{"in"}, Out: "out", Hashes: 128}.Resolve()
	Must(t, err)
	var file bytes.Buffer
	w, err := table.NewSketchWriter(&file, spec, "model")
	Must(t, err)
	for row := range int64(rows) {
		Must(t, w.Write(row, []byte("id"), sketchOf(row)))
	}
	Must(t, w.Close())

	name, got := Write(t, t.TempDir()+"/part", file.Bytes()), make([]uint32, spec.Hashes)
	for _, step := range []int64{1, 3, 700, rows - 1} {
		r := table.NewSketchReader(t.Context(), Store(t), name, spec)
		for row := int64(0); row < rows; row += step {
			if err := r.Read(row, got); err != nil || !slices.Equal(got, sketchOf(row)) {
				t.Fatalf("row %d starts with %v: %v", row, got[:2], err)
			}
		}
		WantError(t, r.Read(rows, got), name)
		Must(t, r.Close())
	}

	r := table.NewSketchReader(t.Context(), Store(t), Write(t, name, file.Bytes()[:file.Len()/2]), spec)
	defer r.Close()
	WantError(t, r.Read(rows-1, got), name)
}
