package report

import (
	"cmp"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/store/location"
)

// A Source counts what some documents lost: those of an input file, of a folder of files that are
// one document each, of an input argument or of a site.
type Source struct {
	Name      string `json:"name"`
	Documents int64  `json:"documents"`
	Removed   int64  `json:"removed"`
	Tokens    int64  `json:"tokens"`
	TokensCut int64  `json:"tokens_cut,omitempty"`
}

// byLoss orders sources, the one that lost the most first.
func byLoss(a, b Source) int {
	return cmp.Or(cmp.Compare(b.TokensCut, a.TokensCut), cmp.Compare(b.Removed, a.Removed))
}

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
	return &sourceCounter{Report: r, byFolder: s.Objects > ShownRows && s.Documents <= s.Objects, loose: Source{Name: "files in no subfolder"}}
}

func (c *sourceCounter) add(d *table.DocumentHead, counted Source) {
	if string(d.Source) != c.last {
		c.last = string(d.Source)
		if name := c.group(c.last); name != c.current.Name {
			c.flush()
			c.current.Name = name
		}
	}
	c.current.add(counted)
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
	c.Sources, dropped = Insert(c.Sources, s, ShownRows, byLoss)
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

// sourceFolder returns the folder that holds all the listed sources, with a final slash,
// or "". Leaving it off their names makes them readable.
func (r *Report) sourceFolder() (folder string) {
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
