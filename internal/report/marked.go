package report

import (
	"strings"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/documents"
)

// A Stretch is part of a text. Those that a report is about are marked.
type Stretch struct {
	Text   string `json:"text"`
	Marked bool   `json:"marked,omitempty"`
}

// oneLine joins the lines of a text, and keeps a space at either end that had one.
func oneLine(text string) string {
	words := strings.Fields("." + text + ".")
	joined := strings.Join(words, " ")
	return joined[1 : len(joined)-1]
}

// Shortened returns a text on one line, without its middle if it has over about limit bytes.
func Shortened(text string, limit int) string {
	if len(text) > limit+limit/4 {
		head, tail := limit/2, len(text)-limit/2
		for head > 0 && !utf8.RuneStart(text[head]) {
			head--
		}
		for tail < len(text) && !utf8.RuneStart(text[tail]) {
			tail++
		}
		text = text[:head] + " … " + text[tail:]
	}
	return oneLine(text)
}

// Excerpt returns the start of a text, on one line.
func Excerpt(text string) string {
	return display.Clip(strings.TrimSpace(oneLine(text[:min(len(text), 4000)])), 320)
}

// MarkedText spells stretches for a terminal, with the marked ones between two marks.
func MarkedText(stretches []Stretch, opening, closing string, colour bool) string {
	if colour {
		opening, closing = "\x1b[31m"+opening, closing+"\x1b[0m"
	}
	var text strings.Builder
	for _, s := range stretches {
		if s.Marked {
			text.WriteString(opening + display.Safe(s.Text) + closing)
		} else {
			text.WriteString(display.Safe(s.Text))
		}
	}
	return strings.TrimSpace(text.String())
}

// Mark cuts a text into some spans, which are marked, and what lies between them. It shows only the
// first spans, and shortens long stretches.
func Mark(text string, spans []documents.Span, most int) (stretches []Stretch) {
	at := 0
	add := func(end int, marked bool) {
		if part := text[at:end]; strings.TrimSpace(part) != "" {
			stretches = append(stretches, Stretch{Shortened(part, 400), marked})
		}
		at = end
	}
	for _, span := range spans[:min(len(spans), most)] {
		add(span.Start, false)
		add(span.End, true)
	}
	if len(spans) <= most {
		add(len(text), false)
	}
	return stretches
}
