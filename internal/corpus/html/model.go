package html

import (
	_ "embed"
	"fmt"
	"strings"
	"sync"

	"github.com/minwise/minwise/internal/corpus/html/forest"
	"github.com/minwise/minwise/internal/corpus/html/layout"
)

// A Model judges blocks in two rounds. The second sees what the first made of the rest of the page.
type Model struct{ First, Second forest.Forest }

// modelText has three parts between empty lines: its credits, and the two forests.
//
//go:embed model.txt
var modelText string

var builtIn = sync.OnceValue(func() *Model {
	parts := strings.Split(modelText, "\n\n")
	parse := func(text string) forest.Forest {
		f, err := forest.Parse(text, layout.Names)
		if err != nil {
			panic(fmt.Errorf("the built-in model for main content: %w", err))
		}
		return f
	}
	return &Model{parse(parts[1]), parse(parts[2])}
})

// judge sets the chance of each block of e.page.
func (e *Extractor) judge() {
	model := e.Model
	if model == nil {
		model = builtIn()
	}
	e.rows = e.page.Describe(e.rows)
	e.chances = model.First.AppendChances(e.chances[:0], e.rows, layout.FirstRound)
	e.page.Reconsider(e.rows, e.chances)
	e.chances = model.Second.AppendChances(e.chances[:0], e.rows, layout.SecondRound)
}
