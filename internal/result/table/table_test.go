package table_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/table"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

type sample struct {
	number      int64
	real        float64
	truth       bool
	text, maybe []byte
	hasMaybe    bool
}

func (s *sample) Columns() []table.Column {
	return []table.Column{
		table.Int("number", &s.number), table.Float("real", &s.real), table.Bool("truth", &s.truth),
		table.Text("text", &s.text), table.Text("maybe", &s.maybe).NullUnless(&s.hasMaybe),
	}
}

func (s *sample) String() string {
	return fmt.Sprintf("%d %v %v %q %q %v", s.number, s.real, s.truth, s.text, s.maybe, s.hasMaybe)
}

var samples = []sample{
	{-1 << 62, 1, true, []byte("=SUM(A1), \"quoted\"\n日本"), []byte("'x"), true},
	{0, 0.1 + 0.2, false, nil, nil, false},
}

func write(t *testing.T, format string) string {
	t.Helper()
	var file bytes.Buffer
	var row sample
	w, err := table.NewWriter(format, &file, &row)
	Must(t, err)
	for _, row = range samples {
		Must(t, w.Write())
	}
	Must(t, w.Close())
	return Write(t, t.TempDir()+"/part."+format, file.Bytes())
}

func eachFormat(t *testing.T, test func(t *testing.T, read func(table.Row, func()) error)) {
	for _, format := range []string{job.FormatArrow, job.FormatParquet, job.FormatJSONL, job.FormatCSV} {
		t.Run(format, func(t *testing.T) {
			test(t, func(row table.Row, visit func()) error {
				return table.ReadAll(t.Context(), Store(t), format, []string{write(t, format)}, row, func() error {
					visit()
					return nil
				})
			})
		})
	}
}

func TestRowsComeBackAsTheyWere(t *testing.T) {
	eachFormat(t, func(t *testing.T, read func(table.Row, func()) error) {
		var row sample
		var got []string
		Must(t, read(&row, func() { got = append(got, row.String()) }))
		if want := []string{samples[0].String(), samples[1].String()}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestColumnsAreFoundByName(t *testing.T) {
	eachFormat(t, func(t *testing.T, read func(table.Row, func()) error) {
		var truth bool
		var got []any
		absent, hasAbsent := int64(5), true
		columns := table.Columns{table.Int("absent", &absent).NullUnless(&hasAbsent), table.Bool("truth", &truth)}
		Must(t, read(columns, func() { got = append(got, absent, hasAbsent, truth) }))
		if fmt.Sprint(got) != "[0 false true 0 false false]" {
			t.Error(got)
		}
		WantError(t, read(table.Columns{table.Int("absent", &absent)}, func() {}), "no column absent")
	})
}

func TestValuesTravelBetweenTasks(t *testing.T) {
	var row sample
	for _, want := range samples {
		carried := table.Nullable(&want)
		carried.SetValues(shuffle.Fields(table.Join(&want).AppendValues(nil)))
		table.Join(&row).SetValues(shuffle.Fields(carried.AppendValues(nil)))
		if row.String() != want.String() {
			t.Errorf("got %s, want %s", &row, &want)
		}
	}
}

// Arrow's writer deals with nulls, bits and UTF-8 a batch at a time.
func TestArrowAgreesWithJSONOverManyBatches(t *testing.T) {
	texts := []string{"", "plain", "日本", "\xe6\x97", "\xa5", "a\xffb", strings.Repeat("long ", 300)}
	var tables [2][]string
	for i, format := range []string{job.FormatArrow, job.FormatJSONL} {
		rng := rand.New(rand.NewPCG(1, 1))
		var file bytes.Buffer
		var row sample
		columns := table.Join(&row, table.Columns{table.Int("optional", &row.number).NullUnless(&row.hasMaybe)})
		w, err := table.NewWriter(format, &file, columns)
		Must(t, err)
		for n := range 30_001 {
			// The first batch has only two halves of a character, which are valid together.
			text := texts[3+n%2]
			if n >= 10_000 {
				text = texts[rng.IntN(len(texts))]
			}
			row = sample{rng.Int64(), rng.Float64(), rng.IntN(2) == 0, []byte(text), []byte("x"), rng.IntN(3) == 0}
			Must(t, w.Write())
		}
		Must(t, w.Close())
		var optional int64
		columns = table.Join(&row, table.Columns{table.Int("optional", &optional).NullUnless(new(bool))})
		Must(t, table.ReadAll(t.Context(), Store(t), format, []string{Write(t, t.TempDir()+"/part", file.Bytes())}, columns, func() error {
			tables[i] = append(tables[i], fmt.Sprint(&row, optional))
			return nil
		}))
	}
	if !slices.Equal(tables[0], tables[1]) || len(tables[0]) != 30_001 {
		t.Errorf("Arrow has %d rows, and JSON %d others", len(tables[0]), len(tables[1]))
	}
}
