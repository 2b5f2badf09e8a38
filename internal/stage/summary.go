package stage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A tally adds up a job's commits.
type tally struct {
	job.Summary
	manifest plan.Manifest
	examples map[string]string
	counts   map[string]map[string]int64 // by stage
}

// summarise checks the result's files, and completes it.
func (t *task) summarise() error {
	p, start := t.plan, time.Now()
	y := &tally{
		Summary: job.Summary{
			FormatVersion: job.FormatVersion, Job: p.ID, TextModel: p.TextModel, Objects: p.Objects, InputBytes: p.InputBytes,
			Proven: t.spec.Verify == job.VerifyExact && t.spec.Link == job.LinkDirect, Recall: p.Recall,
			PassedOver: map[string]int64{}, Options: p.Spec, Started: p.Created,
		},
		manifest: plan.Manifest{FormatVersion: job.FormatVersion, Job: p.ID, Parts: map[string][]string{}},
		examples: map[string]string{}, counts: map[string]map[string]int64{},
	}
	addCounts(y.PassedOver, p.PassedOver)
	var sample []byte
	var err error
	cpu := meter.CPU(func() {
		for _, stage := range p.Stages() {
			if err == nil && stage.Name != plan.Summary {
				err = t.tallyStage(y, stage)
			}
		}
		if err == nil {
			sample, err = t.mergeSamples(mergedSample, 0, p.Partitions)
		}
	})
	if err != nil {
		return err
	}
	traffic := meter.From(t.ctx)
	y.addStage(job.StageSummary{Stage: job.Stage{Name: plan.Summary, Tasks: 1}, Cost: job.Cost{
		CPUSeconds: cpu.Seconds(), TaskSeconds: time.Since(start).Seconds(), Requests: traffic.Requests.Load(), BytesRead: traffic.BytesRead.Load(),
	}})
	y.conclude(p)

	if err := t.checkCurrent(t.ctx); err != nil {
		return err
	}
	for _, file := range []struct {
		name string
		data []byte
	}{{p.ShinglesName(), sample}, {p.ManifestName(), objects.Encode(y.manifest)}, {p.SummaryName(), objects.Encode(y.Summary)}} {
		if err := objects.Write(t.ctx, t.store, file.name, file.data, storage.Durable); err != nil {
			return err
		}
	}
	return t.tidy(t.ctx)
}

// tidy does what is left once a job has finished.
func (j *Job) tidy(ctx context.Context) error {
	return cmp.Or(j.plan.Seal(ctx, j.store), j.plan.DeleteWork(ctx, j.store))
}

func (t *task) tallyStage(y *tally, stage job.Stage) error {
	commits, err := t.stageCommits(t.ctx, stage.Name)
	if err != nil {
		return err
	}
	sum := job.StageSummary{Stage: stage, Counts: map[string]int64{}}
	for i, c := range commits {
		addCost(&sum.Cost, c.Cost)
		addCounts(sum.Counts, c.Counts)
		addCounts(y.PassedOver, c.PassedOver)
		for name, example := range c.Examples {
			y.examples[name] = cmp.Or(y.examples[name], example)
		}
		for name := range c.Parts {
			if table, part, _ := strings.Cut(name, "/"); !strings.Contains(part, "/") {
				y.manifest.Parts[table] = append(y.manifest.Parts[table], part)
			}
		}
		if c.Index != nil {
			shard := t.ownShard(i)
			y.manifest.Shards = append(y.manifest.Shards, plan.ShardIndex{
				Documents: t.corpus.starts[shard+1] - t.corpus.starts[shard], RowsBefore: t.corpus.shards[shard].rowsBefore, File: *c.Index,
			})
		}
	}
	maps.DeleteFunc(sum.Counts, func(_ string, n int64) bool { return n == 0 })
	y.addStage(sum)
	return objects.ForEach(t.spec.Out, len(commits), func(i int) error {
		for relative, size := range commits[i].Parts {
			name := location.Join(t.spec.Out, relative)
			object, err := t.store.Stat(t.ctx, name)
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			} else if err != nil || object.Size != size {
				return blame(&shuffle.DamageError{Name: name, Cause: "it is missing or has another size"}, job.Task{Stage: stage.Name, Index: i}, commits[i])
			}
		}
		return nil
	})
}

func addCost(sum *job.Cost, c job.Cost) {
	*sum = job.Cost{
		CPUSeconds: sum.CPUSeconds + c.CPUSeconds, TaskSeconds: sum.TaskSeconds + c.TaskSeconds, Requests: sum.Requests + c.Requests,
		BytesRead: sum.BytesRead + c.BytesRead, BytesWritten: sum.BytesWritten + c.BytesWritten, ShuffleBytes: sum.ShuffleBytes + c.ShuffleBytes,
	}
}

func (y *tally) addStage(stage job.StageSummary) {
	y.Stages, y.counts[stage.Name] = append(y.Stages, stage), stage.Counts
	addCost(&y.Cost, stage.Cost)
}

func (y *tally) conclude(p *plan.Plan) {
	read, written := y.counts[plan.Sketch], y.counts[plan.Write]
	y.Documents, y.Empty, y.Rejected = read[countDocuments], read[countEmpty], read[countRejected]
	y.TextBytes, y.InvalidBytes = read[countTextBytes], read[countInvalid]
	y.Removed, y.RemovedBytes, y.RemovedByEarlier = written[countRemoved], written[countRemovedBytes], written[countByEarlier]
	y.Kept, y.Identical, y.Capped = y.Documents-y.Removed, y.counts[plan.Collapse][countIdentical], y.counts[plan.Pair][countCapped]
	y.Pairs, y.Clusters = y.counts[plan.Label][countPairs], y.counts[plan.Label][countClusters]
	y.DenseGroups = y.counts[plan.Group][countDense] + y.counts[plan.Screen][countDense]
	y.Finished = time.Now().UTC()

	y.Warnings = append([]string{}, p.Warnings...)
	warn := func(when bool, format string, args ...any) {
		if when {
			y.Warnings = append(y.Warnings, fmt.Sprintf(format, args...))
		}
	}
	why := "the input has no records"
	if len(y.PassedOver) > 0 {
		var reasons []string
		for _, what := range slices.Sorted(maps.Keys(y.PassedOver)) {
			reasons = append(reasons, fmt.Sprintf("%s (%d)", what, y.PassedOver[what]))
		}
		why = "the input holds only " + strings.Join(reasons, ", ")
	}
	_, keepField, _ := strings.Cut(p.Spec.Keep, ":")
	unverifiable := y.counts[plan.Shingle][countUnverifiable]
	warn(y.Documents == 0 && y.Rejected == 0, "no documents were found: %s", why)
	warn(p.Spec.Verify == job.VerifySketch, "--verify sketch decides on estimates, so removals are not proven: some may be below the threshold")
	warn(p.Spec.Link == job.LinkTransitive, "--link transitive removes through chains of matches, so a removed document may be unlike the one kept")
	warn(p.Spec.Verify == job.VerifyExact && y.Recall < 0.99, "these --bands and --rows find only %.1f%% of the pairs at the threshold", 100*y.Recall)
	warn(y.Rejected > 0, "bad records were skipped (%d): rejects/ lists them", y.Rejected)
	warn(read[countDamaged] > 0, "compressed files are damaged (%d), first %s: the documents read from them may be altered or incomplete, so fetch them again",
		read[countDamaged], y.examples[countDamaged])
	warn(y.InvalidBytes > 0, "bytes that are not UTF-8 were read as U+FFFD (%d), first in %s: if it is in another encoding, pass --encoding",
		y.InvalidBytes, y.examples[countInvalid])
	warn(read[countNoText] > 0, "records without the field %q were kept as empty (%d), first in %s", p.Spec.TextField, read[countNoText], y.examples[countNoText])
	warn(read[countNoKey] > 0, "records without a value for %q come last in keep order (%d)", keepField, read[countNoKey])
	warn(y.DenseGroups > 0, "in dense groups (%d), documents met only a few representatives, so some duplicates may remain", y.DenseGroups)
	warn(y.Capped > 0, "documents reached --max-pairs %d (%d), so pairs/ may not list all of their matches", *p.Spec.MaxPairs, y.Capped)
	warn(unverifiable > 0, "documents of earlier runs were not compared (%d), because their object was replaced, such as %s: --write-kept keeps their text",
		unverifiable, y.examples[countUnverifiable])
}
