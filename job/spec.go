// Package job describes a job and its outcome: what to do (Spec),
// how far it is (Progress) and what was found (Summary). It holds data and its
// validation, and does no I/O.
package job

import "errors"

// A Spec says what a job does. Each field is the command's flag of the same name,
// and docs/options.md describes them. A zero or nil field takes the default.
type Spec struct {
	// Kind is what the job looks for. A kind refuses the options of the others.
	Kind string `json:"kind,omitempty"`
	// Inputs are files, folders, globs or s3:// prefixes, in input order.
	Inputs []string `json:"inputs"`
	// InputList names a file that lists more inputs, one on each line. InputBase is put
	// before each of them.
	InputList string `json:"input_list,omitempty"`
	InputBase string `json:"input_base,omitempty"`
	// Out is the folder of the result.
	Out string `json:"out"`
	// Work is a folder for intermediate files. The default is inside Out.
	Work string `json:"work,omitempty"`

	Threshold    float64 `json:"threshold,omitempty"`
	Tokens       string  `json:"tokens,omitempty"`
	Shingle      int     `json:"shingle,omitempty"`
	Hashes       int     `json:"hashes,omitempty"`
	Seed         *uint64 `json:"seed,omitempty"`
	Family       string  `json:"family,omitempty"`
	Independence int     `json:"independence,omitempty"`
	Bits         int     `json:"bits,omitempty"`
	Bands        int     `json:"bands,omitempty"`
	Rows         int     `json:"rows,omitempty"`

	Verify string `json:"verify,omitempty"`
	Link   string `json:"link,omitempty"`
	// Keep is "first", "longest", "max:FIELD" or "min:FIELD".
	Keep string `json:"keep,omitempty"`
	// MaxPairs set to 0 lists every match.
	MaxPairs *int `json:"max_pairs,omitempty"`

	// TextField names the one field that holds the text. TextFields, in its place, names
	// several, whose texts are joined in order.
	TextField   string   `json:"text_field,omitempty"`
	TextFields  []string `json:"text_fields,omitempty"`
	IDField     string   `json:"id_field,omitempty"`
	Include     []string `json:"include,omitempty"`
	InputFormat string   `json:"input_format,omitempty"`
	NoHeader    bool     `json:"no_header,omitempty"`
	HTML        string   `json:"html,omitempty"`
	Encoding    string   `json:"encoding,omitempty"`
	DateOrder   string   `json:"date_order,omitempty"`
	Decimal     string   `json:"decimal,omitempty"`
	OnError     string   `json:"on_error,omitempty"`
	MaxRecord   Size     `json:"max_record,omitempty"`

	Format       string `json:"format,omitempty"`
	WriteKept    bool   `json:"write_kept,omitempty"`
	KeptFormat   string `json:"kept_format,omitempty"`
	WriteRemoved bool   `json:"write_removed,omitempty"`
	Annotate     bool   `json:"annotate,omitempty"`
	NoSketches   bool   `json:"no_sketches,omitempty"`
	Overwrite    bool   `json:"overwrite,omitempty"`

	// Against names earlier results, whose kept documents come first. Naming a
	// result's kept/ folder reads their text from there.
	Against []string `json:"against,omitempty"`
	// OnlyAgainst removes only what matches those.
	OnlyAgainst bool `json:"only_against,omitempty"`
	// Relocate holds OLD=NEW pairs for the inputs of earlier results that have moved.
	Relocate []string `json:"relocate,omitempty"`
	// Incremental makes Out a series of results, and the job its next one.
	Incremental bool   `json:"incremental,omitempty"`
	Window      int    `json:"window,omitempty"`
	ReadyMarker string `json:"ready_marker,omitempty"`

	// These are the options of KindTrim.
	MinTokens int    `json:"min_tokens,omitempty"`
	Boundary  string `json:"boundary,omitempty"`
	Unit      string `json:"unit,omitempty"`
	MinCount  int    `json:"min_count,omitempty"`
	MinKept   int    `json:"min_kept,omitempty"`

	// These are the options of KindDecontaminate, beside Shingle.
	Benchmarks      []Benchmark `json:"benchmarks,omitempty"`
	BenchmarkFields []string    `json:"benchmark_fields,omitempty"`
	AnswerField     string      `json:"answer_field,omitempty"`
	Coverage        float64     `json:"coverage,omitempty"`

	// ShardSize and Partitions decide the number of tasks, and never the result.
	ShardSize  Size `json:"shard_size,omitempty"`
	Partitions int  `json:"partitions,omitempty"`
}

// Values of [Spec.Tokens].
const (
	TokensWords   = "words"
	TokensSymbols = "symbols"
	TokensExact   = "exact"
)

// Values of [Spec.HTML].
const (
	HTMLMain = "main"
	HTMLAll  = "all"
)

// Values of [Spec.Verify].
const (
	VerifyExact  = "exact"
	VerifySketch = "sketch"
)

// Values of [Spec.Link].
const (
	LinkDirect     = "direct"
	LinkTransitive = "transitive"
)

// Values of [Spec.OnError].
const (
	OnErrorFail = "fail"
	OnErrorSkip = "skip"
)

// Values of [Spec.Format].
const (
	FormatArrow   = "arrow"
	FormatParquet = "parquet"
	FormatJSONL   = "jsonl"
	FormatCSV     = "csv"
)

// A SpecError says that a Spec is wrong whatever the input holds.
type SpecError struct{ Message string }

func (e *SpecError) Error() string { return e.Message }

// ErrNothingNew means that an incremental job found no object that its earlier runs
// had not taken, and wrote nothing.
var ErrNothingNew = errors.New("nothing new to deduplicate")
