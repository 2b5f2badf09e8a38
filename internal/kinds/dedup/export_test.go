package dedup

import (
	"testing"

	"github.com/minwise/minwise/internal/sieve"
)

// SetLimits lowers the sizes at which a bucket is a crowd and a list stays open, for one test.
func SetLimits(t *testing.T, bucket, leaders, met int) {
	sieve.LeastSections = 3
	t.Cleanup(func() { sieve.LeastSections = 1 })
	grouped := maxGrouped
	maxGrouped = 512 // so that keys are divided
	t.Cleanup(func() { maxGrouped = grouped })
	was := [...]int{maxBucket, maxLeaders, representatives, maxLongBucket}
	maxBucket, maxLeaders, representatives, maxLongBucket = bucket, leaders, met, bucket
	t.Cleanup(func() { maxBucket, maxLeaders, representatives, maxLongBucket = was[0], was[1], was[2], was[3] })
}

// RebandAll gives long bands to every loose document, and leaves decide room for so many of their postings.
func RebandAll(t *testing.T, room int) {
	many, most := manyOpenPostings, maxBandedPostings
	manyOpenPostings, maxBandedPostings = 0, room
	t.Cleanup(func() { manyOpenPostings, maxBandedPostings = many, most })
}
