package table

// The tables that every kind of job has.
const (
	Documents = "documents"
	Rejects   = "rejects"
)

// A DocumentHead is the first columns of documents/. Those of the job's steps follow it.
type DocumentHead struct {
	Doc         int64
	ID, Source  []byte
	Row, Tokens int64
	Keep        bool
}

// Columns implements Row.
func (h *DocumentHead) Columns() []Column {
	return []Column{Int("doc", &h.Doc), Text("id", &h.ID), Text("source", &h.Source), Int("row", &h.Row), Int("tokens", &h.Tokens), Bool("keep", &h.Keep)}
}

// A DocumentTail is the last columns of documents/. Only a job with steps has site and removed_by,
// and format versions 1 and 2 have none of the three.
type DocumentTail struct {
	Compared                           bool
	Site, RemovedBy                    []byte
	HasCompared, HasSite, HasRemovedBy bool
}

// Columns implements Row, for reading.
func (t *DocumentTail) Columns() []Column {
	return append([]Column{Bool("compared", &t.Compared).NullUnless(&t.HasCompared)}, t.Written(true)[1:]...)
}

// Written returns the columns that a job writes.
func (t *DocumentTail) Written(hasSteps bool) Columns {
	columns := Columns{Bool("compared", &t.Compared)}
	if hasSteps {
		columns = append(columns, Text("site", &t.Site).NullUnless(&t.HasSite), Text("removed_by", &t.RemovedBy).NullUnless(&t.HasRemovedBy))
	}
	return columns
}

// A Reject is a row of rejects/.
type Reject struct {
	Source, Reason []byte
	Row            int64
}

// Columns implements Row.
func (r *Reject) Columns() []Column {
	return []Column{Text("source", &r.Source), Int("row", &r.Row), Text("reason", &r.Reason)}
}
