package documents

import (
	"slices"
	"testing"
)

func TestANightsShardsSpreadOverThePartitionsOfALongHistory(t *testing.T) {
	const earlier, own, partitions = 16_000, 160, 28
	ranges := divideShards(earlier, own, partitions)
	if !slices.IsSorted(ranges) || ranges[0] != 0 || ranges[earlier] != partitions/2 || ranges[len(ranges)-1] != partitions-1 {
		t.Errorf("the ranges start at %d, reach the night at %d, and end at %d", ranges[0], ranges[earlier], ranges[len(ranges)-1])
	}
	if alone := divideShards(0, 6, 3); !slices.Equal(alone, []int32{0, 0, 1, 1, 2, 2}) {
		t.Errorf("six shards have the partitions %v", alone)
	}
}
