package plan

import "cmp"

// Passages lists what a job of job.KindTrim cut most often.
type Passages struct {
	FormatVersion int       `json:"format_version"`
	Passages      []Passage `json:"passages"`
}

// A Passage is the cuts that have the same length, and first stand in the same place.
type Passage struct {
	Cuts   int64 `json:"cuts"`
	Tokens int64 `json:"tokens"`
	// Doc, Start and End give the first of those cuts.
	Doc        int64  `json:"doc"`
	Start      int64  `json:"start"`
	End        int64  `json:"end"`
	EarlierDoc int64  `json:"earlier_doc"`
	EarlierID  string `json:"earlier_id"`
}

// Compare orders passages, the most often cut first.
func (p Passage) Compare(other Passage) int {
	return cmp.Or(cmp.Compare(other.Cuts, p.Cuts), cmp.Compare(other.Tokens, p.Tokens), cmp.Compare(p.Doc, other.Doc), cmp.Compare(p.Start, other.Start))
}

// PassagesName is where the Passages go.
func (p *Plan) PassagesName() string { return p.own("passages.json") }
