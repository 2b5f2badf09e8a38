package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
)

// countLosses adds up documents/ by source, by input argument and by site.
func (r *Report) countLosses(result *Result) error {
	var head table.DocumentHead
	var tail table.DocumentTail
	var tokensCut int64
	columns := table.Join(&head, &tail)
	for _, step := range r.steps {
		if name := r.presenters[step.Step.Name].CutColumn; name != "" {
			columns = append(columns, table.Int(name, &tokensCut))
			r.cuts = true
		}
	}
	sources, sites := newSourceCounter(r), siteCounter{}
	inputs := inputCounter{result: result}
	err := result.Each(table.Documents, columns, func() {
		counted := Source{Documents: 1, Tokens: head.Tokens, TokensCut: tokensCut}
		if !head.Keep {
			counted.Removed = 1
		}
		sources.add(&head, counted)
		inputs.add(&head, counted)
		sites.add(tail.Site, counted)
	})
	sources.finish()
	if len(inputs.counts) > 1 {
		r.Inputs = mostLost(inputs.counts)
	}
	if len(sites) > 1 {
		r.Sites = mostLost(sites.list())
	}
	return cmp.Or(err, inputs.err)
}

func mostLost(sources []Source) []Source {
	slices.SortFunc(sources, func(a, b Source) int { return cmp.Or(byLoss(a, b), cmp.Compare(a.Name, b.Name)) })
	return sources[:min(len(sources), ShownRows)]
}

// An inputCounter follows the plan's listing, whose objects come in the order of documents/.
type inputCounter struct {
	result *Result
	counts []Source
	source string
	// pieces holds the rest of one shard, and shard is the next.
	pieces []plan.Piece
	shard  int
	err    error
}

func (c *inputCounter) add(d *table.DocumentHead, counted Source) {
	if string(d.Source) != c.source {
		c.source = string(d.Source)
		if name := c.findInput(); len(c.counts) == 0 || name != c.counts[len(c.counts)-1].Name {
			c.counts = append(c.counts, Source{Name: name})
			c.result.inputStarts = append(c.result.inputStarts, inputStart{d.Doc, name})
		}
	}
	c.counts[len(c.counts)-1].add(counted)
}

func (c *inputCounter) findInput() string {
	r := c.result
	// The listings of earlier format versions do not say which argument named an object.
	for c.err == nil && !r.Inherited() && (len(c.pieces) > 0 || c.shard < r.Shards) {
		switch {
		case len(c.pieces) == 0:
			c.pieces, c.err = r.Pieces(r.Ctx, r.Store, c.shard)
			c.shard++
		case strings.ToValidUTF8(c.pieces[0].Name, "\ufffd") == c.source:
			return r.Argument(c.pieces[0].Argument)
		default:
			c.pieces = c.pieces[1:]
		}
	}
	return "the input"
}

// A siteCounter holds up to maxSites. Beyond that it forgets the half that lost the least, so a
// site that was forgotten and comes again is counted too low.
type siteCounter map[string]*Source

const maxSites = 200_000

func (c siteCounter) add(site []byte, counted Source) {
	if len(site) == 0 {
		return
	}
	s := c[string(site)]
	if s == nil {
		if len(c) == maxSites {
			all := c.list()
			slices.SortFunc(all, func(a, b Source) int {
				return cmp.Or(byLoss(a, b), cmp.Compare(b.Documents, a.Documents), cmp.Compare(a.Name, b.Name))
			})
			for _, forgotten := range all[maxSites/2:] {
				delete(c, forgotten.Name)
			}
		}
		s = &Source{Name: string(site)}
		c[s.Name] = s
	}
	s.add(counted)
}

func (c siteCounter) list() (all []Source) {
	for _, s := range c {
		all = append(all, *s)
	}
	return all
}

// A LossTable shows what some sources lost.
type LossTable struct {
	// What says what its rows are, and Folder is left off their names.
	What, Folder string
	Columns      []string
	Rows         []LossRow
}

// A LossRow has a cell for each column. Lost of Whole is its last share.
type LossRow struct {
	Name        string
	Cells       []string
	Whole, Lost int64
}

// LossTables returns the tables by input argument, by site and by source, if they have rows.
func (r *Report) LossTables() (tables []LossTable) {
	sources := r.Sources
	if r.OtherCount > 0 {
		sources = append(slices.Clip(sources), r.Others)
	}
	for _, t := range []LossTable{r.lossTable("input", "", r.Inputs), r.lossTable("site", "", r.Sites), r.lossTable("source", r.sourceFolder(), sources)} {
		if len(t.Rows) > 0 {
			tables = append(tables, t)
		}
	}
	return tables
}

func (r *Report) lossTable(what, folder string, sources []Source) LossTable {
	t := LossTable{What: what, Folder: folder, Rows: make([]LossRow, len(sources))}
	addColumns := func(whole, lost string, of func(Source) (whole, lost int64)) {
		t.Columns = append(t.Columns, whole, lost, "Share")
		for i, s := range sources {
			row := &t.Rows[i]
			row.Name = strings.TrimPrefix(s.Name, folder)
			row.Whole, row.Lost = of(s)
			row.Cells = append(row.Cells, display.Count(row.Whole), display.Count(row.Lost), display.Percent(row.Lost, row.Whole))
		}
	}
	if !r.cuts || r.steps[0].IsOneOfSteps() {
		addColumns("Documents", "Removed", func(s Source) (int64, int64) { return s.Documents, s.Removed })
	}
	if r.cuts {
		addColumns("Tokens", "Cut", func(s Source) (int64, int64) { return s.Tokens, s.TokensCut })
	}
	return t
}
