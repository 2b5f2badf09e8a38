package stage

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/sketch"
)

// sampleSize is the k of a result's bottom-k summary: enough to tell an overlap of
// half within 2%, and to notice one of 0.1%. It costs about 3.4% of the job on the
// manuals corpus.
const sampleSize = 3072

// passSamples merges the summaries of a partition's share of the shards, so that the job's
// last task has few to read.
func (t *task) passSamples() error {
	shards, partitions := t.plan.Shards, t.plan.Partitions
	sample, err := t.mergeSamples(shingleSample, t.index*shards/partitions, (t.index+1)*shards/partitions)
	t.emitJoined(mergedSample, 0, t.record, sample)
	return err
}

// mergeSamples merges what the tasks in [from, to) sent.
func (t *task) mergeSamples(c channel, from, to int) (data []byte, err error) {
	all, one := sketch.NewBottomK(sampleSize), new(sketch.BottomK)
	receiveErr := t.receiveFrom(c, from, to, 0, func(f shuffle.Fields) {
		if err = cmp.Or(err, one.UnmarshalBinary(f)); err == nil {
			all.Merge(one)
		}
	})
	if err = cmp.Or(receiveErr, err); err != nil {
		return nil, err
	}
	return all.MarshalBinary()
}
