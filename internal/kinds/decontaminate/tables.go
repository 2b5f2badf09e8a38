package decontaminate

import "github.com/minwise/minwise/internal/result/table"

// The tables of a result, beside those that every kind has.
const (
	HitsTable  = "hits"
	ItemsTable = "items"
)

// A Document is the column that decontaminating adds to documents/.
type Document struct{ Hits int64 }

// Columns implements table.Row.
func (d *Document) Columns() []table.Column { return []table.Column{table.Int("hits", &d.Hits)} }

// A Hit is a row of hits/.
type Hit struct {
	Doc                 int64
	ID, Benchmark, Item []byte
	Coverage            float64
	Start, End          int64
	// KnowsAnswer is false if the item has no answer to look for.
	KnowsAnswer, HasAnswer bool
}

// Columns implements table.Row.
func (h *Hit) Columns() []table.Column {
	return []table.Column{
		table.Int("doc", &h.Doc),
		table.Text("id", &h.ID),
		table.Text("benchmark", &h.Benchmark),
		table.Text("item", &h.Item),
		table.Float("coverage", &h.Coverage),
		table.Int("start", &h.Start),
		table.Int("end", &h.End),
		table.Bool("has_answer", &h.HasAnswer).NullUnless(&h.KnowsAnswer),
	}
}

// The states of an ItemRow.
const (
	ItemClean    = "clean"
	ItemFound    = "found"
	ItemTooShort = "too_short"
)

// An ItemRow is a row of items/.
type ItemRow struct {
	Benchmark, Item, State []byte
	Documents              int64
	BestCoverage           float64
}

// Columns implements table.Row.
func (i *ItemRow) Columns() []table.Column {
	return []table.Column{
		table.Text("benchmark", &i.Benchmark),
		table.Text("item", &i.Item),
		table.Text("state", &i.State),
		table.Int("documents", &i.Documents),
		table.Float("best_coverage", &i.BestCoverage),
	}
}
