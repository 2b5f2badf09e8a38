package dedup

import "github.com/minwise/minwise/internal/result/table"

// The tables of a result, beside those that every kind has.
const (
	PairsTable    = "pairs"
	SketchesTable = "sketches"
)

// A Document is the columns that deduplication adds to documents/.
type Document struct {
	ClusterSize int64

	HasDuplicate   bool
	DuplicateOf    []byte
	DuplicateOfDoc int64
	InEarlier      bool
	DuplicateIn    []byte
	HasSimilarity  bool
	Similarity     float64
}

// Columns implements table.Row.
func (d *Document) Columns() []table.Column {
	return []table.Column{
		table.Text("duplicate_of", &d.DuplicateOf).NullUnless(&d.HasDuplicate),
		table.Int("duplicate_of_doc", &d.DuplicateOfDoc).NullUnless(&d.HasDuplicate),
		table.Text("duplicate_in", &d.DuplicateIn).NullUnless(&d.InEarlier),
		table.Float("similarity", &d.Similarity).NullUnless(&d.HasSimilarity),
		table.Int("cluster_size", &d.ClusterSize),
	}
}

// A Pair is a row of pairs/.
type Pair struct {
	DocA, DocB int64
	IDA, IDB   []byte
	Similarity float64
	InEarlier  bool
	AIn        []byte
}

// Columns implements table.Row.
func (p *Pair) Columns() []table.Column {
	return []table.Column{
		table.Int("doc_a", &p.DocA),
		table.Int("doc_b", &p.DocB),
		table.Text("id_a", &p.IDA),
		table.Text("id_b", &p.IDB),
		table.Float("similarity", &p.Similarity),
		table.Text("a_in", &p.AIn).NullUnless(&p.InEarlier),
	}
}
