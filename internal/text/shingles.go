package text

// base is the odd multiplier of the rolling hash over a shingle's tokens.
const base = 0xd1342543de82ef95

// Shingles overwrites each token's hash with that of the shingle that it starts, and
// returns those. Fewer tokens than width make one shingle, and no tokens none.
func Shingles(tokens []uint64, width int) []uint64 {
	if len(tokens) == 0 {
		return nil
	}
	width = min(width, len(tokens))
	sum, leaving := uint64(0), uint64(1)
	for _, token := range tokens[:width] {
		sum, leaving = sum*base+token, leaving*base
	}
	entering := tokens[width:]
	shingles := tokens[:len(entering)]
	for i, token := range entering {
		change := token - shingles[i]*leaving
		shingles[i] = scramble(sum)
		sum = sum*base + change
	}
	return append(shingles, scramble(sum))
}

// scramble is a bijection that hides the linear relations among overlapping shingles.
func scramble(x uint64) uint64 {
	x = (x ^ x>>32) * 0xbf58476d1ce4e5b9
	return x ^ x>>32
}
