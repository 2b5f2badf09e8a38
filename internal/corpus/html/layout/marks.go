package layout

import (
	"cmp"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// Marks is a set of things that elements say of themselves.
type Marks uint64

// markKinds lists what gives each mark: an element's tag, its role, or a word in its class,
// id or itemprop. The words are those that page authors use everywhere, and none is one
// site's or one generator's.
var markKinds = [...]struct{ name, tags, roles, words string }{
	{name: "main", tags: "main", roles: "main"},
	{name: "nav", tags: "nav", roles: "navigation menu menubar search"},
	{name: "aside", tags: "aside", roles: "complementary"},
	{name: "header", tags: "header", roles: "banner"},
	{name: "footer", tags: "footer", roles: "contentinfo"},
	{name: "dialog", tags: "dialog", roles: "dialog alertdialog"},
	{name: "noscript", tags: "noscript"},
	{name: "hidden", words: "hidden hide sr invisible visually offscreen skip"},
	{name: "article", tags: "article", roles: "article"},
	{name: "section", tags: "section"},
	{name: "form", tags: "form"},
	{name: "control", tags: "button select option label textarea", roles: "button tab"},
	{name: "figure", tags: "figure svg", words: "caption credit image img photo gallery video media"},
	{name: "list", tags: "ul ol"},
	{name: "definitions", tags: "dl details"},
	{name: "table", tags: "table"},
	{name: "code", tags: "pre"},
	{name: "quote", tags: "blockquote", words: "quote"},
	{name: "paragraph", tags: "p"},
	{name: "content", words: "content contents main primary"},
	{name: "body", words: "body text prose rich richtext markdown wysiwyg rte editor"},
	{name: "story", words: "article entry story blog doc docs document documentation"},
	{name: "post", words: "post posts message messages thread topic answer answers question reply forum discussion"},
	{name: "menu", words: "nav navbar navigation menu menus submenu megamenu subnav dropdown toolbar drawer"},
	{name: "side", words: "sidebar side aside rail widget widgets secondary"},
	{name: "bottom", words: "footer foot bottom copyright legal disclaimer disclosure"},
	{name: "top", words: "header masthead topbar head logo announcement"},
	{name: "comment", words: "comment comments respond"},
	{name: "related", words: "related recommended recommendations recommendation similar popular recent latest trending more also upsell next prev previous"},
	{name: "share", words: "share sharing social follow like vote reactions feedback actions"},
	{name: "notice", words: "cookie cookies consent gdpr privacy modal popup overlay dialog tooltip alert notice"},
	{name: "offer", words: "newsletter subscribe subscription signup login register cta promo ad ads advert advertisement sponsor sponsored banner"},
	{name: "meta", words: "meta author byline bio date time tags tag category categories signature user profile avatar stats"},
	{name: "product", words: "product products price sku pdp"},
	{name: "description", words: "description desc details detail specs specifications features overview summary intro hero"},
	{name: "card", words: "card cards item tile teaser excerpt listing result results grid"},
	{name: "review", words: "review reviews rating testimonial testimonials carousel slider slide"},
	{name: "fold", words: "faq faqs accordion tab tabs panel collapse"},
	{name: "trail", words: "breadcrumb breadcrumbs toc pagination pager"},
	{name: "filter", words: "filter filters facet facets sort search cart btn button"},
}

// The marks that callers ask for, in the order of markKinds.
const (
	Main Marks = 1 << iota
	Navigation
	aside
	Header
	footer
	dialog
	Noscript
	Hidden

	// Furniture is the marks of the elements that the HTML standard sets apart from a page's content.
	Furniture = Navigation | aside | Header | footer | dialog
)

var foldMarks = markNamed("fold") | markNamed("definitions")

var tagMarks, roleMarks, wordMarks = func() (tags [markup.Tags]Marks, roles, words map[string]Marks) {
	names := map[string]Marks{}
	roles, words = map[string]Marks{}, map[string]Marks{}
	for i, kind := range markKinds {
		add := func(marks map[string]Marks, list string) {
			for word := range strings.FieldsSeq(list) {
				marks[word] |= 1 << i
			}
		}
		add(names, kind.tags)
		add(roles, kind.roles)
		add(words, kind.words)
	}
	for tag := range tags {
		tags[tag] = names[markup.Tag(tag).String()]
	}
	return tags, roles, words
}()

// A label is what a class list, an id or the like says.
type label struct {
	marks Marks
	// least and mean are of its words' weights.
	least, mean int8
}

// A labelCache remembers class lists, which repeat within a page and a site.
type labelCache struct {
	lexicon *Lexicon
	slots   [1 << 11]struct {
		hash uint64
		label
	}
}

func (c *labelCache) use(lexicon *Lexicon) {
	if c.lexicon != lexicon {
		*c = labelCache{lexicon: lexicon}
	}
}

func (c *labelCache) read(text []byte) label {
	hash := xxh3.Hash(text)
	slot := &c.slots[hash%uint64(len(c.slots))]
	if slot.hash != hash {
		slot.hash, slot.label = hash, label{marks: labelMarks(text)}
		if c.lexicon != nil {
			words := appendLabelWords(make([]Word, 0, 32), text)
			slot.least, slot.mean = c.lexicon.labels.weigh(words)
		}
	}
	return slot.label
}

// labelMarks cuts a label into words at all but letters, and before a capital that follows a small letter.
func labelMarks(label []byte) Marks {
	var marks Marks
	word, wasSmall := make([]byte, 0, 32), false
	for _, c := range label {
		small, capital := c-'a' < 26, c-'A' < 26
		if len(word) > 0 && !small && (!capital || wasSmall) {
			marks |= wordMarks[string(word)]
			word = word[:0]
		}
		if (small || capital) && len(word) < cap(word) {
			word = append(word, c|0x20)
		}
		wasSmall = small
	}
	return marks | wordMarks[string(word)]
}

func (p *Page) labelsOf(n *node) [3][]byte {
	id := p.value(n.id)
	// The id of a part of a text is mostly its heading, which says nothing of its purpose.
	if len(id) > 24 {
		id = nil
	}
	return [3][]byte{p.value(n.class), p.value(n.itemProp), id}
}

func (p *Page) labelOf(n *node) label {
	all := label{marks: tagMarks[n.tag]}
	for _, text := range p.labelsOf(n) {
		if len(text) > 0 {
			one := p.labels.read(text)
			all = label{all.marks | one.marks, min(all.least, one.least), cmp.Or(all.mean, one.mean)}
		}
	}
	if n.role.End != 0 {
		all.marks |= roleMarks[string(p.value(n.role))]
	}
	if n.hidden {
		all.marks |= Hidden
	}
	return all
}
