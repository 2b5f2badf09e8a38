package ucd

import (
	"cmp"
	"slices"
)

// The stream-safe format of UAX #15 breaks a longer run of joining characters with a
// grapheme joiner. That keeps reordering linear.
const (
	maxJoining     = 30
	graphemeJoiner = 0x34f
)

// A Hangul syllable is a leading consonant, a vowel and perhaps a trailing consonant.
const (
	firstSyllable, syllables = 0xac00, leads * vowels * trails
	firstLead, leads         = 0x1100, 19
	firstVowel, vowels       = 0x1161, 21
	noTrail, trails          = 0x11a7, 28
)

type composition struct{ first, second, composed rune }

// AppendNFKC appends the stream-safe NFKC form of text to dst, which must not overlap it.
func AppendNFKC(dst, text []rune) []rune {
	start := len(dst)
	dst = appendDecomposed(dst, text)
	reorder(dst[start:])
	return dst[:start+compose(dst[start:])]
}

func appendDecomposed(dst, text []rune) []rune {
	run := 0 // of joining characters at the end of dst
	for _, r := range text {
		start := len(dst)
		dst = appendParts(dst, r)
		parts := dst[start:]
		if !Joins(r) {
			run = 0
			for run < len(parts) && Joins(parts[len(parts)-1-run]) {
				run++
			}
			continue
		}
		run += len(parts)
		if run > maxJoining {
			run = len(parts)
			dst = slices.Insert(dst, start, graphemeJoiner)
		}
	}
	return dst
}

func appendParts(dst []rune, r rune) []rune {
	s := r - firstSyllable
	if s < 0 || s >= syllables {
		return appendMapped(dst, decompositions[:], r)
	}
	dst = append(dst, firstLead+s/(vowels*trails), firstVowel+s/trails%vowels)
	if s%trails != 0 {
		dst = append(dst, noTrail+s%trails)
	}
	return dst
}

// reorder sorts each run of marks by combining class.
func reorder(text []rune) {
	for i := 1; i < len(text); i++ {
		class := rangeOf(text[i]).combining
		for j := i; class != 0 && j > 0 && rangeOf(text[j-1]).combining > class; j-- {
			text[j-1], text[j] = text[j], text[j-1]
		}
	}
}

// compose applies canonical composition in place, and returns the new length.
func compose(text []rune) int {
	size, starter := 0, -1
	var lastClass uint8
	for _, r := range text {
		properties := rangeOf(r)
		reaches := starter >= 0 && (starter == size-1 || lastClass < properties.combining)
		if reaches && properties.flags&joining != 0 {
			if composed, ok := composite(text[starter], r); ok {
				text[starter] = composed
				continue
			}
		}
		lastClass = properties.combining
		if lastClass == 0 {
			starter = size
		}
		text[size] = r
		size++
	}
	return size
}

func composite(first, second rune) (rune, bool) {
	lead, vowel := first-firstLead, second-firstVowel
	if lead >= 0 && lead < leads && vowel >= 0 && vowel < vowels {
		return firstSyllable + (lead*vowels+vowel)*trails, true
	}
	syllable, trail := first-firstSyllable, second-noTrail
	if syllable >= 0 && syllable < syllables && syllable%trails == 0 && trail > 0 && trail < trails {
		return first + trail, true
	}
	i, found := slices.BinarySearchFunc(compositions[:], composition{first: first, second: second}, func(a, b composition) int {
		return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.second, b.second))
	})
	if !found {
		return 0, false
	}
	return compositions[i].composed, true
}
