package layout

import "bytes"

const (
	// shortLine is the size up to which a line says too little to be judged alone.
	shortLine = 64
	// An element with less than one part in smallParts of a long page is judged as a whole.
	smallParts = 48
	longPage   = 200 // lines
)

// absorb adds the next line to a block. holder holds both.
func (b *Block) absorb(next *Block, holder int32) {
	b.End, b.node, b.heading = next.End, holder, 0
	b.link += next.link
	if next.mostlyLink() {
		b.link += int32(next.lead)
	}
	b.jump += next.jump
	b.strong += next.strong
	b.small += next.small
	b.lines += next.lines
}

func (b *Block) mostlyLink() bool { return 2*b.link > b.Size() }

// merge joins the lines that would be judged alike, such as the items of a menu.
func (p *Page) merge() {
	if len(p.Blocks) == 0 {
		return
	}
	blocks, previous := p.Blocks[:1], p.Blocks[0]
	for _, line := range p.Blocks[1:] {
		last := &blocks[len(blocks)-1]
		if holder, ok := p.joinable(last, &previous, &line); ok {
			last.absorb(&line, holder)
		} else {
			blocks = append(blocks, line)
		}
		previous = line
	}
	p.Blocks = blocks
}

// joinable reports whether a line belongs to the block that previous ends, and what holds them.
func (p *Page) joinable(block, previous, line *Block) (holder int32, ok bool) {
	if previous.heading == 1 || line.heading == 1 || previous.unseen != line.unseen {
		return 0, false
	}
	// The walk leaves only elements that end before the line, so all walks take linear time.
	holder = block.node
	for holder != 0 && !p.nodes[holder].holds(line.Start) {
		holder = p.nodes[holder].parent
	}
	a, b, whole := &p.nodes[previous.node], &p.nodes[line.node], &p.nodes[0]
	if whole.lines > longPage && p.nodes[holder].prose < whole.prose/smallParts && p.nodes[holder].text < whole.text/smallParts {
		return holder, true
	}
	if previous.heading|line.heading != 0 || line.ruled {
		return 0, false
	}
	sameList := a.list != 0 && a.list == b.list
	if sameList && previous.mostlyLink() && line.mostlyLink() {
		return holder, block.mostlyLink()
	}
	if previous.Size() > shortLine || line.Size() > shortLine {
		return 0, false
	}
	twins := a.parent == b.parent && a.tag == b.tag && a.hidden == b.hidden && bytes.Equal(p.value(a.class), p.value(b.class))
	return holder, line.before == cellGap && b.lines == 1 || (sameList || twins) && previous.mostlyLink() == line.mostlyLink()
}

// longestTitle bounds the search for a heading in the title.
const longestTitle = 256

// titleMatch says how well a block stands for the page's title, from 0 to 127.
func (p *Page) titleMatch(b *Block) int32 {
	title, text := p.Title[:min(len(p.Title), longestTitle)], p.Text[b.Start:b.End]
	if len(title) == 0 || len(text) < 2 || len(text) > longestTitle {
		return 0
	}
	// A heading may have a number or a kind before the words that it shares with the title.
	shared := text[:min(len(text), 40)]
	at := bytes.Index(title, shared)
	if at < 0 && b.heading > 0 {
		_, shared, _ = bytes.Cut(shared, []byte(" "))
		if len(shared) > 2 {
			at = bytes.Index(title, shared)
		}
	}
	switch {
	case at < 0:
		return 0
	case at == 0:
		return 64 + int32(len(shared))
	}
	return int32(len(shared))
}

// Titled reports whether the page has a Headline that is an h1 or is repeated in its title.
func (p *Page) Titled() bool {
	return p.Headline >= 0 && (p.Blocks[p.Headline].heading == 1 || p.titleMatch(&p.Blocks[p.Headline]) > 0)
}

func (p *Page) findHeadline() int {
	best, bestScore := -1, int32(0)
	for i := range p.Blocks {
		b := &p.Blocks[i]
		if b.heading == 0 || b.apart {
			continue
		}
		score := p.titleMatch(b) + 20 - 2*int32(b.heading)
		if b.heading == 1 {
			score += 50
		}
		// A heading that leads to another page is mostly the site's name.
		if 2*(b.link-b.jump) > b.Size() {
			score = score/4 + 1
		}
		if score > bestScore {
			best, bestScore = i, score
		}
	}
	return best
}
