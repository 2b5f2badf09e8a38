package job

import "time"

// FormatVersion is the version of the results and plans that this package's
// release writes. It reads every earlier one.
const FormatVersion = 3

// A Summary is the content of a result's summary.json. docs/results.md describes
// each field.
type Summary struct {
	FormatVersion int    `json:"format_version"`
	Job           string `json:"job"`
	TextModel     string `json:"text_model"`

	Documents int64 `json:"documents"`
	Kept      int64 `json:"kept"`
	Removed   int64 `json:"removed"`
	// Identical counts the removed documents that have the same tokens as another
	// in this result's input.
	Identical int64 `json:"identical"`
	// RemovedByEarlier counts those whose kept document is in an earlier result.
	RemovedByEarlier int64 `json:"removed_by_earlier"`
	Empty            int64 `json:"empty"`
	Rejected         int64 `json:"rejected"`
	Pairs            int64 `json:"pairs"`
	// Clusters counts the kept documents that have a duplicate.
	Clusters int64 `json:"clusters"`

	// Proven says that every removed document was compared exactly with a kept one.
	Proven bool `json:"proven"`
	// Recall is the chance that a pair exactly at the threshold is found.
	Recall float64 `json:"recall"`
	// DenseGroups counts the groups of near-copies that were too large to list in pairs.
	DenseGroups int64 `json:"dense_groups"`
	// Capped counts the documents of which pairs/ may not list every match.
	Capped int64 `json:"capped"`

	// Steps has an entry for each kind that the job ran, in order.
	Steps []StepSummary `json:"steps,omitempty"`
	// Trim is set if one of those is KindTrim, and Benchmarks if one is KindDecontaminate.
	Trim       *TrimSummary       `json:"trim,omitempty"`
	Benchmarks []BenchmarkSummary `json:"benchmarks,omitempty"`
	// Index is set if the result has one.
	Index *IndexSummary `json:"index,omitempty"`

	Objects      int64 `json:"objects"`
	InputBytes   int64 `json:"input_bytes"`
	TextBytes    int64 `json:"text_bytes"`
	RemovedBytes int64 `json:"removed_bytes"`
	InvalidBytes int64 `json:"invalid_bytes"`
	// PassedOver counts, by reason, the files and records that are not documents.
	PassedOver map[string]int64 `json:"passed_over"`
	Warnings   []string         `json:"warnings"`

	Options  Spec           `json:"options"`
	Started  time.Time      `json:"started"`
	Finished time.Time      `json:"finished"`
	Cost                    // of all stages
	Stages   []StageSummary `json:"stages"`
}

// A StepSummary counts what one step of a job was given, and what it left.
type StepSummary struct {
	Name         string `json:"name"`
	DocumentsIn  int64  `json:"documents_in"`
	DocumentsOut int64  `json:"documents_out"`
	TokensIn     int64  `json:"tokens_in"`
	TokensOut    int64  `json:"tokens_out"`
}

// An IndexSummary describes index/.
type IndexSummary struct {
	// Documents counts those that can be found, since they have MinTokens.
	Documents int64 `json:"documents"`
	MinTokens int   `json:"min_tokens"`
	Bytes     int64 `json:"bytes"`
}

// A TrimSummary says what a job of KindTrim cut. The cuts include those of removed documents.
type TrimSummary struct {
	Tokens       int64 `json:"tokens"`
	TokensCut    int64 `json:"tokens_cut"`
	BytesCut     int64 `json:"bytes_cut"`
	Cuts         int64 `json:"cuts"`
	DocumentsCut int64 `json:"documents_cut"`
	// RemovedShort counts the documents that Spec.MinKept removed, and RemovedOverMaxCut those
	// that Spec.MaxCut removed.
	RemovedShort      int64 `json:"removed_short"`
	RemovedOverMaxCut int64 `json:"removed_over_max_cut"`
	// TokensLost counts the tokens in both that were not cut, and NewTokensLost those of them that
	// are no repeat.
	TokensLost    int64 `json:"tokens_lost"`
	NewTokensLost int64 `json:"new_tokens_lost"`
}

// A BenchmarkSummary says how many of a benchmark's items are in the corpus.
type BenchmarkSummary struct {
	Name     string `json:"name"`
	Items    int64  `json:"items"`
	Found    int64  `json:"found"`
	Clean    int64  `json:"clean"`
	TooShort int64  `json:"too_short"`
	// ShareNotSearched is TooShort over Items.
	ShareNotSearched float64 `json:"share_not_searched"`
	// Fields, ChoiceFields and FirstItem say how a benchmark was read that names no field.
	Fields       []string `json:"fields,omitempty"`
	ChoiceFields []string `json:"choice_fields,omitempty"`
	FirstItem    string   `json:"first_item,omitempty"`
	// Documents counts those that contain any of its items.
	Documents int64 `json:"documents"`
	// Sources lists the files with the most such documents.
	Sources []SourceCount `json:"sources,omitempty"`
}

// A SourceCount counts some of the documents of an input file.
type SourceCount struct {
	Source    string `json:"source"`
	Documents int64  `json:"documents"`
}

// A StageSummary adds up the tasks of one stage.
type StageSummary struct {
	Stage
	Cost
	// Counts holds diagnostic figures, whose names may change between releases.
	Counts map[string]int64 `json:"counts,omitempty"`
}

// Cost is what the committed attempts of some tasks used.
type Cost struct {
	CPUSeconds float64 `json:"cpu_seconds"`
	// TaskSeconds adds up the tasks' durations, also where they overlapped.
	TaskSeconds  float64 `json:"task_seconds"`
	Requests     int64   `json:"requests"`
	BytesRead    int64   `json:"bytes_read"`
	BytesWritten int64   `json:"bytes_written"`
	// ShuffleBytes is the part of BytesWritten that was partitioned for later tasks.
	ShuffleBytes int64 `json:"shuffle_bytes"`
}

// A Stage is a set of tasks that may run at the same time, once every task of the
// stages before it has finished.
type Stage struct {
	Name  string `json:"name"`
	Tasks int    `json:"tasks"`
}

// A Task is one unit of work: Index counts from 0 within its stage.
type Task struct {
	Stage string `json:"stage"`
	Index int    `json:"index"`
}

// Progress says how far a job is.
type Progress struct {
	Stages []StageProgress `json:"stages"`
	// InputBytes is the size of the input, which the first stage reads.
	InputBytes int64 `json:"input_bytes"`
	// InputRead is how much the first stage's running tasks have read, where that is
	// known.
	InputRead int64 `json:"input_read,omitempty"`
}

// StageProgress says how far one stage is.
type StageProgress struct {
	Stage
	Done    int `json:"done"`
	Running int `json:"running"`
}
