package layout

import (
	"strconv"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

type listState struct {
	openLists []list
	// marker goes before the next line, if that is the text of the item at markerDepth.
	marker      []byte
	markerDepth int
}

type list struct {
	depth int
	// style is '1', 'a' or 'A' for an ordered list, and '-' for another.
	style byte
	next  int
	// indent is that of its markers, and inner that of a list within the current item.
	indent, inner int
}

func (p *Page) openList(tag markup.Tag, depth int) {
	l := list{depth: depth, style: '-', next: 1}
	if n := len(p.openLists); n > 0 {
		const maxIndent = 16
		l.indent = min(p.openLists[n-1].inner, maxIndent)
	}
	l.inner = l.indent
	if tag == markup.Ol {
		l.style = '1'
		if style := p.value(p.scanner.Value(markup.Type)); string(style) == "a" || string(style) == "A" {
			l.style = style[0]
		}
		if start := number(p.value(p.scanner.Value(markup.Start))); start >= 0 {
			l.next = start
		}
	}
	p.openLists = append(p.openLists, l)
}

func (p *Page) openItem(depth int) {
	if len(p.openLists) == 0 {
		return
	}
	l := &p.openLists[len(p.openLists)-1]
	p.marker, p.markerDepth = append(p.marker[:0], "                "[:l.indent]...), depth
	l.inner = l.indent
	if l.style == '-' {
		p.marker = append(p.marker, "- "...)
		return
	}
	if value := number(p.value(p.scanner.Value(markup.ItemValue))); value >= 0 {
		l.next = value
	}
	if l.style != '1' && l.next >= 1 && l.next <= 26 {
		p.marker = append(p.marker, l.style+byte(l.next-1))
	} else {
		p.marker = strconv.AppendInt(p.marker, int64(l.next), 10)
	}
	p.marker = append(p.marker, ". "...)
	l.next++
}

func (p *Page) closeList(depth int) {
	if n := len(p.openLists); n > 0 && p.openLists[n-1].depth == depth {
		p.openLists = p.openLists[:n-1]
	}
	if depth == p.markerDepth {
		p.markerDepth = 0
	}
}

// nextMarker returns what goes before a line that starts now. An item whose text lies deeper, as
// a card's or a comment's does, is only a part of the page's layout, and has no marker.
func (p *Page) nextMarker() []byte {
	if p.markerDepth == 0 {
		return nil
	}
	below := len(p.open) - 1 - p.markerDepth
	if below > 1 || below == 1 && p.preformatted() {
		return nil
	}
	return p.marker
}

// usedMarker follows a line that has text.
func (p *Page) usedMarker(size int) {
	if size > 0 && len(p.openLists) > 0 {
		p.openLists[len(p.openLists)-1].inner = size
	}
	p.markerDepth = 0
}
