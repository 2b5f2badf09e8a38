package layout

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/forest"
	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// The features that version 2 adds: what the lexicon says of a block and its elements, how it
// stands to the page's own summary, and what the blocks in like elements are like.

// A kin is the blocks that stand in like elements, such as the posts of a thread, or their dates.
type kin struct {
	blocks, size, link int32
	mass               int64
}

// kinBits is that of a kin's number. Kinds that share one are taken for one.
const kinBits = 8

func (s *setting) kin() uint8 { return uint8(s.lineage * 0x9e3779b1 >> (32 - kinBits)) }

// noteMeta takes what the current meta tag says of the page.
func (p *Page) noteMeta() {
	s := &p.scanner
	switch tag := s.Token(); {
	case len(p.summary) == 0 && bytes.Contains(tag, []byte(`escription"`)):
		const telling = 40 // bytes
		summary := bytes.TrimSpace(s.Attribute("content"))
		p.summary = markup.Unescape(summary[:min(len(summary), 2*telling)])
		p.summary = p.summary[:min(len(p.summary), telling)]
	case !p.isArticle && bytes.Contains(tag, []byte(`"article`)):
		p.isArticle = true
	}
}

// findSummary returns the place in Text of the summary's first words, or -1.
func (p *Page) findSummary() int32 {
	const tooShort, searched = 16, 32 << 10
	if len(p.summary) < tooShort {
		return -1
	}
	return int32(bytes.Index(p.Text[:min(len(p.Text), searched)], p.summary))
}

// inherit adds what an element says of itself to a setting that was copied from its parent's.
func (s *setting) inherit(n *node, said label, summary int32) {
	// Each element leaves the hash after three more.
	s.lineage = s.lineage<<11 ^ (uint32(n.tag)*0x45d9f3b+uint32(said.marks^said.marks>>29)*0x2c1b3c6d+uint32(said.mean))*0x297a2d39>>21
	if n.holds(summary) {
		s.summaryReach = 1 + min(s.outline[0], forest.MaxValue-1)
	}
	const nearlyAll = forest.MaxValue * 9 / 10
	if said.least == 0 && said.mean == 0 || s.outline[0] > nearlyAll {
		return
	}
	s.outerLabel, s.label = s.label, said.mean
	s.leastLabel, s.mostLabel = min(s.leastLabel, said.least), max(s.mostLabel, said.mean)
	s.labelSum += int32(said.mean)
}

func weight[N int8 | int32](w N) uint8 { return uint8(min(max(w, -MaxWeight), MaxWeight) + MaxWeight) }

func (p *Page) describeContext(rows []forest.Row, headline int, summary int32) {
	p.kins = [1 << kinBits]kin{}
	for i := range rows {
		b := &p.Blocks[i]
		k := &p.kins[p.settings[p.setting[b.node]].kin()]
		k.blocks++
		k.size += b.Size()
		k.link += b.link
	}
	var headingStart, headingLink, leastHeading uint8 = MaxWeight, 0, MaxWeight
	for i := range rows {
		row, b := &rows[i], &p.Blocks[i]
		s := &p.settings[p.setting[b.node]]
		k := &p.kins[s.kin()]
		row[fKinBlocks], row[fKinShare], row[fKinLink] = scale(k.blocks), share(k.size, p.nodes[0].text), share(k.link, k.size)
		row[fLabel], row[fOuterLabel], row[fLabelSum] = weight(s.label), weight(s.outerLabel), weight(s.labelSum/2)
		row[fLeastLabel], row[fMostLabel] = weight(s.leastLabel), weight(s.mostLabel)
		row[fSummaryReach], row[fPageIsArticle], row[fUnseen] = s.summaryReach, flag(p.isArticle), flag(b.unseen)
		if summary >= 0 {
			row[fAfterSummary] = max(signed((b.End-summary)/16), 1)
		}
		least, mean := p.Lexicon.starts.weigh(p.StartWords(make([]Word, 0, startWords), i))
		row[fLeastStart], row[fMeanStart] = weight(least), weight(mean)
		if b.heading > 0 {
			headingStart, headingLink = row[fLeastStart], row[fLink]-min(row[fLink], row[fJump])
			if i > headline {
				leastHeading = min(leastHeading, headingStart)
			}
		}
		row[fHeadingStart], row[fHeadingLink], row[fLeastHeading] = headingStart, headingLink, leastHeading
	}
}

func (p *Page) reconsiderContext(rows []forest.Row, chances []uint8) {
	peak := 0 // the block with the most mass
	for i, chance := range chances {
		b := &p.Blocks[i]
		mass := int64(b.Size()) * int64(chance)
		p.kins[p.settings[p.setting[b.node]].kin()].mass += mass
		if mass > int64(p.Blocks[peak].Size())*int64(chances[peak]) {
			peak = i
		}
	}
	if p.Headline >= 0 {
		peak = p.Headline
	}
	var massSince, otherSince int64
	headingChance := uint8(forest.MaxValue)
	for i := range rows {
		row, b := &rows[i], &p.Blocks[i]
		k := &p.kins[p.settings[p.setting[b.node]].kin()]
		row[fKinChance], row[fKinMass] = uint8(k.mass/int64(k.size)), share(k.mass, p.settings[0].mass)
		row[fMassSince], row[fOtherSince] = scale(int32(massSince/forest.MaxValue)), scale(int32(otherSince/forest.MaxValue))
		row[fHeadingChance] = headingChance
		if b.heading > 0 {
			headingChance = chances[i]
		}
		if i > peak {
			massSince += int64(b.Size()) * int64(chances[i])
			if massSince > 200*forest.MaxValue {
				otherSince += int64(b.Size()) * int64(forest.MaxValue-chances[i])
			}
		}
	}
}
