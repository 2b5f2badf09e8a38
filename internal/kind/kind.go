// Package kind says what a kind of job is. Each kind is a value of this package's Kind, in a folder
// of internal/kinds. No other internal package names one.
//
// The public names of a kind are in package job, since they are promised: its constant, the fields
// of the Spec whose tags declare its options, and its figures in the Summary.
package kind

import (
	"context"
	"slices"
	"time"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/option"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

// A Kind is one thing that a job can do with a corpus.
type Kind struct {
	// Name is the value of job.Spec's Kind.
	Name    string
	Command Command
	// Steps is set for a kind that only runs other kinds. It names those that it may run.
	Steps []string
	// Tables names its folders in a result, beside those that every job has.
	Tables []string
	// Prepare checks a plan and adds what the kind's tasks will need.
	Prepare func(context.Context, *plan.Draft) error
	// FindFiles, if set, looks for the files that Prepare would read. An estimate calls it in place of Prepare.
	FindFiles func(context.Context, plan.Planner, job.Spec) error
	// Stages returns those of one step. It starts with the step's ScanStage, and calls its End.
	Stages func(*documents.Step) ([]engine.Stage, error)
	// Phases divides those stages for the progress display.
	Phases []Phase
	// Cost is what a step of this kind usually takes.
	Cost Cost
	// Presenter shows what a step of this kind has done.
	Presenter report.Presenter
	// Gate, if set, gives the kind --fail-if-found. It returns a FoundError for a hit, and another error
	// if the job could not have found one.
	Gate func(*job.Summary) error
}

// A Cost is that of a step beside one reading of the input. The figures are fitted to the benchmarks.
type Cost struct {
	// These are CPU time. A window is a run of --min-tokens tokens, so a short document has none.
	PerToken, PerWindow, PerDocument time.Duration
	// Rereadings is how often it reads the input again.
	Rereadings float64
	// These are bytes at the peak.
	DiskPerDocument, DiskPerWindow, DiskPerTextByte float64
	// DiskSavedByReference is the part of DiskPerTextByte that a text with a reference does not need.
	DiskSavedByReference float64
	// RequestsPerShard is for all its stages that have a task for each shard, and PartitionStages counts the others.
	RequestsPerShard, PartitionStages int
}

// A FoundError says what --fail-if-found has found, and makes the command exit with 3.
type FoundError string

func (e FoundError) Error() string { return string(e) }

// A Phase is some stages that a person can think of as one.
type Phase struct {
	Name string
	// Last is its last stage.
	Last string
	// Weight is its usual cost, in tenths of that of tokenising the input.
	Weight int
}

// Options returns the options that a job of this kind has.
func (k *Kind) Options() []option.Option[job.Spec] {
	return slices.DeleteFunc(option.Of[job.Spec](), func(o option.Option[job.Spec]) bool { return !k.Has(o.Kinds) })
}

// Has reports whether a job of this kind has an option of the given kinds. Without any, all have it.
func (k *Kind) Has(kinds []string) bool {
	return len(kinds) == 0 || slices.ContainsFunc(kinds, func(name string) bool { return name == k.Name || slices.Contains(k.Steps, name) })
}
