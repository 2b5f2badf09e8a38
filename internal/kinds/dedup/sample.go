package dedup

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/sketch"
)

// sampleSize is the k of a result's bottom-k summary: enough to tell an overlap of half within
// 2%, and to notice one of 0.1%. It costs about 3.4% of the job on the manuals corpus.
const sampleSize = 3072

// passSamples merges the summaries of a partition's share of the shards, so that the job's last
// task has few to read.
func (t task) passSamples() error {
	shards, partitions := t.Plan.Shards, t.Plan.Partitions
	sample, err := mergeSamples(t.Attempt, shingleSamples, t.Index*shards/partitions, (t.Index+1)*shards/partitions)
	mergedSamples.Sender(t.Attempt).Send(0, sample)
	return err
}

// mergeSamples merges what the tasks in [from, to) sent.
func mergeSamples(t *engine.Attempt, samples *engine.Channel[[]byte], from, to int) ([]byte, error) {
	all, one := sketch.NewBottomK(sampleSize), new(sketch.BottomK)
	var malformed error
	err := samples.ReceiveFrom(t, from, to, 0, func(data []byte) {
		malformed = cmp.Or(malformed, one.UnmarshalBinary(data))
		if malformed == nil {
			all.Merge(one)
		}
	})
	err = cmp.Or(err, malformed)
	if err != nil {
		return nil, err
	}
	return all.MarshalBinary()
}
