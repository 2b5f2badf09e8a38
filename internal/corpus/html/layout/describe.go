package layout

import (
	"bytes"
	"math/bits"
	"unicode/utf8"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus/html/forest"
	"github.com/minwise/minwise/internal/memory"
)

// A describer holds what Describe works out on the way.
type describer struct {
	labels   labelCache
	kins     [1 << kinBits]kin
	settings []setting
	setting  []int32 // for each node, its index in settings, or 0 if it holds no block
	copies   []sighting
	sighting []int32 // for each block, its index in copies
}

// A setting is what a block inherits from an element around it. Its links are to other settings.
type setting struct {
	node, parent int32
	larger       int32 // the nearest ancestor that is a good deal larger
	trunk        int32 // the innermost element that also holds the headline
	branch       int32 // the child of trunk on the way here
	depth        int32
	all          Marks
	marks        [len(markKinds)]uint8
	outline      outline
	topShare     uint8 // the share of the page in the outermost element that is not nearly all of it
	middleReach  uint8 // the share of the page in the innermost element that also holds the middle of its prose

	// lineage is a hash of what the element and the two above it say of themselves.
	lineage      uint32
	summaryReach uint8 // as middleReach, for the page's summary
	// These are weights of labels: of the two innermost elements that have any, and of all.
	label, outerLabel, leastLabel, mostLabel int8
	labelSum                                 int32

	// Reconsider sums these over the blocks within.
	mass, size        int64
	chance, massShare uint8
}

type sighting struct {
	hash         uint64
	first, count int32
}

func cleared[T any](s []T, size int) []T {
	s = memory.Grow(s[:0], size)[:size]
	clear(s)
	return s
}

// Describe returns the first round's features of each block, in rows' memory.
func (p *Page) Describe(rows []forest.Row) []forest.Row {
	rows = cleared(rows, len(p.Blocks))
	middle := p.middleOfProse()
	headline := middle
	if p.Headline >= 0 {
		headline = p.Headline
	}
	if len(rows) > 0 {
		summary := p.findSummary()
		p.labels.use(p.Lexicon)
		p.findSettings(p.Blocks[headline].Start, p.Blocks[middle].Start, summary)
		p.findCopies()
		for i := range rows {
			p.describeText(&rows[i], i)
			p.describeSetting(&rows[i], i, headline)
		}
		p.describeOrder(rows, headline)
		p.describePage(rows)
		if p.Lexicon != nil {
			p.describeContext(rows, headline, summary)
		}
	}
	return rows
}

func (b *Block) prose() int32 { return max(0, b.Size()-b.link-b.lines*proseLine) }

func (p *Page) totalProse() (total int32) {
	for i := range p.Blocks {
		total += p.Blocks[i].prose()
	}
	return total
}

// middleOfProse returns the block that has as much prose before it as after.
func (p *Page) middleOfProse() int {
	left := p.totalProse() / 2
	for i := range p.Blocks {
		left -= p.Blocks[i].prose()
		if left < 0 {
			return i
		}
	}
	return len(p.Blocks) / 2
}

// findSettings takes the places in Text of the headline, the middle of the prose and the summary.
func (p *Page) findSettings(headline, middle, summary int32) {
	p.setting = cleared(p.setting, len(p.nodes))
	needed := 1
	for i := range p.Blocks {
		for n := p.Blocks[i].node; n != 0 && p.setting[n] == 0; n = p.nodes[n].parent {
			p.setting[n] = -1
			needed++
		}
	}
	page := &p.nodes[0]
	p.settings = append(memory.Grow(p.settings[:0], needed), setting{outline: page.outline(page), middleReach: forest.MaxValue})
	for i, wanted := range p.setting {
		if wanted == 0 {
			continue
		}
		n, index := &p.nodes[i], int32(len(p.settings))
		parent := p.setting[n.parent]
		p.setting[i] = index
		p.settings = append(p.settings, p.settings[parent])
		s, outer := &p.settings[index], &p.nodes[n.parent]
		s.node, s.parent = int32(i), parent
		if n.counts != outer.counts || n.children != outer.children {
			s.outline = n.outline(page)
		}
		if outer.text > n.text+n.text/4 {
			s.larger = parent
			s.depth++
		}
		if n.holds(headline) {
			s.trunk, s.branch = index, index
		} else if s.trunk == parent {
			s.branch = index
		}
		if s.topShare == 0 && s.outline[0] < forest.MaxValue-2 {
			s.topShare = s.outline[0] + 1
		}
		if n.holds(middle) {
			s.middleReach = s.outline[0]
		}
		said := p.labelOf(n)
		s.inherit(n, said, summary)
		marks := said.marks
		s.all |= marks
		for ; marks != 0; marks &= marks - 1 {
			s.marks[bits.TrailingZeros64(uint64(marks))] = max(1, forest.MaxValue-s.outline[0])
		}
	}
}

// findCopies counts the blocks that have the same text. A crowded table only misses some.
func (p *Page) findCopies() {
	const probes = 8
	p.copies = cleared(p.copies, 2<<bits.Len(uint(len(p.Blocks))))
	p.sighting = p.sighting[:0]
	mask := uint64(len(p.copies) - 1)
	for i := range p.Blocks {
		b := &p.Blocks[i]
		hash := xxh3.Hash(p.Text[b.Start:min(b.End, b.Start+sampleSize)])
		at := hash & mask
		for n := 0; n < probes && p.copies[at].count > 0 && p.copies[at].hash != hash; n++ {
			at = (at + 1) & mask
		}
		if p.copies[at].count == 0 {
			p.copies[at] = sighting{hash: hash, first: int32(i)}
		}
		p.copies[at].count++
		p.sighting = append(p.sighting, int32(at))
	}
}

// lastBlocks is how many blocks at the end of a page are searched for a copyright notice.
const lastBlocks = 8

// Colophon reports whether block i is a copyright notice at the end of the page.
func (p *Page) Colophon(i int) bool {
	text := p.Text[p.Blocks[i].Start:p.Blocks[i].End]
	return i >= len(p.Blocks)-lastBlocks && (bytes.Contains(text, []byte("©")) || bytes.Contains(text, []byte("opyright ")))
}

func (p *Page) describeText(row *forest.Row, i int) {
	b := &p.Blocks[i]
	text, size := p.Text[b.Start:b.End], b.Size()
	row[fSize], row[fShare] = scale(size), share(4*int64(size), int64(p.nodes[0].text))
	row[fLines], row[fLineSize] = scale(b.lines), scale(size/b.lines)
	row[fLink], row[fJump], row[fStrong] = share(b.link, size), share(b.jump, size), share(b.strong, size)
	row[fSmall] = share(b.small, size)
	row[fCopyright] = flag(p.Colophon(i))
	row[fHeading], row[fCell] = (7-b.heading)%7, flag(b.before == cellGap || b.row)
	if b.lines == 1 && int(size) <= len(p.Title)+16 {
		row[fTitle] = uint8(p.titleMatch(b))
	}

	sum, sampled := countCharacters(text)
	row[fCommas], row[fStops] = min(uint8(sum/comma), 16), min(uint8(sum/stop), 16)
	row[fDigits], row[fSigns] = share(int32(uint8(sum/digit)), sampled), share(int32(uint8(sum/sign)), sampled)
	last, _ := utf8.DecodeLastRune(text)
	switch {
	case last == '…' || len(text) > 3 && string(text[len(text)-3:]) == "...":
		row[fEnding] = 0
	case last == ':':
		row[fEnding] = 2
	case last < utf8.RuneSelf && characterKinds[last] == stop || wideKind(last) == stop:
		row[fEnding] = 3
	default:
		row[fEnding] = 1
	}

	seen := &p.copies[p.sighting[i]]
	row[fCopies], row[fIsCopy] = scale(seen.count), flag(int(seen.first) != i)
}

// around returns three ever larger elements around a block.
func (p *Page) around(b *Block) (parent, grandparent, ancestor *setting) {
	parent = &p.settings[p.setting[b.node]]
	if p.nodes[b.node].lines <= b.lines {
		parent = &p.settings[parent.larger]
	}
	grandparent = &p.settings[parent.larger]
	return parent, grandparent, &p.settings[grandparent.larger]
}

func (p *Page) describeSetting(row *forest.Row, i, headline int) {
	b := &p.Blocks[i]
	s := &p.settings[p.setting[b.node]]
	b.Marks = s.all
	parent, grandparent, ancestor := p.around(b)
	*(*[len(markKinds)]uint8)(row[fMarks:]) = s.marks
	*(*outline)(row[fParent:]) = parent.outline
	*(*outline)(row[fGrandparent:]) = grandparent.outline
	*(*outline)(row[fAncestor:]) = ancestor.outline
	*(*outline)(row[fBranch:]) = p.settings[s.branch].outline
	*(*outline)(row[fTrunk:]) = p.settings[s.trunk].outline
	row[fDepth], row[fMiddleReach] = scale(s.depth), s.middleReach
	row[fHeadlineSteps] = scale(p.settings[p.setting[p.Blocks[headline].node]].depth - p.settings[s.trunk].depth)
	row[fBranchSteps], row[fTopShare] = scale(s.depth-p.settings[s.trunk].depth), s.topShare
	holder := &p.nodes[parent.node]
	row[fPlaceInParent] = share(b.Start-holder.start, holder.end-holder.start-b.Size())
}

func (p *Page) describeOrder(rows []forest.Row, headline int) {
	total := p.totalProse()
	var prose, headlineProse, headingEnd int32
	for i := range headline {
		headlineProse += p.Blocks[i].prose()
	}
	var lastHeading, rules, headlineMatch uint8
	lastRule := -1 << 20
	if p.Headline >= 0 {
		headlineMatch = 1 + uint8(p.titleMatch(&p.Blocks[headline]))
	}
	for i := range rows {
		row, b := &rows[i], &p.Blocks[i]
		row[fTextBefore], row[fProseBefore] = share(b.Start, int32(len(p.Text))), share(prose, total)
		row[fAfterHeadline], row[fProseSinceHeadline] = signed(int32(i-headline)), signed((prose-headlineProse)/16)
		row[fSinceHeading], row[fLastHeading] = scale(b.Start-headingEnd), lastHeading
		if b.ruled {
			lastRule = i
			rules = min(rules+flag(i > headline), 8)
		}
		row[fSinceRule], row[fRulesSinceHeadline] = scale(int32(min(i-lastRule, 64))), rules
		row[fBlocksAfter], row[fPageHeadline] = scale(int32(len(rows)-1-i)), headlineMatch
		prose += b.prose()
		if b.heading > 0 {
			headingEnd, lastHeading = b.End, row[fHeading]
		}
		if i > 0 {
			previous := &rows[i-1]
			row[fPreviousSize], row[fPreviousLink] = previous[fLineSize], previous[fLink]
			previous[fNextSize], previous[fNextLink], previous[fNextHeading] = row[fLineSize], row[fLink], row[fHeading]
		}
	}
}

func markNamed(name string) Marks {
	for i, kind := range markKinds {
		if kind.name == name {
			return 1 << i
		}
	}
	panic("no mark is named " + name)
}

// pageMarks are those whose share of the page says what kind of page it is.
var pageMarks = [...]Marks{Main, markNamed("article"), markNamed("post"), markNamed("product")}

func (p *Page) describePage(rows []forest.Row) {
	var sizes [len(pageMarks)]int32
	var all Marks
	for i := range p.Blocks {
		b := &p.Blocks[i]
		all |= b.Marks
		for k, mark := range pageMarks {
			if b.Marks&mark != 0 {
				sizes[k] += b.Size()
			}
		}
	}
	page := &p.nodes[0]
	features := [fMarks - fPageText]uint8{scale(page.text), scale(page.prose), share(page.link, page.text)}
	for k, size := range sizes {
		features[fPageMain-fPageText+k] = max(share(size, page.text), flag(size > 0))
	}
	features[fPageMarks-fPageText] = uint8(bits.OnesCount64(uint64(all)))
	for i := range rows {
		copy(rows[i][fPageText:], features[:])
	}
}
