package sketch

import "math"

// A Banding cuts a sketch into bands of rows coordinates. Two documents are
// candidates when they agree in the whole of some band.
type Banding struct {
	Bands, Rows int
}

// bandingRecall leaves room under 0.99 for the screening of candidates.
const bandingRecall = 0.998

// BandingFor returns the most selective banding of a sketch of k values that finds
// a pair at the threshold with probability 0.998. If none does, it returns bands
// of one row, which come closest.
func BandingFor(threshold float64, k int) Banding {
	for rows := k; rows > 1; rows-- {
		if b := (Banding{Bands: k / rows, Rows: rows}); b.Probability(threshold) >= bandingRecall {
			return b
		}
	}
	return Banding{Bands: k, Rows: 1}
}

// Probability returns the chance that a pair of this resemblance is a candidate.
func (b Banding) Probability(resemblance float64) float64 {
	return 1 - math.Pow(1-math.Pow(resemblance, float64(b.Rows)), float64(b.Bands))
}
