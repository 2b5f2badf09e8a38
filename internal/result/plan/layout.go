package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// The folders of a result.
const (
	keptFolder    = "kept"
	removedFolder = "removed"
	// ownFolder holds what only minwise reads. Data tools skip such a name, and it
	// sorts before the others, so a listing meets it first.
	ownFolder    = "_minwise"
	manifestFile = "manifest.json"
	summaryFile  = "summary.json"
)

// tables lists all those of the result.
func (p *Plan) tables() []string {
	return append([]string{table.Documents, table.Rejects}, p.Tables...)
}

// folders lists those of the result that the job may write to, beside its own.
func (p *Plan) folders() []string {
	folders := append(p.tables(), keptFolder)
	if p.Spec.WriteRemoved {
		folders = append(folders, removedFolder)
	}
	return folders
}

// belongsTo reports whether name is one that a result or series in out would write.
func (pl Planner) belongsTo(out, name string) bool {
	rest, ok := location.Relative(out, name)
	first, _, _ := strings.Cut(rest, "/")
	switch first {
	case ownFolder, keptFolder, removedFolder, summaryFile, table.Documents, table.Rejects:
		return ok
	}
	return ok && (slices.Contains(pl.Tables, first) || runFolder.MatchString(first) || strings.HasPrefix(first, location.PartialPrefix))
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
func (p *Plan) ManifestName() string { return p.own(manifestFile) }

// OwnFile is where a step's file goes that only minwise reads.
func (p *Plan) OwnFile(path ...string) string { return p.own(path...) }

// IndexName is where the list of a shard's documents goes.
func (p *Plan) IndexName(shard int) string { return p.own("index", p.part(shard)) }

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
		return location.Join(p.WorkFolder(), "again-"+strconv.Itoa(job.FormatVersion))
	}
	return p.WorkFolder()
}

// PartName is where one part of a table goes.
func (p *Plan) PartName(table string, index int) string {
	return location.Join(p.Spec.Out, table, p.part(index)+"."+p.Spec.Format)
}

// ArrowPartName is PartName for a table that is always in Arrow.
func (p *Plan) ArrowPartName(table string, index int) string {
	return location.Join(p.Spec.Out, table, p.part(index)+"."+job.FormatArrow)
}

// part pads the number so that names sort in order.
func (p *Plan) part(index int) string {
	return fmt.Sprintf("part-%0*d", max(5, len(strconv.Itoa(p.Shards))), index)
}
