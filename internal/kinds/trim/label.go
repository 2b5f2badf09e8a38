package trim

import (
	"slices"

	"github.com/minwise/minwise/internal/engine"
)

// shownPassages is how many of the most repeated passages a result lists.
const shownPassages = 10

// label tells each shard the ids of the documents where its cuts first stand, and finds the
// passages that were cut most often.
func (t task) label() error {
	in, err := questions.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	c, out := t.NewCursor(), sourceIDs.Sender(t.Attempt)
	told := make([]int64, t.Plan.Shards) // the last document that each shard was told of, plus 1
	var most []repeatedPassage
	for in.More && c.MoveTo(in.Head.source.doc) {
		first := in.Head.cut
		p := repeatedPassage{Tokens: first.tokens, Doc: first.doc, Start: int64(first.Start), End: int64(first.End), EarlierDoc: c.Doc}
		for ; in.More && in.Head.samePassage(first); in.Advance() {
			p.Cuts += in.Head.cuts
			if shard := in.Head.shard; told[shard] != c.Doc+1 {
				told[shard] = c.Doc + 1
				out.Send(shard, sourceID{c.Doc, c.ID()})
			}
		}
		if len(most) < shownPassages || p.compare(most[len(most)-1]) < 0 {
			id := c.ID()
			p.EarlierID = string(id[:min(len(id), 300)])
			most = mostRepeated(append(most, p))
		}
	}
	return t.Attach(most)
}

func mostRepeated(passages []repeatedPassage) []repeatedPassage {
	slices.SortFunc(passages, repeatedPassage.compare)
	return passages[:min(len(passages), shownPassages)]
}
