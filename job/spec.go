// Package job describes a job and its outcome: what to do (Spec),
// how far it is (Progress) and what was found (Summary). It holds data and its
// validation, and does no I/O.
package job

import "errors"

// A Spec says what a job does. Each field is the command's flag of the same name, and
// docs/options.md describes them. A zero or nil field takes the default. The tags declare each
// option's default, bounds and help, and the kinds of job that have it.
type Spec struct {
	// Kind is what the job looks for. A kind refuses the options of the others.
	Kind string `json:"kind,omitempty" heading:"The result" default:"dedup" help:"of job: dedup, trim, decontaminate, index or clean"`
	// Inputs are files, folders, globs or s3:// prefixes, in input order.
	Inputs []string `json:"inputs" flag:"-" path:"read"`
	// InputList names a file that lists more inputs, one on each line. InputBase is put
	// before each of them.
	InputList string `json:"input_list,omitempty" heading:"Reading" path:"read" help:"{file} that names more inputs, one on each line; it may be compressed"`
	InputBase string `json:"input_base,omitempty" heading:"Reading" path:"base" help:"{folder} or address to put before each line of --input-list"`
	// Out is the folder of the result.
	Out string `json:"out" heading:"The result" short:"o" path:"write" help:"{folder} or s3:// prefix for the result"`
	// Work is a folder for intermediate files. The default is inside Out.
	Work string `json:"work,omitempty" heading:"Tasks" path:"write" help:"{folder} or s3:// prefix for intermediate files (default inside --out)"`

	Threshold    float64 `json:"threshold,omitempty" heading:"What counts as the same" kinds:"dedup" short:"t" default:"0.8" range:"share" help:"resemblance at which documents are duplicates"`
	Tokens       string  `json:"tokens,omitempty" heading:"What counts as the same" follows:"true" default:"words" words:"words symbols exact" help:"words, symbols (for code and mathematics), or exact (the whole text, only for finding duplicates)"`
	Shingle      int     `json:"shingle,omitempty" heading:"What counts as the same" kinds:"dedup decontaminate" follows:"true" default:"5" range:"1 256" help:"tokens in a shingle"`
	Hashes       int     `json:"hashes,omitempty" heading:"Sketches" kinds:"dedup" follows:"true" default:"128" range:"1 4096" help:"values in a sketch"`
	Seed         *uint64 `json:"seed,omitempty" heading:"Sketches" kinds:"dedup" follows:"true" default:"1" help:"picks the hash functions"`
	Family       string  `json:"family,omitempty" heading:"Sketches" kinds:"dedup" follows:"true" default:"multiply" words:"multiply linear polynomial" help:"of hash functions: multiply, linear or polynomial"`
	Independence int     `json:"independence,omitempty" heading:"Sketches" kinds:"dedup" follows:"true" range:"1 1073741824" help:"of the polynomial family (default from --epsilon)"`
	Bits         int     `json:"bits,omitempty" heading:"Sketches" kinds:"dedup" default:"32" range:"1 32" help:"of each value in the stored sketches"`
	Bands        int     `json:"bands,omitempty" heading:"Sketches" kinds:"dedup" range:"1 4096" help:"bands in a sketch (default from --threshold)"`
	Rows         int     `json:"rows,omitempty" heading:"Sketches" kinds:"dedup" range:"1 4096" help:"values in a band (default from --threshold)"`

	Verify string `json:"verify,omitempty" heading:"What counts as the same" kinds:"dedup" default:"exact" words:"exact sketch" help:"exact, or sketch to decide on estimates without proof"`
	Link   string `json:"link,omitempty" heading:"What counts as the same" kinds:"dedup" default:"direct" words:"direct transitive" help:"direct, or transitive to keep one document of each chain of matches"`
	// Keep is "first", "longest", "input", "max:FIELD" or "min:FIELD". KeepRules, in its place,
	// has several of those, and each breaks the ties of the ones before it.
	Keep      string   `json:"keep,omitempty" heading:"What counts as the same" kinds:"dedup trim" default:"first" several:"KeepRules" help:"{rule} for which copy stays: first, longest, input, max:FIELD or min:FIELD; repeat it to break ties"`
	KeepRules []string `json:"keep_rules,omitempty" flag:"-"`
	// MaxPairs set to 0 lists every match.
	MaxPairs *int `json:"max_pairs,omitempty" heading:"What counts as the same" kinds:"dedup" default:"256" range:"0 1073741824" help:"matches that pairs/ lists for each document; 0 lists all"`
	// OwnText makes a match hold also without a site's template and a chat's system turns.
	OwnText *bool `json:"own_text,omitempty" heading:"What counts as the same" kinds:"dedup" follows:"true" default:"true" help:"a match must also hold without a site's template and a chat's system turns"`

	// TextField names the one field that holds the text. TextFields, in its place, names
	// several, whose texts are joined in order.
	TextField   string   `json:"text_field,omitempty" heading:"Reading" default:"text" several:"TextFields" help:"{field} that holds the text; dots reach into objects and lists; repeat it to join several"`
	TextFields  []string `json:"text_fields,omitempty" flag:"-"`
	IDField     string   `json:"id_field,omitempty" heading:"Reading" default:"id" help:"{field} that holds the id; without it the id is source:row"`
	SiteField   string   `json:"site_field,omitempty" heading:"Reading" help:"{field} that holds a page's URL, or the name of its site"`
	TitleField  string   `json:"title_field,omitempty" heading:"Reading" help:"{field} that holds a page's title; without it the first line stands in"`
	Include     []string `json:"include,omitempty" heading:"Reading" help:"read the files that match this {glob}; repeatable"`
	InputFormat string   `json:"input_format,omitempty" heading:"Reading" words:"jsonl json parquet arrow csv tsv warc wet html text lines" help:"jsonl, json, parquet, arrow, csv, tsv, warc, wet, html, text or lines (default detected)"`
	NoHeader    bool     `json:"no_header,omitempty" heading:"Reading" help:"tables have no header: their columns are named 1, 2, 3 and so on"`
	HTML        string   `json:"html,omitempty" heading:"Reading" follows:"true" words:"main all" help:"main, to compare a page's own content, or all for its whole text (default main)"`
	Encoding    string   `json:"encoding,omitempty" heading:"Reading" help:"of files that are not Unicode, such as windows-1252 or gbk"`
	DateOrder   string   `json:"date_order,omitempty" heading:"Reading" kinds:"dedup trim" words:"dmy mdy" help:"dmy or mdy, for a --keep field with dates like 01/02/2026"`
	Decimal     string   `json:"decimal,omitempty" heading:"Reading" kinds:"dedup trim" words:"point comma" help:"point or comma, for a --keep field with numbers like 1,234"`
	OnError     string   `json:"on_error,omitempty" heading:"Reading" default:"fail" words:"fail skip" help:"fail, or skip to list bad records in rejects/ and go on"`
	MaxRecord   Size     `json:"max_record,omitempty" heading:"Reading" default:"64MiB" range:"1 512MiB" help:"largest record to read"`

	Format       string `json:"format,omitempty" heading:"The result" default:"arrow" words:"arrow parquet jsonl csv" help:"of the result tables: arrow, parquet, jsonl or csv"`
	WriteKept    bool   `json:"write_kept,omitempty" heading:"The result" help:"also write what stays of the corpus, under kept/"`
	KeptFormat   string `json:"kept_format,omitempty" heading:"The result" words:"jsonl jsonl.zst parquet" help:"write crawls and plain files there as tables: jsonl, jsonl.zst or parquet"`
	PartSize     Size   `json:"part_size,omitempty" heading:"The result" range:"1KiB 1TiB" help:"write kept/ in input order, as files of about this size"`
	WriteRemoved bool   `json:"write_removed,omitempty" heading:"The result" help:"also write the removed records, under removed/"`
	Annotate     bool   `json:"annotate,omitempty" heading:"The result" kinds:"dedup" help:"add minwise_cluster_size to each record that is written there"`
	NoSketches   bool   `json:"no_sketches,omitempty" heading:"The result" kinds:"dedup" help:"leave out sketches/, which only --against needs"`
	Overwrite    bool   `json:"overwrite,omitempty" heading:"The result" help:"replace a different job's result in --out"`

	// Against names earlier results, whose kept documents come first. Naming a
	// result's kept/ folder reads their text from there.
	Against []string `json:"against,omitempty" heading:"Earlier results" path:"read" help:"earlier {result} whose kept documents come first; repeatable"`
	// OnlyAgainst removes only what matches those.
	OnlyAgainst bool `json:"only_against,omitempty" heading:"Earlier results" kinds:"dedup" help:"remove only what matches an earlier result"`
	// Relocate holds OLD=NEW pairs for the inputs of earlier results that have moved.
	Relocate []string `json:"relocate,omitempty" heading:"Earlier results" help:"{OLD=NEW}: where the input of an earlier result has moved; repeatable"`

	// Incremental makes Out a series of results, and the job its next one.
	Incremental bool   `json:"incremental,omitempty" heading:"Earlier results" help:"--out is a series of results: take only new objects, against the earlier runs"`
	Window      int    `json:"window,omitempty" heading:"Earlier results" range:"0 1073741824" help:"compare with only the last {N} runs of a series (default all)"`
	ReadyMarker string `json:"ready_marker,omitempty" heading:"Earlier results" help:"in a series, take a folder only once it holds a file of this {name}"`

	// These are the options of KindTrim.
	MinTokens int     `json:"min_tokens,omitempty" heading:"Repeated passages" kinds:"trim index" default:"50" range:"1 1000" help:"length of the shortest run of tokens that counts as repeated"`
	Boundary  string  `json:"boundary,omitempty" heading:"Repeated passages" kinds:"trim" default:"sentence" words:"paragraph sentence line token" help:"cut only whole units of repeated tokens: paragraph, sentence, line or token"`
	Unit      string  `json:"unit,omitempty" heading:"Repeated passages" kinds:"trim" default:"run" words:"run line" help:"run, or line to cut whole lines that already appeared, however short"`
	MinCount  int     `json:"min_count,omitempty" heading:"Repeated passages" kinds:"trim" default:"2" range:"2 1073741824" help:"cut only what occurs this often in the corpus"`
	MinKept   int     `json:"min_kept,omitempty" heading:"Repeated passages" kinds:"trim" range:"0 1073741824" help:"also remove documents that a cut leaves under {N} tokens"`
	MaxCut    float64 `json:"max_cut,omitempty" heading:"Repeated passages" kinds:"trim" range:"share" help:"also remove documents that would lose more than this {share} of their tokens"`
	Edges     bool    `json:"edges,omitempty" heading:"Repeated passages" kinds:"trim" help:"cut only at the start and the end of a document"`

	// These are the options of KindDecontaminate. A job of that kind also takes Shingle for BenchmarkShingle.
	Benchmarks       []Benchmark `json:"benchmarks,omitempty" heading:"Benchmarks" kinds:"decontaminate" flag:"benchmark" path:"read"`
	BenchmarkFields  []string    `json:"benchmark_fields,omitempty" heading:"Benchmarks" kinds:"decontaminate" flag:"benchmark-field" help:"{field} that holds an item; repeat it to join several; a file without the default is read by its layout (default text)"`
	AnswerField      string      `json:"answer_field,omitempty" heading:"Benchmarks" kinds:"decontaminate" help:"{field} that holds an item's answer, to tell of each hit whether it is there too"`
	Coverage         float64     `json:"coverage,omitempty" heading:"Benchmarks" kinds:"decontaminate" default:"0.5" range:"share" help:"share of an item that a document must have, in whole shingles; a short item must be there whole"`
	BenchmarkShingle int         `json:"benchmark_shingle,omitempty" heading:"Benchmarks" kinds:"decontaminate" default:"8" range:"1 256" help:"tokens in a shingle of an item"`

	// Steps lists the kinds that a job of KindClean runs. Their order is fixed.
	Steps []string `json:"steps,omitempty" heading:"The result" kinds:"clean" help:"to run, with commas between: {decontaminate,dedup,trim} (default dedup and trim, and decontaminate if there is a benchmark)"`
	// Index adds KindIndex to those, as the last.
	Index bool `json:"index,omitempty" heading:"The result" kinds:"clean" help:"also write index/, which minwise find searches"`

	// ShardSize and Partitions decide the number of tasks, and never the result.
	ShardSize  Size `json:"shard_size,omitempty" heading:"Tasks" range:"1KiB 4096TiB" help:"input for each task (default from the input's size)"`
	Partitions int  `json:"partitions,omitempty" heading:"Tasks" range:"1 16384" help:"tasks in each stage of the shuffle (default from the shards)"`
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
