package markup

import "strings"

// A Tag stands for an element's name.
type Tag uint8

// The tags. They are in the order of names.
const (
	// Unknown is any name that is not listed here.
	Unknown Tag = iota

	// These stand within a line, and do not part the words around them.
	A
	Abbr
	Acronym
	B
	Bdi
	Bdo
	Big
	Cite
	Code
	Data
	Del
	Dfn
	Em
	Font
	I
	Ins
	Kbd
	Mark
	Nobr
	Q
	S
	Samp
	Small
	Span
	Strike
	Strong
	Sub
	Sup
	Time
	Tt
	U
	Var
	Wbr

	// The content of these is not markup.
	Script
	Style
	Iframe
	Noembed
	Noframes
	Noscript
	Xmp
	Plaintext
	Textarea
	Title

	// These have no end tag.
	Area
	Base
	Br
	Col
	Embed
	Hr
	Img
	Input
	Link
	Meta
	Param
	Source
	Track

	H1
	H2
	H3
	H4
	H5
	H6
	Article
	Aside
	Blockquote
	Body
	Button
	Dd
	Details
	Dialog
	Div
	Dl
	Dt
	Figure
	Footer
	Form
	Head
	Header
	HTML
	Label
	Li
	Main
	Math
	Nav
	Ol
	Option
	P
	Picture
	Pre
	Section
	Select
	Svg
	Table
	Tbody
	Td
	Template
	Text
	Tfoot
	Th
	Thead
	Tr
	Ul

	// Tags is the number of tags.
	Tags = iota
)

var names = strings.Fields(`?
	a abbr acronym b bdi bdo big cite code data del dfn em font i ins kbd mark nobr q s samp small span strike strong sub sup time tt u var wbr
	script style iframe noembed noframes noscript xmp plaintext textarea title
	area base br col embed hr img input link meta param source track
	h1 h2 h3 h4 h5 h6 article aside blockquote body button dd details dialog div dl dt figure footer form head header html label li main
	math nav ol option p picture pre section select svg table tbody td template text tfoot th thead tr ul`)

func (t Tag) String() string { return names[t] }

// Inline reports whether the element stands within a line without parting words.
func (t Tag) Inline() bool { return t-A <= Wbr-A }

// Void reports whether the element has no content and no end tag.
func (t Tag) Void() bool { return t-Area <= Track-Area }

// Heading reports whether the element is one of h1 to h6.
func (t Tag) Heading() bool { return t-H1 <= H6-H1 }

func (t Tag) raw() bool { return t-Script <= Title-Script }

// KeyOf returns the Scanner.Key of a tag's name.
func KeyOf(name string) uint64 { return keyOf(name) }

// keyOf returns a name's first eight bytes in lower case, with the first of them lowest.
func keyOf[T string | []byte](name T) (key uint64) {
	for i := range min(len(name), 8) {
		key |= uint64(lowered[name[i]]) << (8 * i)
	}
	return key
}

type slot struct {
	key  uint64
	size uint8
	tag  Tag
}

const slotBits = 10

// golden is 2^64 over the golden ratio.
const golden = 0x9e3779b97f4a7c15

func slotOf(key uint64) uint64 { return key * golden >> (64 - slotBits) }

// slots is a hash table with linear probing.
var slots = func() (table [1 << slotBits]slot) {
	for tag := A; tag < Tags; tag++ {
		key := keyOf(names[tag])
		i := slotOf(key)
		for table[i].tag != Unknown {
			i = (i + 1) % uint64(len(table))
		}
		table[i] = slot{key, uint8(len(names[tag])), tag}
	}
	return table
}()

// lookupShort finds a name of fewer than eight letters.
func lookupShort(key uint64) Tag {
	for i := slotOf(key); ; i++ {
		if s := &slots[i%uint64(len(slots))]; s.key == key || s.tag == Unknown {
			return s.tag
		}
	}
}

func lookup(key uint64, name []byte) Tag {
	for i := slotOf(key); ; i++ {
		s := &slots[i%uint64(len(slots))]
		if s.key == key && int(s.size) == len(name) && (len(name) <= 8 || hasPrefixFold(name, names[s.tag])) || s.tag == Unknown {
			return s.tag
		}
	}
}

// lowered maps ASCII letters to lower case.
var lowered = func() (table [256]byte) {
	for c := range table {
		table[c] = byte(c)
		if 'A' <= c && c <= 'Z' {
			table[c] += 'a' - 'A'
		}
	}
	return table
}()

// hasPrefixFold reports whether text starts with lower, in any case of ASCII.
func hasPrefixFold(text []byte, lower string) bool {
	if len(text) < len(lower) {
		return false
	}
	for i := range len(lower) {
		if lowered[text[i]] != lower[i] {
			return false
		}
	}
	return true
}
