package plan

import (
	"cmp"
	"math"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// tasksPerSlot is how many tasks of a stage each slot should get, so that few wait long for
// the last.
const tasksPerSlot = 8

// shardSize aims for 32 shards or enough to fill the slots, and for 64 if those are not known.
// It stays above the size at which a task's fixed costs show, and grows again for corpora
// whose shuffle would take too many requests.
func (pl Planner) shardSize(weight int64, fitting int) int64 {
	shards := 64
	if pl.Slots > 0 {
		shards = min(max(tasksPerSlot*pl.Slots, 32), 256)
		// Shards under 32 MiB cost up to a tenth more, so a small job makes do with half as many for each slot.
		shards = min(shards, max(tasksPerSlot/2*pl.Slots, int(weight>>25)))
	}
	size := min(max(weight/int64(max(shards, fitting)), 16<<20), 256<<20)
	return max(size, min(weight/4096, 1<<30), min(weight/16384, 4<<30))
}

// fittingTasks is how many tasks a stage needs for each to hold its output in memory, which
// spares it a spill. It is 0 where that is unknown, or where their requests would cost more.
func (pl Planner) fittingTasks(out string, weight int64) int {
	if !pl.Local || location.IsS3(out) {
		return 0
	}
	return int(min(weight/max(pl.Space.Memory, 16<<20), 128))
}

// earlierShardsPerShard is how many shards of a series' earlier runs count as one of a new run.
const earlierShardsPerShard = 64

// partitions balances the shuffle's requests, which grow with shards times partitions,
// against the number of tasks that can run at once. It fills the slots as far as the
// requests stay cheap, and is even so that a stage does not end with one task alone.
func (pl Planner) partitions(p *Plan, fitting int, hasStoredKeys bool) int {
	shards, cheapRequests := p.AllShards(), 16<<10
	if hasStoredKeys {
		// A run of a series looks up stored keys, so the earlier shards give it little to shuffle.
		shards = p.Shards + (shards-p.Shards)/earlierShardsPerShard
	}
	if location.IsS3(p.WorkFolder()) {
		cheapRequests = 2 << 10
	}
	balanced := 2 * int(math.Ceil(math.Sqrt(float64(shards))*2/3))
	filling := min(tasksPerSlot*pl.Slots, max(shards/2, pl.Slots), cheapRequests/shards)
	return min(shards, max(balanced, fitting, filling)&^1)
}

// Tasks returns about how many shards and partitions a job will have, given its input's corpus.Weight.
func (pl Planner) Tasks(spec job.Spec, weight int64) (shards, partitions int) {
	shards = int(weight/cmp.Or(int64(spec.ShardSize), pl.shardSize(weight, 0))) + 1
	return shards, cmp.Or(spec.Partitions, pl.partitions(&Plan{Spec: spec, Shards: shards}, 0, false))
}
