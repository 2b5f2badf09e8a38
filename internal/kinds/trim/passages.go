package trim

import "cmp"

// passagesFile holds a passageList, in the result's own folder.
const passagesFile = "passages.json"

// A passageList holds what a job cut most often.
type passageList struct {
	FormatVersion int               `json:"format_version"`
	Passages      []repeatedPassage `json:"passages"`
}

// A repeatedPassage is the cuts that have the same length, and first appear in the same place.
type repeatedPassage struct {
	Cuts   int64 `json:"cuts"`
	Tokens int64 `json:"tokens"`
	// Doc, Start and End give the first of those cuts, in bytes of the text as it was read.
	Doc        int64  `json:"doc"`
	Start      int64  `json:"start"`
	End        int64  `json:"end"`
	EarlierDoc int64  `json:"earlier_doc"`
	EarlierID  string `json:"earlier_id"`
	EarlierIn  string `json:"earlier_in,omitempty"`
}

// compare orders passages, the most often cut first.
func (p repeatedPassage) compare(other repeatedPassage) int {
	return cmp.Or(cmp.Compare(other.Cuts, p.Cuts), cmp.Compare(other.Tokens, p.Tokens), cmp.Compare(p.Doc, other.Doc), cmp.Compare(p.Start, other.Start))
}
