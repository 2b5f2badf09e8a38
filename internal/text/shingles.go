package text

import "github.com/minwise/minwise/internal/text/simd"

// Shingles overwrites each token's hash with that of the shingle that it starts, and
// returns those. Fewer tokens than width make one shingle, and no tokens none.
func Shingles(tokens []uint64, width int) []uint64 {
	if len(tokens) == 0 {
		return nil
	}
	width = min(width, len(tokens))
	simd.Best.Shingles(tokens, width)
	return tokens[:len(tokens)-width+1]
}
