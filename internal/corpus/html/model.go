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
type Model struct {
	First, Second forest.Forest
	// Lexicon is nil in version 1.
	Lexicon *layout.Lexicon
}

// Each of these has parts between empty lines: its credits, the two forests, and from version 2
// those of the lexicon.
var (
	//go:embed model1.txt
	firstModelText string
	//go:embed model2.txt
	secondModelText string
)

// builtIn holds the model of each version.
var builtIn = [...]func() *Model{1: parseOnce(firstModelText), 2: parseOnce(secondModelText)}

func parseOnce(modelText string) func() *Model {
	return sync.OnceValue(func() *Model {
		parts := strings.Split(modelText, "\n\n")
		model := &Model{First: sound(forest.Parse(parts[1], layout.Names)), Second: sound(forest.Parse(parts[2], layout.Names))}
		if len(parts) > 3 {
			model.Lexicon = layout.NewLexicon(sound(layout.ParseWeights(parts[3])), sound(layout.ParseWeights(parts[4])))
		}
		return model
	})
}

func sound[T any](part T, err error) T {
	if err != nil {
		panic(fmt.Errorf("the built-in model for main content: %w", err))
	}
	return part
}

// judge sets the chance of each block of e.page.
func (e *Extractor) judge() {
	model := e.Model
	if model == nil {
		model = builtIn[e.page.Version]()
	}
	e.page.Lexicon = model.Lexicon
	e.rows = e.page.Describe(e.rows)
	e.chances = model.First.AppendChances(e.chances[:0], e.rows, layout.FirstRound)
	e.page.Reconsider(e.rows, e.chances)
	e.chances = model.Second.AppendChances(e.chances[:0], e.rows, layout.SecondRound)
}
