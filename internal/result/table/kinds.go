package table

// A TrimmedDocument is a row of documents/ after trimming.
type TrimmedDocument struct {
	DocumentHead
	TokensCut int64
}

func (d *TrimmedDocument) columns() []Column {
	return d.columnsWith(Column{name: "tokens_cut", number: &d.TokensCut})
}

// A Cut is a row of cuts/.
type Cut struct {
	Doc                int64
	ID                 []byte
	Start, End, Tokens int64
	EarlierDoc         int64
	EarlierID          []byte
}

func (c *Cut) columns() []Column {
	return []Column{
		{name: "doc", number: &c.Doc},
		{name: "id", text: &c.ID},
		{name: "start", number: &c.Start},
		{name: "end", number: &c.End},
		{name: "tokens", number: &c.Tokens},
		{name: "earlier_doc", number: &c.EarlierDoc},
		{name: "earlier_id", text: &c.EarlierID},
	}
}

// A SearchedDocument is a row of documents/ after decontamination.
type SearchedDocument struct {
	DocumentHead
	Hits int64
}

func (d *SearchedDocument) columns() []Column {
	return d.columnsWith(Column{name: "hits", number: &d.Hits})
}

// A Hit is a row of hits/.
type Hit struct {
	Doc                 int64
	ID, Benchmark, Item []byte
	Coverage            float64
	Start, End          int64
	// KnowsAnswer is false if the item has no answer to look for.
	KnowsAnswer, HasAnswer bool
}

func (h *Hit) columns() []Column {
	return []Column{
		{name: "doc", number: &h.Doc},
		{name: "id", text: &h.ID},
		{name: "benchmark", text: &h.Benchmark},
		{name: "item", text: &h.Item},
		{name: "coverage", real: &h.Coverage},
		{name: "start", number: &h.Start},
		{name: "end", number: &h.End},
		{name: "has_answer", truth: &h.HasAnswer, valid: &h.KnowsAnswer},
	}
}

// The states of an Item.
const (
	ItemClean    = "clean"
	ItemFound    = "found"
	ItemTooShort = "too_short"
)

// An Item is a row of items/.
type Item struct {
	Benchmark, Item, State []byte
	Documents              int64
	BestCoverage           float64
}

func (i *Item) columns() []Column {
	return []Column{
		{name: "benchmark", text: &i.Benchmark},
		{name: "item", text: &i.Item},
		{name: "state", text: &i.State},
		{name: "documents", number: &i.Documents},
		{name: "best_coverage", real: &i.BestCoverage},
	}
}
