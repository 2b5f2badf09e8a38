package layout

import (
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/corpus/html/forest"
)

func TestEveryFeatureHasAName(t *testing.T) {
	distinct := slices.Compact(slices.Sorted(slices.Values(Names)))
	if len(distinct) != SecondRound || (SecondRound+7)/8*8 != forest.Width || Names[fMarks] != "in.main" || Names[fChance] != "chance" {
		t.Errorf("%d names for %d features in rows of %d", len(distinct), SecondRound, forest.Width)
	}
	if Navigation != markNamed("nav") || Noscript != markNamed("noscript") || Hidden != markNamed("hidden") {
		t.Error("the marks and their kinds are out of step")
	}
}

func TestBlocksFollowTheElements(t *testing.T) {
	long := strings.Repeat("word ", 20) + "end"
	for page, want := range map[string][]string{
		"<ul><li><a href=a>A</a><ul><li><a href=b>B</a></ul></ul><h1>T</h1>x":           {"A\n  - B", "T", "x"},
		"<p>" + long + "<p>&nbsp;<p>un<b>bold</b> <a href=a>a</a><a href=b>b</a>":       {long, "unbold a b"},
		"<table><tr><td>a<td></div>b<tr><td>c</table>d":                                 {"a | b\nc", "d"},
		"<template><p>no</template><svg><title>no</title></svg><math><mi>x</mi></math>": {"$x$"},
	} {
		var p Page
		p.Parse([]byte(page))
		var got []string
		for _, b := range p.Blocks {
			got = append(got, string(p.Text[b.Start:b.End]))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", page, got, want)
		}
	}
}

func TestLabelsAreReadAsWords(t *testing.T) {
	if got, want := labelMarks([]byte("x siteNav__item COOKIE-2 canvas")), markNamed("menu")|markNamed("card")|markNamed("notice"); got != want {
		t.Errorf("got %b, want %b", got, want)
	}
}
