package trim

import "github.com/minwise/minwise/internal/result/table"

// CutsTable is the table of a result, beside those that every kind has.
const CutsTable = "cuts"

// A Document is the column that trimming adds to documents/.
type Document struct{ TokensCut int64 }

const tokensCutColumn = "tokens_cut"

// Columns implements table.Row.
func (d *Document) Columns() []table.Column {
	return []table.Column{table.Int(tokensCutColumn, &d.TokensCut)}
}

// A Cut is a row of cuts/.
type Cut struct {
	Doc                int64
	ID                 []byte
	Start, End, Tokens int64
	EarlierDoc         int64
	EarlierID          []byte
	// EarlierIn is the earlier result that holds that document, if InEarlier.
	EarlierIn []byte
	InEarlier bool
}

// Columns implements table.Row.
func (c *Cut) Columns() []table.Column {
	return []table.Column{
		table.Int("doc", &c.Doc),
		table.Text("id", &c.ID),
		table.Int("start", &c.Start),
		table.Int("end", &c.End),
		table.Int("tokens", &c.Tokens),
		table.Int("earlier_doc", &c.EarlierDoc),
		table.Text("earlier_id", &c.EarlierID),
		table.Text("earlier_in", &c.EarlierIn).NullUnless(&c.InEarlier),
	}
}
