package dedup

import "testing"

// SetLimits lowers the sizes at which a bucket is a crowd and a list stays open, for one test.
func SetLimits(t *testing.T, bucket, leaders, met int) {
	was := [...]int{maxBucket, maxLeaders, representatives}
	maxBucket, maxLeaders, representatives = bucket, leaders, met
	t.Cleanup(func() { maxBucket, maxLeaders, representatives = was[0], was[1], was[2] })
}

// RebandAll gives long bands to every loose document, and leaves decide room for so many of their postings.
func RebandAll(t *testing.T, room int) {
	many, most := manyOpenPostings, maxBandedPostings
	manyOpenPostings, maxBandedPostings = 0, room
	t.Cleanup(func() { manyOpenPostings, maxBandedPostings = many, most })
}
