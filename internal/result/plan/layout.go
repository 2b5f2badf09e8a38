package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// The folders of a result.
const (
	DocumentsTable = "documents"
	PairsTable     = "pairs"
	SketchesTable  = "sketches"
	RejectsTable   = "rejects"
	CutsTable      = "cuts"
	HitsTable      = "hits"
	ItemsTable     = "items"
	keptFolder     = "kept"
	removedFolder  = "removed"
	// ownFolder holds what only minwise reads. Data tools skip such a name, and it
	// sorts before the others, so a listing meets it first.
	ownFolder   = "_minwise"
	summaryFile = "summary.json"
)

var (
	tables = []string{DocumentsTable, PairsTable, SketchesTable, RejectsTable, CutsTable, HitsTable, ItemsTable}
	owned  = append([]string{ownFolder, keptFolder, removedFolder, summaryFile}, tables...)
)

// folders lists those of the result that the job may write to, beside its own.
func (p *Plan) folders() []string {
	folders := []string{keptFolder, DocumentsTable, RejectsTable}
	if p.Spec.WriteRemoved {
		folders = append(folders, removedFolder)
	}
	switch p.Spec.Kind {
	case job.KindTrim:
		return append(folders, CutsTable)
	case job.KindDecontaminate:
		return append(folders, HitsTable, ItemsTable)
	}
	return append(folders, PairsTable, SketchesTable)
}

// belongsTo reports whether name is one that a result or series in out would write.
func belongsTo(out, name string) bool {
	rest, ok := location.Relative(out, name)
	first, _, _ := strings.Cut(rest, "/")
	return ok && (slices.Contains(owned, first) || runFolder.MatchString(first) || strings.HasPrefix(first, location.PartialPrefix))
}

func planName(out string) string { return location.Join(out, ownFolder, "plan.json") }

func (p *Plan) own(parts ...string) string {
	return location.Join(p.Spec.Out, append([]string{ownFolder}, parts...)...)
}

// Name is where the plan itself is stored.
func (p *Plan) Name() string { return planName(p.Spec.Out) }

// ListingName is where the shards are listed. It exists as long as this plan does.
func (p *Plan) ListingName() string { return p.own("input-" + p.ID) }

// SummaryName is where the summary goes.
func (p *Plan) SummaryName() string { return location.Join(p.Spec.Out, summaryFile) }

// ManifestName is where the Manifest goes.
func (p *Plan) ManifestName() string { return p.own("manifest.json") }

// ShinglesName is where the bottom-k summary of the corpus's shingles goes.
func (p *Plan) ShinglesName() string { return p.own("shingles.bottomk") }

// IndexName is where the list of a shard's documents goes.
func (p *Plan) IndexName(shard int) string { return p.own("index", p.part(shard)) }

// KeptName is where the deduplicated copy of a piece's object goes.
func (p *Plan) KeptName(piece Piece) string { return location.Join(p.Spec.Out, keptFolder, piece.Kept) }

// RemovedName is where the copy of the records that a piece's object lost goes.
func (p *Plan) RemovedName(piece Piece) string {
	return location.Join(p.Spec.Out, removedFolder, piece.Kept)
}

// PinnedName is where a kind's copy of what it fixed at planning goes.
func (p *Plan) PinnedName() string { return p.own("pinned-" + p.ID) }

// LogFolder is for the logs of tasks that another scheduler runs.
func (p *Plan) LogFolder() string { return p.own("logs") }

// WorkFolder holds the job's intermediate files.
func (p *Plan) WorkFolder() string {
	return location.Join(cmp.Or(p.Spec.Work, p.own()), "work-"+p.ID)
}

// TaskFolder holds those of this release, apart from any that an earlier one left.
func (p *Plan) TaskFolder() string {
	if p.Inherited() {
		return location.Join(p.WorkFolder(), "again")
	}
	return p.WorkFolder()
}

// PartName is where one part of a table goes.
func (p *Plan) PartName(table string, index int) string {
	format := p.Spec.Format
	if table == SketchesTable {
		format = job.FormatArrow
	}
	return location.Join(p.Spec.Out, table, p.part(index)+"."+format)
}

// part pads the number so that names sort in order.
func (p *Plan) part(index int) string {
	return fmt.Sprintf("part-%0*d", max(5, len(strconv.Itoa(p.Shards))), index)
}
