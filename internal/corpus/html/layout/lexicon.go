package layout

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strconv"
	"strings"
)

// A Word is the first eight bytes of a word in lower case, with the first of them lowest.
type Word uint64

// Weights say how much each word speaks for content, from -MaxWeight to MaxWeight.
type Weights map[Word]int8

// MaxWeight bounds a weight, so that it fits a feature.
const MaxWeight = 63

// A Lexicon holds what was learnt of the words in elements' classes and ids, and of those that
// blocks start with.
type Lexicon struct {
	Labels, Starts Weights
	labels, starts *weightTable
}

// NewLexicon takes weights that must not change afterwards.
func NewLexicon(labels, starts Weights) *Lexicon {
	return &Lexicon{labels, starts, newWeightTable(labels), newWeightTable(starts)}
}

// A weightTable is a hash table with linear probing. Most words are unknown, and it tells that sooner than a map.
type weightTable struct {
	// weights is 0 for a free slot, and alone decides most searches.
	weights [1 << tableBits]int8
	words   [1 << tableBits]Word
}

// tableBits leaves most slots free for a lexicon of some thousand words.
const tableBits = 15

// find returns the slot of a word, or the free one that it would take.
func (t *weightTable) find(word Word) uint64 {
	slot := uint64(word) * 0x9e3779b97f4a7c15 >> (64 - tableBits)
	for t.weights[slot] != 0 && t.words[slot] != word {
		slot = (slot + 1) % (1 << tableBits)
	}
	return slot
}

func newWeightTable(weights Weights) *weightTable {
	t := new(weightTable)
	if len(weights) >= len(t.words) {
		panic("the lexicon has too many words")
	}
	for word, weight := range weights {
		slot := t.find(word)
		t.words[slot], t.weights[slot] = word, weight
	}
	return t
}

// weigh returns the least and the mean of the known words' weights, or 0.
func (t *weightTable) weigh(words []Word) (least, mean int8) {
	var sum, known int
	for _, word := range words {
		if weight := t.weights[t.find(word)]; weight != 0 {
			least = min(least, weight)
			sum += int(weight)
			known++
		}
	}
	return least, int8(sum / max(known, 1))
}

func (w Word) String() string {
	return strings.TrimRight(string(binary.LittleEndian.AppendUint64(nil, uint64(w))), "\x00")
}

// Format writes a quoted word and its weight on each line.
func (w Weights) Format() string {
	var text strings.Builder
	for _, word := range slices.SortedFunc(maps.Keys(w), func(a, b Word) int { return strings.Compare(a.String(), b.String()) }) {
		fmt.Fprintf(&text, "%q %d\n", word, w[word])
	}
	return text.String()
}

// ParseWeights reads what Format wrote.
func ParseWeights(text string) (Weights, error) {
	weights := Weights{}
	for line := range strings.Lines(text) {
		quoted, digits, _ := strings.Cut(strings.TrimSpace(line), " ")
		word, err := strconv.Unquote(quoted)
		if err != nil {
			return nil, fmt.Errorf("the word %s: %w", quoted, err)
		}
		weight, err := strconv.ParseInt(digits, 10, 7)
		if err != nil {
			return nil, fmt.Errorf("the weight of %s: %w", quoted, err)
		}
		var padded [8]byte
		copy(padded[:], word)
		weights[Word(binary.LittleEndian.Uint64(padded[:]))] = int8(weight)
	}
	return weights, nil
}

// appendLabelWords cuts a label as labelMarks does. Two words that follow each other within one
// class also make a word, of four letters of each.
func appendLabelWords(words []Word, label []byte) []Word {
	var word, previous Word
	size, wasSmall := 0, false
	for i := range len(label) + 1 {
		c := byte(' ')
		if i < len(label) {
			c = label[i]
		}
		small, capital := c-'a' < 26, c-'A' < 26
		if size > 0 && !small && (!capital || wasSmall) {
			words = append(words, word)
			if previous != 0 {
				const half, upperCase = 0xffffffff, 0xdfdfdfdf
				words = append(words, previous&half&upperCase|word<<32)
			}
			previous, word, size = word, 0, 0
		}
		if small || capital {
			word |= Word(c|0x20) << (8 * size)
			size++
		} else if c == ' ' {
			previous = 0
		}
		wasSmall = small
	}
	return words
}

// startWords is how many words at the start of a block are weighed.
const startWords = 6

// StartWords appends the first words of block i. Every number is the word "0", and Chinese or
// Japanese is taken two characters at a time.
func (p *Page) StartWords(words []Word, i int) []Word {
	b := &p.Blocks[i]
	text := p.Text[b.Start:min(b.End, b.Start+sampleSize)]
	for n := 0; n < startWords && len(text) > 0; {
		size, word := 1, Word(0)
		switch c := text[0]; {
		case c-'0' < 10:
			for word = '0'; size < len(text) && text[size]-'0' < 10; {
				size++
			}
		case c-0xe3 <= 0xe9-0xe3 && len(text) >= 6:
			size = 3
			if text[3]-0xe3 <= 0xe9-0xe3 {
				word = Word(binary.LittleEndian.Uint32(text)) | Word(binary.LittleEndian.Uint16(text[4:]))<<32
			}
		case inWord[c] != 0:
			for size, word = leadingLetters(text); size < len(text) && inWord[text[size]] != 0; size++ {
				word |= Word(inWord[text[size]]) << (8 * size)
			}
		}
		if text = text[size:]; word != 0 {
			words = append(words, word)
			n++
		}
	}
	return words
}

// leadingLetters returns the ASCII letters that a text starts with, up to eight, in lower case. It
// takes them at once, which spares a mispredicted branch for each word. It returns none of a short text.
func leadingLetters(text []byte) (size int, word Word) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	if len(text) < 8 {
		return 0, 0
	}
	lower := binary.LittleEndian.Uint64(text) | ones*0x20
	low := lower &^ highs
	isLetter := (low + ones*(0x80-'a')) &^ (low + ones*(0x7f-'z')) &^ lower
	size = bits.TrailingZeros64(^isLetter&highs) / 8
	return size, Word(lower & (1<<(8*size) - 1))
}

// inWord holds the bytes of words in lower case, and 0 for all others.
var inWord = func() (table [256]byte) {
	for c := range table {
		switch {
		case byte(c|0x20)-'a' < 26:
			table[c] = byte(c | 0x20)
		case c >= 0x80 && (c < 0xe2 || c > 0xe9):
			table[c] = byte(c)
		}
	}
	return table
}()

// EachElement visits the words of each element's labels, with the element's place in Text.
func (p *Page) EachElement(visit func(words []Word, start, end int32)) {
	var words []Word
	for i := range p.nodes {
		n := &p.nodes[i]
		words = words[:0]
		for _, label := range p.labelsOf(n) {
			words = appendLabelWords(words, label)
		}
		visit(words, n.start, n.end)
	}
}
