// Package ucd holds what the text models need of one edition of the Unicode Character
// Database. Stored results depend on it, so it does not follow the Go toolchain.
//
// Its functions search tables, and suit a caller that caches their answers.
package ucd

//go:generate go run ./gen -out tables.go

// A Class says what part a character plays in a token.
type Class uint8

// The classes.
const (
	// Other is white space, a control character, or one that is private or unassigned.
	Other Class = iota
	// Word is a letter, number or mark.
	Word
	// Unspaced is a letter, number or mark of a script that is written without spaces.
	Unspaced
	// Symbol is a punctuation mark or a symbol.
	Symbol
	// Format is a character of the category Cf.
	Format
)

const (
	ignorable = 1 << iota
	joining
)

// A characterRange describes the characters from first up to the next range.
type characterRange struct {
	first     rune
	class     Class
	flags     uint8
	combining uint8 // the canonical combining class
}

type mapping struct {
	from rune
	to   string
}

func rangeOf(r rune) characterRange {
	low, high := 0, len(ranges)
	for high-low > 1 {
		if middle := (low + high) / 2; ranges[middle].first <= r {
			low = middle
		} else {
			high = middle
		}
	}
	return ranges[low]
}

// appendMapped appends what a table maps r to, or else r.
func appendMapped(dst []rune, table []mapping, r rune) []rune {
	low, high := 0, len(table)
	for high-low > 1 {
		if middle := (low + high) / 2; table[middle].from <= r {
			low = middle
		} else {
			high = middle
		}
	}
	if table[low].from != r {
		return append(dst, r)
	}
	for _, to := range table[low].to {
		dst = append(dst, to)
	}
	return dst
}

// ClassOf returns the class of r.
func ClassOf(r rune) Class { return rangeOf(r).class }

// Ignorable reports whether r is a format character, a variation selector or another
// default-ignorable character.
func Ignorable(r rune) bool { return rangeOf(r).flags&ignorable != 0 }

// Joins reports whether NFKC may combine or reorder r with the character before it.
func Joins(r rune) bool { return rangeOf(r).flags&joining != 0 }

// AppendFolded appends the full case folding of text to dst.
func AppendFolded(dst, text []rune) []rune {
	for _, r := range text {
		dst = appendMapped(dst, folds[:], r)
	}
	return dst
}
