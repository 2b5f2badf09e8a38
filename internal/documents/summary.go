package documents

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Tally adds up a job's commits.
type Tally struct {
	job.Summary
	// Files holds more files of the result, by name, which are written before the summary.
	Files map[string][]byte

	// Step holds the figures of the step that is concluding.
	Step job.StepSummary

	step     *Step
	manifest plan.Manifest
	stages   map[string]stageSum
}

// A stageSum holds the counts of a stage's commits, and the first note of each name.
type stageSum struct {
	cost   job.Cost
	counts map[string]int64
	notes  map[string]string
}

func addUp(commits []*engine.Commit) stageSum {
	sum := stageSum{counts: map[string]int64{}, notes: map[string]string{}}
	for _, c := range commits {
		addCost(&sum.cost, c.Cost)
		for name, n := range c.Counts {
			sum.counts[name] += n
		}
		for name, note := range c.Notes {
			sum.notes[name] = cmp.Or(sum.notes[name], note)
		}
	}
	return sum
}

func addCost(sum *job.Cost, c job.Cost) {
	sum.CPUSeconds += c.CPUSeconds
	sum.TaskSeconds += c.TaskSeconds
	sum.Requests += c.Requests
	sum.BytesRead += c.BytesRead
	sum.BytesWritten += c.BytesWritten
	sum.ShuffleBytes += c.ShuffleBytes
}

// Count returns the sum of one of the counts of a stage of the concluding step.
func (y *Tally) Count(stage, name string) int64 {
	return y.stages[y.step.StageName(stage)].counts[name]
}

// Note returns the first note of a name among a stage's tasks.
func (y *Tally) Note(stage, name string) string { return y.stages[y.step.StageName(stage)].notes[name] }

// Warn adds a warning if its condition holds.
func (y *Tally) Warn(condition bool, format string, args ...any) {
	if condition {
		y.Warnings = append(y.Warnings, fmt.Sprintf(format, args...))
	}
}

// summarise checks the result's files, and completes it.
func (t *Task) summarise() (err error) {
	p, start := t.Plan, time.Now()
	y := &Tally{
		Summary: job.Summary{
			FormatVersion: job.FormatVersion, Job: p.ID, TextModel: p.TextModel, Objects: p.Objects, InputBytes: p.InputBytes,
			PassedOver: map[string]int64{}, Warnings: append([]string{}, p.Warnings...), Options: p.Spec, Started: p.Created,
			Proven: true, // unless a step says otherwise
		},
		Files:    map[string][]byte{},
		manifest: plan.Manifest{FormatVersion: job.FormatVersion, Job: p.ID, Parts: map[string][]string{}},
		stages:   map[string]stageSum{},
	}
	maps.Copy(y.PassedOver, p.PassedOver)
	cpu := meter.CPU(func() { err = t.tally(y) })
	if err != nil {
		return err
	}
	traffic := meter.From(t.Ctx)
	y.addStage(job.StageSummary{Stage: job.Stage{Name: SummaryStage, Tasks: 1}, Cost: job.Cost{
		CPUSeconds: cpu.Seconds(), TaskSeconds: time.Since(start).Seconds(), Requests: traffic.Requests.Load(), BytesRead: traffic.BytesRead.Load(),
	}})
	y.Finished = time.Now().UTC()

	if err := t.CheckCurrent(); err != nil {
		return err
	}
	y.Files[p.ManifestName()] = objects.Encode(y.manifest)
	names := slices.Sorted(maps.Keys(y.Files))
	err = objects.ForEach(p.Spec.Out, len(names), func(i int) error { return t.writeLast(names[i], y.Files[names[i]]) })
	if err != nil {
		return err
	}
	return t.writeLast(p.SummaryName(), objects.Encode(y.Summary))
}

// writeLast writes one of the files that complete the result. The process may have been paused
// since it last made sure of its folder, so it replaces a file only after making sure again.
func (t *Task) writeLast(name string, data []byte) error {
	err := t.Store.PutNew(t.Ctx, name, data, storage.Durable)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if stored, err := objects.Read(t.Ctx, t.Store, name); err == nil && bytes.Equal(stored, data) {
		return nil
	}
	if err := t.CheckCurrent(); err != nil {
		return err
	}
	return objects.Write(t.Ctx, t.Store, name, data, storage.Durable)
}

func (t *Task) tally(y *Tally) (err error) {
	if err := t.CheckResult(); err != nil {
		return err
	}
	for _, stage := range t.Stages() {
		commits, err := t.Attempt.Commits(stage.Name)
		if err != nil {
			return err
		}
		y.addCommits(stage, commits)
	}
	for index := range t.Plan.Shards {
		written, err := t.writtenShard(index)
		if err != nil {
			return err
		}
		shard := t.Map.FirstOwnShard + index
		y.manifest.Shards = append(y.manifest.Shards, plan.ShardIndex{
			Documents: t.Map.Starts[shard+1] - t.Map.Starts[shard], RowsBefore: t.Map.shards[shard].rowsBefore, File: written.Index,
		})
	}
	t.concludeReading(y)
	// Every way of copying has its own checks. This one is for any that they miss.
	if copied := y.stages[KeptStage].counts[countCopied]; t.Spec.WriteKept && copied != y.Kept {
		return fmt.Errorf("kept/ was given %d documents, and %d were kept: this is a fault in minwise, so the result is not complete", copied, y.Kept)
	}
	y.manifest.KeptParts, err = t.keptParts()
	if err != nil {
		return err
	}
	return t.concludeSteps(y)
}

func (t *Task) concludeSteps(y *Tally) error {
	for _, step := range t.steps {
		if step.name == "" {
			continue
		}
		y.step, y.Step = step, job.StepSummary{Name: step.name}
		for name, n := range stepCounts(&y.Step) {
			*n = y.Count(WriteStage, name)
		}
		y.Steps = append(y.Steps, y.Step)
		if err := step.ending.Conclude(t.as(step), y); err != nil {
			return err
		}
	}
	return nil
}

// countLongest shows whether one task carries its stage.
const countLongest = "longest_task_cpu_ms"

func (y *Tally) addCommits(stage job.Stage, commits []*engine.Commit) {
	sum := addUp(commits)
	for name, n := range sum.counts {
		if what, ok := strings.CutPrefix(name, skippedPrefix); ok {
			y.PassedOver[what] += n
			delete(sum.counts, name)
		}
	}
	y.stages[stage.Name] = sum
	y.addStage(job.StageSummary{Stage: stage, Cost: sum.cost, Counts: sum.counts})
	for _, c := range commits {
		sum.counts[countLongest] = max(sum.counts[countLongest], int64(1000*c.Cost.CPUSeconds))
		for _, name := range slices.Sorted(maps.Keys(c.Parts)) {
			if table, part, _ := strings.Cut(name, "/"); !strings.Contains(part, "/") {
				y.manifest.Parts[table] = append(y.manifest.Parts[table], part)
			}
		}
	}
}

func (y *Tally) addStage(stage job.StageSummary) {
	y.Stages = append(y.Stages, stage)
	addCost(&y.Cost, stage.Cost)
}

// textFields names the fields that hold the text, for a message.
func (j *Job) textFields() string {
	return cmp.Or(strings.Join(j.Spec.TextFields, ", "), j.Spec.TextField)
}

// concludeReading fills in the figures and warnings that every kind has.
func (t *Task) concludeReading(y *Tally) {
	read, first := y.stages[t.scanStage].counts, y.stages[t.scanStage].notes
	y.Documents, y.Empty, y.Rejected = read[countDocuments], read[countEmpty], read[countRejected]
	y.TextBytes, y.InvalidBytes = read[countTextBytes], read[countInvalid]
	y.Removed, y.RemovedBytes = y.stages[WriteStage].counts[countRemoved], y.stages[WriteStage].counts[countRemovedBytes]
	y.Kept = y.Documents - y.Removed

	var fromReaders []string
	for _, name := range slices.Sorted(maps.Keys(first)) {
		if strings.HasPrefix(name, warningPrefix) && len(fromReaders) < maxWarnings {
			fromReaders = append(fromReaders, first[name])
		}
	}
	y.Warnings = append(y.Warnings, fromReaders...)
	y.Warn(t.Plan.Inherited(), "an earlier release planned this job, so any tasks that it had finished were done again")
	y.Warn(y.Documents == 0, "no documents were found: %s", whyNoDocuments(y.PassedOver))
	y.Warn(y.Rejected > 0, "bad records were skipped (%d): rejects/ lists them", y.Rejected)
	y.Warn(read[countDamaged] > 0, "compressed files are damaged (%d), first %s: the documents read from them may be altered or incomplete, so fetch them again",
		read[countDamaged], first[countDamaged])
	y.Warn(y.InvalidBytes > 0, "some bytes are not UTF-8 (%d), first in %s: if it is in another encoding, pass --encoding", y.InvalidBytes, first[countInvalid])
	y.Warn(read[countNoText] > 0, "records without the field %q were kept as empty (%d), first in %s", t.textFields(), read[countNoText], first[countNoText])
	for _, rule := range t.keepRules {
		y.Warn(read[rule.missingCount()] > 0, "records without a value for %q come last in keep order (%d)", rule.field, read[rule.missingCount()])
	}
	fate := cmp.Or(t.steps[len(t.steps)-1].ending.IncomparableFate, "were not compared as near-duplicates")
	y.Warn(10*read[countIncomparable] > y.Documents, "pages whose own text is in doubt, such as those that a script fills, %s (%d), first in %s",
		fate, read[countIncomparable], first[countIncomparable])
}

func whyNoDocuments(passedOver map[string]int64) string {
	if len(passedOver) == 0 {
		return "the input has no records"
	}
	var reasons []string
	for _, what := range slices.Sorted(maps.Keys(passedOver)) {
		reasons = append(reasons, fmt.Sprintf("%s (%d)", what, passedOver[what]))
	}
	return "the input holds only " + strings.Join(reasons, ", ")
}
