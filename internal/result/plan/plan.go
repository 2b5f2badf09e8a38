// Package plan fixes a job before any task runs: it lists the input, cuts it into
// shards, and claims the result's folder. It also knows where
// everything in that folder is.
package plan

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Plan is stored in its result, and is all that a task needs beside its index.
type Plan struct {
	FormatVersion int    `json:"format_version"`
	ID            string `json:"id"`
	TextModel     string `json:"text_model"`
	// Extractor is the version of the text that pages and legacy encodings give.
	Extractor int       `json:"html_extractor,omitempty"`
	Created   time.Time `json:"created"`
	// Spec is resolved. Its Out is where the plan now is, also if that has moved.
	Spec job.Spec `json:"options"`

	Objects    int64 `json:"objects"`
	InputBytes int64 `json:"input_bytes"`
	// InputDigest covers the name and version of every object.
	InputDigest string           `json:"input_digest"`
	PassedOver  map[string]int64 `json:"passed_over,omitempty"`
	Warnings    []string         `json:"warnings,omitempty"`

	// Upstream lists the steps that the input has been through, where it is the copy in a result.
	Upstream []string `json:"upstream,omitempty"`

	// Tables names the folders of the job's steps, beside those that every job has.
	Tables []string `json:"tables,omitempty"`
	// OwnedFolders names those of them that hold no table, so that all their files are the job's.
	OwnedFolders []string `json:"owned_folders,omitempty"`
	// AddedSteps follow those that the Spec asks for.
	AddedSteps []string `json:"added_steps,omitempty"`
	// Locates says that documents are noted with their positions, so that each can be read alone.
	Locates bool `json:"locates,omitempty"`
	// Cuts says that a step may cut the text of kept documents.
	Cuts bool `json:"cuts,omitempty"`
	// DefaultPartSize is for the tables of --kept-format, if the Spec has no PartSize.
	DefaultPartSize job.Size `json:"default_part_size,omitempty"`
	// Settings holds what each step's kind worked out when it was planned, by the kind's name.
	Settings map[string]json.RawMessage `json:"settings,omitempty"`

	// Pinned is a digest of what else the job's kind fixed when it was planned, and PinnedFile
	// describes its copy of that.
	Pinned     string       `json:"pinned,omitempty"`
	PinnedFile shuffle.File `json:"pinned_file,omitzero"`

	// Shards counts this job's own, one in each section of the listing.
	Shards     int          `json:"shards"`
	Listing    shuffle.File `json:"listing"`
	Partitions int          `json:"partitions"`
	Earlier    []Earlier    `json:"earlier,omitempty"`
}

// Earlier is a result whose kept documents come first.
type Earlier struct {
	Out    string `json:"out"`
	ID     string `json:"id"`
	Shards int    `json:"shards"`
	// FromKept says that its text is to be read from its kept/ folder.
	FromKept bool `json:"from_kept,omitempty"`
}

// Steps names the kinds that the job runs, in order.
func (p *Plan) Steps() []string {
	if p.HasSteps() {
		return slices.Concat(p.Spec.Steps, p.AddedSteps)
	}
	return append([]string{p.Spec.Kind}, p.AddedSteps...)
}

// HasSteps reports whether the job's kind runs other kinds as its steps.
func (p *Plan) HasSteps() bool { return len(p.Spec.Steps) > 0 }

// SetSettings stores what a step's kind has worked out.
func (p *Plan) SetSettings(step string, settings any) (err error) {
	if p.Settings == nil {
		p.Settings = map[string]json.RawMessage{}
	}
	p.Settings[step], err = json.Marshal(settings)
	return err
}

// LoadSettings reads what SetSettings stored.
func (p *Plan) LoadSettings(step string, settings any) error {
	if json.Unmarshal(p.Settings[step], settings) != nil {
		return fmt.Errorf("%s %w", p.Name(), objects.ErrMalformed)
	}
	return nil
}

// Argument returns the input argument of a number. The one after the last is --input-list.
func (p *Plan) Argument(number int) string {
	if number < len(p.Spec.Inputs) {
		return p.Spec.Inputs[number]
	}
	return p.Spec.InputList
}

// AllShards counts the shards of the earlier results, which come first, and then the
// job's own.
func (p *Plan) AllShards() int {
	n := p.Shards
	for _, earlier := range p.Earlier {
		n += earlier.Shards
	}
	return n
}

// Model returns the job's text model, or an error if this build does not have it.
func (p *Plan) Model() (text.Model, error) {
	model, err := text.ParseModel(p.TextModel, p.Spec.Tokens)
	if p.Extractor > corpus.LatestExtractor {
		err = fmt.Errorf("its HTML extractor has version %d, and this minwise has %d", p.Extractor, corpus.LatestExtractor)
	}
	if err != nil {
		return model, fmt.Errorf("the job in %s: %w: use the same release everywhere", p.Spec.Out, err)
	}
	return model, nil
}

// Inherited reports whether a release with other work files made the plan.
func (p *Plan) Inherited() bool { return p.FormatVersion < job.FormatVersion }

// ReadingOf returns the options with which to read again a piece's documents from the named
// object. That is the input, or its copy in kept/.
func (p *Plan) ReadingOf(piece Piece, name string) job.Spec {
	spec := p.Spec
	spec.Keep, spec.KeepRules = "first", nil // their fields are not needed again
	if name != piece.Name && p.IsTable(piece) && strings.HasPrefix(name, p.CopyName("", false)) {
		spec.SiteField, spec.TitleField = "", ""
		spec.TextField, spec.TextFields, spec.IDField = "text", nil, "id"
		spec.InputFormat, spec.Encoding, spec.NoHeader = "", "", false
	}
	return spec
}

// ErrNoPlan means that a folder holds no job.
var ErrNoPlan = errors.New("holds no minwise job or result")

// Load reads the plan in a result's folder.
func Load(ctx context.Context, store storage.Store, out string) (*Plan, error) {
	data, err := objects.Read(ctx, store, planName(out))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s %w", out, ErrNoPlan)
	} else if err != nil {
		return nil, err
	}
	p := new(Plan)
	if err := objects.Decode(planName(out), data, job.FormatVersion, p); err != nil {
		return nil, err
	}
	p.Spec.Out = out
	p.upgrade(data)
	if !p.wellFormed() {
		return nil, fmt.Errorf("%s %w", planName(out), objects.ErrMalformed)
	}
	return p, nil
}

func (p *Plan) wellFormed() bool {
	again, err := p.Spec.Resolve()
	resolved := err == nil && !slices.ContainsFunc(specOptions, func(o specOption) bool { return o.IsSet(&again) && !o.IsSet(&p.Spec) })
	safeTables := !slices.ContainsFunc(p.Tables, func(name string) bool { return name == "" || strings.ContainsAny(name, "/.") })
	// The id and the tables become part of names that are deleted.
	safeID := p.ID != "" && !strings.ContainsAny(p.ID, "/.")
	return resolved && safeID && safeTables && p.Shards >= 1 && p.Partitions >= 1 && p.Listing.Sections == p.Shards
}

// ErrUnfinished means that a job has no summary yet.
var ErrUnfinished = errors.New("is not a complete result: it has no summary.json, so run its job to the end first")

// Summary reads the summary of the plan's job.
func (p *Plan) Summary(ctx context.Context, store storage.Store) (*job.Summary, error) {
	summary := new(job.Summary)
	err := objects.ReadJSON(ctx, store, p.SummaryName(), job.FormatVersion, summary)
	if errors.Is(err, fs.ErrNotExist) || err == nil && summary.Job != p.ID {
		return nil, fmt.Errorf("%s %w", p.Spec.Out, ErrUnfinished)
	} else if err != nil {
		return nil, err
	}
	upgradeOptions(&summary.Options, summary.FormatVersion)
	return summary, nil
}

// Finished reports whether the plan's job has a summary.
func (p *Plan) Finished(ctx context.Context, store storage.Store) (bool, error) {
	_, err := p.Summary(ctx, store)
	if errors.Is(err, ErrUnfinished) {
		return false, nil
	}
	return err == nil, err
}

// A Manifest describes the files of a finished job.
type Manifest struct {
	FormatVersion int          `json:"format_version"`
	Job           string       `json:"job"`
	Shards        []ShardIndex `json:"shards"`
	// Parts lists the parts of each table, by name within its folder.
	Parts map[string][]string `json:"parts"`
	// KeptParts lists the files of kept/ that hold a range of documents, and not one object.
	KeptParts []KeptPart `json:"kept_parts,omitempty"`
}

// A ShardIndex describes the file that lists one shard's documents.
type ShardIndex struct {
	Documents int64 `json:"documents"`
	// RowsBefore counts the rows in the earlier pieces of a split object.
	RowsBefore int64        `json:"rows_before"`
	File       shuffle.File `json:"file"`
}

// A Result is a finished job.
type Result struct {
	*Plan
	Manifest Manifest
}

// Open reads a complete result.
func Open(ctx context.Context, store storage.Store, out string) (*Result, *job.Summary, error) {
	p, err := Load(ctx, store, out)
	if err != nil {
		return nil, nil, err
	}
	summary, err := p.Summary(ctx, store)
	if err != nil {
		return nil, nil, err
	}
	r := &Result{Plan: p}
	if err := objects.ReadJSON(ctx, store, p.ManifestName(), job.FormatVersion, &r.Manifest); err != nil {
		return nil, nil, err
	}
	if r.Manifest.Job != p.ID || len(r.Manifest.Shards) != p.Shards {
		return nil, nil, fmt.Errorf("%s %w", p.ManifestName(), objects.ErrMalformed)
	}
	return r, summary, nil
}

// HasOwnPart reports whether a task wrote the file that OwnFile gives for a name.
func (r *Result) HasOwnPart(name string) bool {
	return slices.Contains(r.Manifest.Parts[ownFolder], name)
}

// Parts returns the names of a table's parts, in order.
func (r *Result) Parts(table string) []string {
	var names []string
	for _, part := range r.Manifest.Parts[table] {
		names = append(names, location.Join(r.Spec.Out, table, part))
	}
	return names
}
