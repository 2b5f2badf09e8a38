package decontaminate

import "github.com/minwise/minwise/internal/text"

// An answerFinder tells whether one document has the answers of its hits. An answer is there if
// the job's coverage of its tokens lies in runs that the document has, or all of a short one.
type answerFinder struct {
	// runs holds the document's runs, for each length that an answer has needed.
	runs   map[int]map[uint64]struct{}
	buffer []uint64
}

func (f *answerFinder) reset() { clear(f.runs) }

func (f *answerFinder) runsOf(tokens []uint64, length int) map[uint64]struct{} {
	if f.runs == nil {
		f.runs = map[int]map[uint64]struct{}{}
	}
	if f.runs[length] == nil {
		f.buffer = append(f.buffer[:0], tokens...)
		set := make(map[uint64]struct{}, len(tokens))
		for _, hash := range text.Shingles(f.buffer, length) {
			set[hash] = struct{}{}
		}
		f.runs[length] = set
	}
	return f.runs[length]
}

func (f *answerFinder) has(s *searcher, answer []uint32) bool {
	length := min(s.shingle, len(answer))
	inDocument := f.runsOf(s.tokens, length)
	f.buffer = s.hashes(f.buffer, answer)
	covered, end := 0, 0
	for i, hash := range text.Shingles(f.buffer, length) {
		if _, ok := inDocument[hash]; ok {
			covered += i + length - max(i, end)
			end = i + length
		}
	}
	return float64(covered)/float64(len(answer)) >= s.coverage
}
