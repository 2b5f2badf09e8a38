package trim

import "testing"

// SetMaxDistinct lowers the number of stretches at which an anchor's are scattered, for one test.
func SetMaxDistinct(t *testing.T, n int64) {
	was := maxDistinct
	maxDistinct = n
	t.Cleanup(func() { maxDistinct = was })
}
