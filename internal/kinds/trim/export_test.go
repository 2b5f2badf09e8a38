package trim

import "testing"

// SetMaxDistinct lowers the number of stretches at which an anchor's are scattered, and the count at which
// a window is frequent, for one test.
func SetMaxDistinct(t *testing.T, n int64) {
	distinct, frequent := maxDistinct, frequentCount
	maxDistinct, frequentCount = n, uint8(1+n%3)
	t.Cleanup(func() { maxDistinct, frequentCount = distinct, frequent })
}
