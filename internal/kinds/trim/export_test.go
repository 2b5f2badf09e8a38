package trim

import (
	"testing"

	"github.com/minwise/minwise/internal/sieve"
)

// SetMaxDistinct lowers the number of stretches at which an anchor's are scattered, and the count at which
// a window is frequent, for one test.
func SetMaxDistinct(t *testing.T, n int64) {
	sieve.LeastSections = 3
	t.Cleanup(func() { sieve.LeastSections = 1 })
	distinct, frequent := maxDistinct, frequentCount
	maxDistinct, frequentCount = n, uint8(1+n%3)
	t.Cleanup(func() { maxDistinct, frequentCount = distinct, frequent })
}
