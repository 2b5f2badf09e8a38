package layout

import "github.com/minwise/minwise/internal/corpus/html/forest"

// Reconsider adds the second round's features to the rows from Describe: what the first
// round's chances of being content say of each block's neighbours and elements. A block's
// mass is its size times its chance.
func (p *Page) Reconsider(rows []forest.Row, chances []uint8) {
	if len(rows) == 0 {
		return
	}
	best := &p.nodes[p.weighSettings(chances)]
	page := &p.settings[0]
	var certainty, before int64
	for i, chance := range chances {
		certainty += int64(p.Blocks[i].Size()) * int64(chance) * int64(chance)
	}
	certainty /= max(page.mass, 1)
	at := func(i int) uint8 { return chances[min(max(i, 0), len(chances)-1)] }
	for i := range rows {
		row, b := &rows[i], &p.Blocks[i]
		parent, grandparent, ancestor := p.around(b)
		row[fChance], row[fPreviousChance], row[fNextChance] = chances[i], at(i-1), at(i+1)
		row[fNearChance] = uint8((int(at(i-3)) + int(at(i-2)) + int(at(i+2)) + int(at(i+3))) / 4)
		row[fParentChance], row[fGrandparentChance], row[fAncestorChance] = parent.chance, grandparent.chance, ancestor.chance
		row[fBranchChance] = p.settings[p.settings[p.setting[b.node]].branch].chance
		row[fParentMass], row[fGrandparentMass], row[fAncestorMass] = parent.massShare, grandparent.massShare, ancestor.massShare
		row[fInBest], row[fMassBefore] = flag(best.holds(b.Start)), share(before, page.mass)
		row[fPageMass], row[fPageCertainty] = scale(int32(page.mass/forest.MaxValue)), uint8(certainty)
		row[fRelativeChance] = share(int64(chances[i]), 2*certainty)
		before += int64(b.Size()) * int64(chances[i])
	}
	if p.Lexicon != nil {
		p.reconsiderContext(rows, chances)
	}
}

// weighSettings sums the blocks of each element, and returns the node that would be the best
// choice if one had to be taken whole.
func (p *Page) weighSettings(chances []uint8) (best int32) {
	for i := range p.settings {
		p.settings[i].mass, p.settings[i].size = 0, 0
	}
	var total int64
	for i, chance := range chances {
		b := &p.Blocks[i]
		s := &p.settings[p.setting[b.node]]
		s.size += int64(b.Size())
		s.mass += int64(b.Size()) * int64(chance)
		total += int64(b.Size()) * int64(chance)
	}
	var bestScore int64
	for i := len(p.settings) - 1; i >= 0; i-- {
		s := &p.settings[i]
		if i > 0 {
			p.settings[s.parent].size += s.size
			p.settings[s.parent].mass += s.mass
		}
		s.chance, s.massShare = uint8(s.mass/s.size), share(s.mass, total)
		// Half the expected F1, in parts of 2^16.
		if score := s.mass << 16 / (total + s.size*forest.MaxValue); score > bestScore {
			best, bestScore = s.node, score
		}
	}
	return best
}
