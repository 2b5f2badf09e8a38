package report

import (
	"cmp"
	"strings"

	"github.com/minwise/minwise/internal/display"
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

func (c *sourceCounter) add(source []byte, keep bool) {
	if string(source) != c.last {
		c.last = string(source)
		if name := c.group(c.last); name != c.current.Name {
			c.flush()
			c.current.Name = name
		}
	}
	if c.current.Documents++; !keep {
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
	s.Documents, s.Removed = s.Documents+other.Documents, s.Removed+other.Removed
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
	c.Sources, dropped = insert(c.Sources, s, shownSources, func(a, b Source) int { return cmp.Compare(b.Removed, a.Removed) })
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

// SourceRows returns the sources as they are shown.
func (r *Report) SourceRows() (rows []Source) {
	folder := r.SourceFolder()
	for _, s := range r.Sources {
		s.Name = strings.TrimPrefix(s.Name, folder)
		rows = append(rows, s)
	}
	if r.OtherCount > 0 {
		rows = append(rows, r.Others)
	}
	return rows
}
