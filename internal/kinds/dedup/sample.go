package dedup

import (
	"cmp"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/sketch"
)

// sampleSize is the k of a result's bottom-k summary: enough to tell an overlap of half within
// 2%, and to notice one of 0.1%. It costs about 3.4% of the job on the manuals corpus.
const sampleSize = 3072

// passingSamples makes a stage with a task for each partition also merge the summaries, so that the job's
// last task has few to read. The stage must follow band, whose files are deleted early.
func passingSamples(stage engine.Stage, p *plan.Plan) engine.Stage {
	run := stage.Run
	stage.Reads = append(stage.Reads, shingleSamples, shortSamples)
	stage.Writes = append(stage.Writes, mergedSamples.Stored(1))
	stage.Run = func(t *engine.Attempt) error {
		all := sketch.NewBottomK(sampleSize)
		if err := mergeSamples(t, all, shingleSamples, t.Index*p.Shards/p.Partitions, (t.Index+1)*p.Shards/p.Partitions); err != nil {
			return err
		}
		if err := mergeSamples(t, all, shortSamples, t.Index, t.Index+1); err != nil {
			return err
		}
		if err := sendSample(t, mergedSamples, all); err != nil {
			return err
		}
		return run(t)
	}
	return stage
}

func sendSample(t *engine.Attempt, to *engine.Channel[[]byte], sample *sketch.BottomK) error {
	data, err := sample.MarshalBinary()
	to.Sender(t).Send(0, data)
	return err
}

// mergeSamples merges what the tasks in [from, to) sent into all.
func mergeSamples(t *engine.Attempt, all *sketch.BottomK, samples *engine.Channel[[]byte], from, to int) error {
	one := new(sketch.BottomK)
	var malformed error
	err := samples.ReceiveFrom(t, from, to, 0, func(data []byte) {
		malformed = cmp.Or(malformed, one.UnmarshalBinary(data))
		if malformed == nil {
			all.Merge(one)
		}
	})
	return cmp.Or(err, malformed)
}

// wholeSample returns the job's summary in its stored form.
func wholeSample(t *documents.Task) ([]byte, error) {
	all := sketch.NewBottomK(sampleSize)
	if err := mergeSamples(t.Attempt, all, mergedSamples, 0, t.Plan.Partitions); err != nil {
		return nil, err
	}
	return all.MarshalBinary()
}
