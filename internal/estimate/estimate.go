// Package estimate tells what a job will cost, from a small sample of its input. It cannot know how
// much is repeated, and assumes as much as in the benchmarks' corpora.
package estimate

import (
	"context"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// An Estimate is of the whole job.
type Estimate struct {
	Objects    int64 `json:"objects"`
	InputBytes int64 `json:"input_bytes"`
	Documents  int64 `json:"documents"`
	Tokens     int64 `json:"tokens"`
	TextBytes  int64 `json:"text_bytes"`

	CPUSeconds float64 `json:"cpu_seconds"`
	// PeakDiskBytes is for the work files and the result together.
	PeakDiskBytes int64 `json:"peak_disk_bytes"`
	Requests      int64 `json:"requests"`
	// Memory is a --memory under which few sorts spill.
	Memory job.Size `json:"memory"`

	// Warnings tell what in the sample would stop the job, or makes the figures doubtful.
	Warnings []string `json:"warnings"`
}

// Job estimates a job of some steps on the objects of a resolved Spec, for a process with so many threads.
func Job(ctx context.Context, store storage.Store, spec job.Spec, all []storage.Object, steps []kind.Cost, threads int) (*Estimate, error) {
	e := &Estimate{Objects: int64(len(all))}
	var weight int64
	for _, object := range all {
		e.InputBytes += object.Size
		weight += corpus.Weight(object)
	}
	model, err := text.ParseModel(text.Model{Version: text.Latest}.Name(), spec.Tokens)
	if err != nil {
		return nil, err
	}
	s := &sampler{ctx: ctx, store: &countingStore{Store: store}, window: max(spec.MinTokens, 1), mayReference: documents.MayReference(spec.Inputs, e.InputBytes)}
	s.reader, s.tokenizer.Model = corpus.NewReader(s.store, spec), model
	m, err := s.measure(all, e.InputBytes)
	if err != nil {
		return nil, err
	}
	e.Warnings = s.warnings(m, spec)
	e.Documents, e.Tokens, e.TextBytes = int64(math.Round(m.documents)), int64(math.Round(m.tokens)), int64(math.Round(m.textBytes))

	shards, partitions := plan.Planner{Slots: threads}.Tasks(spec, weight)
	e.add(m, spec, steps, shards, partitions)
	e.Memory = min(max(job.Size(threads)*job.Size(4*weight/int64(shards)), 256<<20), 8<<30) >> 26 << 26
	return e, nil
}

// add fills in the costs of reading, of the steps, and of writing the corpus.
func (e *Estimate) add(m measurement, spec job.Spec, steps []kind.Cost, shards, partitions int) {
	readings := 1.0
	var disk float64
	var perShard, partitionStages int
	for _, c := range steps {
		e.CPUSeconds += c.PerToken.Seconds()*m.tokens + c.PerWindow.Seconds()*m.windows + c.PerDocument.Seconds()*m.documents
		// A step's large work files are gone before the next step's are written.
		forText := c.DiskPerTextByte*m.textBytes - c.DiskSavedByReference*m.referenced
		disk = max(disk, c.DiskPerDocument*m.documents+c.DiskPerWindow*m.windows+forText)
		perShard += c.RequestsPerShard
		partitionStages += c.PartitionStages
		// The text of pages is in the work files.
		if m.extracted < m.textBytes/2 {
			readings += c.Rereadings
		}
	}
	disk += m.extracted
	if spec.WriteKept {
		const writeSeconds, writeRequests = 3e-9, 6 // for a byte of text, and for a shard
		e.CPUSeconds += writeSeconds * m.textBytes
		disk += min(float64(e.InputBytes), m.textBytes)
		perShard += writeRequests
		if spec.KeptFormat == "" {
			readings += 2
		} else {
			e.CPUSeconds += writeSeconds * m.textBytes // to encode it again
		}
	}
	e.CPUSeconds += readings * m.readSeconds
	e.PeakDiskBytes = int64(disk)

	// A task writes a file and a commit. It reads from each task of the stage before, except while the
	// files are so small that its process still holds them.
	const tooLargeToHold, partSize = 8 << 30, 8 << 20
	perTask := 2 + min(disk/tooLargeToHold, 1)*float64(partitions)
	e.Requests = 4*e.Objects + int64(perShard*shards) + int64(float64(partitionStages*partitions)*perTask+disk/partSize)
}

// Print writes the estimate for a terminal.
func (e *Estimate) Print(w io.Writer) {
	fmt.Fprintf(w, "From a sample of %s (%s), expect about:\n\n", display.Counted(e.Objects, "file"), display.Bytes(e.InputBytes))
	for _, line := range [][2]string{
		{"Documents", display.Count(e.Documents)},
		{"Tokens", display.Count(e.Tokens) + " in " + display.Bytes(e.TextBytes) + " of text"},
		{"CPU time", (time.Duration(math.Ceil(e.CPUSeconds)) * time.Second).String()},
		{"Peak disk", display.Bytes(e.PeakDiskBytes)},
		{"Requests", display.Count(e.Requests) + ", if the job is in S3"},
		{"--memory", e.Memory.String()},
	} {
		fmt.Fprintf(w, "%-10s %s\n", line[0], line[1])
	}
	fmt.Fprintln(w, "\nA sample cannot tell how much is repeated, and more repeats cost more. Nothing was written.")
	display.PrintWarnings(w, e.Warnings)
}
