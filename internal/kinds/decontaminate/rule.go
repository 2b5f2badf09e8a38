package decontaminate

import (
	"unicode"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

// latestRule is the version of the rule for new jobs. Version 1 is that of format version 2.
const latestRule = 2

// settings is what planning stores beside the items.
type settings struct {
	Rule int `json:"benchmark_rule"`
	// Readings has an entry for each benchmark.
	Readings []reading `json:"benchmark_readings,omitempty"`
}

// A reading says which fields were chosen for a benchmark that names none.
type reading struct {
	Fields    []string `json:"fields,omitempty"`
	Choices   []string `json:"choices,omitempty"`
	FirstItem string   `json:"first_item,omitempty"`
}

func loadSettings(p *plan.Plan) (settings, error) {
	s := settings{Rule: 1}
	err := p.LoadSettings(job.KindDecontaminate, &s)
	return s, err
}

// A weight measures evidence. It counts twentieths of a word.
type weight int64

const (
	wordWeight      = 20
	ideographWeight = 12 // a Chinese or Japanese character
	signWeight      = 5  // a symbol, or a letter of a script without spaces
)

// A rule holds the figures of docs/decontaminate.md for one job.
type rule struct {
	shingle  int
	coverage float64
	// countsTokens is set for version 1. In it each token weighs the same, and coverage alone decides.
	// It knows no escapes, changed numbers or layouts.
	countsTokens bool
}

func newRule(spec *job.Spec, version int) rule {
	return rule{spec.BenchmarkShingle, spec.Coverage, version == 1}
}

// enoughEvidence is what a document needs of an item, unless it has all of it.
func (r rule) enoughEvidence() weight {
	if r.countsTokens {
		return 0
	}
	return 2 * weight(r.shingle) * wordWeight
}

// isLongEnough reports whether some tokens could be told from a chance phrase.
func (r rule) isLongEnough(tokens int, w weight) bool {
	return tokens >= r.shingle && 4*w >= 3*weight(r.shingle)*wordWeight
}

// manyItems is how many different items of a benchmark must have a run for it to be an instruction.
func (r rule) manyItems(ofBenchmark int) int {
	if r.countsTokens {
		return min(10, max(3, (ofBenchmark+1)/2))
	}
	return 3
}

// A tokenKind is what the rule needs to know of a token.
type tokenKind struct {
	weight   uint8
	isNumber bool
}

// kindOf takes a token as it is written.
func (r rule) kindOf(token []byte) tokenKind {
	first, _ := utf8.DecodeRune(token)
	switch {
	case r.countsTokens:
		return tokenKind{weight: wordWeight}
	case unicode.In(first, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Tibetan) || first == 'ー':
		return tokenKind{weight: ideographWeight}
	case unicode.In(first, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar) || !unicode.In(first, unicode.Letter, unicode.Number):
		return tokenKind{weight: signWeight}
	}
	return tokenKind{wordWeight, unicode.IsDigit(first)}
}
