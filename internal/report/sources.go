package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/store/location"
)

// A sourceCounter relies on a source's rows standing together.
type sourceCounter struct {
	*Report
	byFolder bool
	last     string
	current  Source
	// loose counts the files that lie directly in an input, between its folders.
	loose Source
}

func newSourceCounter(r *Report) *sourceCounter {
	s := r.Summary
	return &sourceCounter{Report: r, byFolder: s.Objects > shownSources && s.Documents <= s.Objects, loose: Source{Name: "files in no subfolder"}}
}

func (c *sourceCounter) add(d *table.DocumentHead, tokensCut int64) {
	if string(d.Source) != c.last {
		c.last = string(d.Source)
		if name := c.group(c.last); name != c.current.Name {
			c.flush()
			c.current.Name = name
		}
	}
	c.current.add(Source{Documents: 1, Tokens: d.Tokens, TokensCut: tokensCut})
	if !d.Keep {
		c.current.Removed++
	}
}

func (c *sourceCounter) group(source string) string {
	if !c.byFolder {
		return source
	}
	for _, input := range c.Summary.Options.Inputs {
		if rest, ok := location.Relative(input, source); ok && strings.Contains(rest, "/") {
			return location.Join(input, rest[:strings.Index(rest, "/")+1])
		}
	}
	return c.loose.Name
}

func (s *Source) add(other Source) {
	s.Documents += other.Documents
	s.Removed += other.Removed
	s.Tokens += other.Tokens
	s.TokensCut += other.TokensCut
}

func (c *sourceCounter) flush() {
	if c.current.Name == c.loose.Name {
		c.loose.add(c.current)
	} else {
		c.rank(c.current)
	}
	c.current = Source{}
}

func (c *sourceCounter) rank(s Source) {
	if s.Documents == 0 {
		return
	}
	var dropped []Source
	c.Sources, dropped = insert(c.Sources, s, shownSources, func(a, b Source) int {
		return cmp.Or(cmp.Compare(b.TokensCut, a.TokensCut), cmp.Compare(b.Removed, a.Removed))
	})
	for _, other := range dropped {
		c.Others.add(other)
		c.OtherCount++
	}
}

func (c *sourceCounter) finish() {
	c.flush()
	c.rank(c.loose)
	c.Others.Name = display.Count(c.OtherCount) + " more"
}

// SourceFolder returns the folder that holds all the listed sources, with a final slash,
// or "". Leaving it off their names makes them readable.
func (r *Report) SourceFolder() (folder string) {
	for _, s := range r.Sources {
		if !strings.Contains(s.Name, "/") {
			continue
		}
		if folder == "" {
			folder = strings.TrimSuffix(s.Name, "/")
		}
		for folder != "" && (!strings.HasSuffix(folder, "/") || !strings.HasPrefix(s.Name, folder)) {
			folder = folder[:len(folder)-1]
		}
		if folder == "" {
			break
		}
	}
	return folder
}

// SourceColumns names what the table of sources counts, and the part of that which was lost.
func (r *Report) SourceColumns() [2]string {
	if r.Summary.Trim != nil {
		return [2]string{"Tokens", "Cut"}
	}
	return [2]string{"Documents", "Removed"}
}

// A SourceRow is a source as it is shown: so much of it was lost.
type SourceRow struct {
	Name        string
	Whole, Lost int64
}

// SourceRows returns the rows of that table.
func (r *Report) SourceRows() (rows []SourceRow) {
	folder := r.SourceFolder()
	sources := r.Sources
	if r.OtherCount > 0 {
		sources = append(slices.Clip(sources), r.Others)
	}
	for _, s := range sources {
		row := SourceRow{strings.TrimPrefix(s.Name, folder), s.Documents, s.Removed}
		if r.Summary.Trim != nil {
			row.Whole, row.Lost = s.Tokens, s.TokensCut
		}
		rows = append(rows, row)
	}
	return rows
}
