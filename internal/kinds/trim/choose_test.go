package trim

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
)

// trimMarked returns what is left of a text whose repeated parts are between ⟦ and ⟧.
func trimMarked(spec job.Spec, marked string) string {
	var plain []byte
	var repeated []tokenRange
	z := text.Tokenizer{Model: text.Model{Version: text.Latest}}
	for _, r := range marked {
		switch r {
		case '⟦':
			repeated = append(repeated, tokenRange{first: len(z.Spans(nil, plain))})
		case '⟧':
			repeated[len(repeated)-1].end = len(z.Spans(nil, plain))
		default:
			plain = append(plain, string(r)...)
		}
	}
	var cuts []documents.Span
	for _, p := range newChooser(&spec).choose(layout{plain, z.Spans(nil, plain)}, nil, repeated) {
		cuts = append(cuts, p.Span)
	}
	return string(corpus.ApplyCuts(nil, plain, cuts))
}

// unchanged stands for a text of which nothing may be cut.
const unchanged = "="

func wantLeft(t *testing.T, spec job.Spec, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		want := c[1]
		if want == unchanged {
			want = strings.NewReplacer("⟦", "", "⟧", "").Replace(c[0])
		}
		if got := trimMarked(spec, c[0]); got != want {
			t.Errorf("of %q\nleft %q\nwant %q", c[0], got, want)
		}
	}
}

func TestSentencesStayWhole(t *testing.T) {
	wantLeft(t, job.Spec{Boundary: job.BoundarySentence}, [][2]string{
		{"It was said to ⟦Dr. Vale, who left. He came back.⟧ We cheered.", "It was said to Dr. Vale, who left.\nWe cheered."},
		{"Take fruit, ⟦e.g. pears or plums.⟧ Eat.", unchanged},
		{"We met ⟦J. R. Vale at noon.⟧ He ate.", unchanged},
		{"Es gibt ⟦z. B. Birnen bzw. Pflaumen.⟧ Gut.", unchanged},
		{"Bring pens, ⟦ink etc. and see Fig. 3 first.⟧ Go.", unchanged},
		{"Bring pens, ⟦ink etc. Then sit down.⟧ Go.", "Bring pens, ink etc.\nGo."},
		{"I can't. ⟦You can.⟧ Go.", "I can't.\nGo."},
		{"Steps\n1. ⟦Open the door.⟧\n2. Leave.", unchanged},
		{"This is page 7. ⟦All rights are kept.⟧", "This is page 7."},
		{"After a long quarrel ⟦the board agreed on\nMonday to deepen the channel by a metre.⟧ Good.", unchanged},
		{"After a long quarrel ⟦the board agreed to\r\ndeepen it. Work starts in May and will\r\ntake a year⟧ or two.", unchanged},
		{"> After a long quarrel ⟦the board agreed to\n> deepen the channel.⟧\nGood.", unchanged},
		{"经过整整一个冬天的长时间的激烈争论之后⟦港务局终于同意把北\n边的航道加深两米。⟧好。", unchanged},
		{"The news of the day\n⟦The board agreed on Monday to deepen the channel.⟧\nGood.", "The news of the day\nGood."},
		{"let total = price + postage\n⟦let owed = total - paid⟧\nprint owed", "let total = price + postage\nprint owed"},
		{"These are the things we sell\n⟦- pears and plums.⟧\n- figs.", "These are the things we sell\n- figs."},
		{"วันนี้อากาศดี ⟦ตลาดมีคนมาก⟧ ฝนไม่ตก", "วันนี้อากาศดี\nฝนไม่ตก"},
		{"ราคา ⟦20 บาทเท่านั้น⟧", unchanged},
		{"ມື້ນີ້ອາກາດດີ ⟦ຕະຫຼາດມີຄົນຫຼາຍ⟧", "ມື້ນີ້ອາກາດດີ"},
	})
}

func TestWrappingMovesNoEndOfASentence(t *testing.T) {
	const prose = "On Monday the Harbour Board of North Vale agreed with Dr. Anna Reed, who leads the County Council, to deepen the " +
		"channel by two metres. Work will start when the herring season is over, in March or April, and will take about three years. " +
		"The fishermen of East Quay, who had asked for a new pier in 2019, were not told until Friday. Few of them were pleased."
	z := text.Tokenizer{Model: text.Model{Version: text.Latest}}
	whole := layout{[]byte(prose), z.Spans(nil, []byte(prose))}
	for width := 30; width <= 110; width++ {
		wrapped, start := []byte(prose), 0
		for len(wrapped)-start > width {
			start += bytes.LastIndexByte(wrapped[start:start+width+1], ' ') + 1
			wrapped[start-1] = '\n'
		}
		for token := range whole.spans {
			if (layout{wrapped, whole.spans}).startsSentence(token) != whole.startsSentence(token) {
				t.Errorf("at %d columns, after %q", width, wrapped[:whole.spans[token].Start])
			}
		}
	}
}

func TestParagraphsStayWhole(t *testing.T) {
	wantLeft(t, job.Spec{Boundary: job.BoundaryParagraph, MinTokens: 4}, [][2]string{
		{"Own ⟦text.\n\nA shared one.\n\nMore⟧ text.", "Own text.\n\nMore text."},
		{"Own.\r\n\r\n⟦A shared one.⟧\r\n\r\nMore.", "Own.\r\n\nMore."},
		{"Own.\n⟦A shared line.⟧\nOwn too.\n\nMore.", unchanged},
		{"Own.\n⟦A shared line.⟧\nOwn too.\n", "Own.\nOwn too.\n"},
		{"Own ⟦text.\n\nYes.\n\nMore⟧ text.", unchanged},
		{"After a long quarrel the board agreed to\n⟦deepen the channel by two metres and to⟧\nraise the fee.", unchanged},
		// Lists and tables
		{"Own.\n\n- own\n⟦- a shared item\n  that goes on⟧\n- last", "Own.\n\n- own\n- last"},
		{"Own.\n\n- own\n⟦- a shared item⟧\n  - with its own detail\n- last", unchanged},
		{"Own.\n\n- own\n⟦- a shared item⟧\n\nEnd.", "Own.\n\n- own\n\nEnd."},
		{"Own.\n\nYou need:\n\n⟦- some flour\n- an egg⟧\n\nEnd.", unchanged},
		{"Own.\n\nfruit\tprice\n⟦pear\t3⟧\nplum\t4", "Own.\n\nfruit\tprice\nplum\t4"},
		{"Own.\n\n⟦| fruit | price |\n|---|---|\n| pear | 3 |⟧\n| plum | 4 |", "Own.\n\n| fruit | price |\n|---|---|\n| plum | 4 |"},
		// Code
		{"Own.\n\nfn own() {\na();\n\n⟦shared(1, 2);⟧\n\nb();\n}", unchanged},
		{"Own.\n\n⟦fn shared() {\n  a();\n\n  b();\n}⟧\n\nEnd.", "Own.\n\nEnd."},
		{"def own():\n    a = 1\n\n    ⟦b = 2\n    return b⟧\n\nown()", unchanged},
		{"Own.\n\n```\nown\n\n⟦make all\nmake test⟧\n\nown\n```", unchanged},
		{"Own :( here.\n\n⟦A shared one.⟧\n\nEnd.", "Own :( here.\n\nEnd."},
		// Headings
		{"Own.\n\n⟦Licence\n\nIt is free.⟧\n\nUse\n\nRun it.", "Own.\n\nUse\n\nRun it."},
		{"Own.\n\nMy licence\n==========\n\n⟦It is free.⟧\n\nUse\n\nRun it.", unchanged},
		{"Own.\n\n⟦Licence\n\nIt is free.⟧\n\nAsk us.", "Own.\n\nLicence\n\nAsk us."},
		{"open(path)\n\n⟦It returns a file.\n\nclose(file)⟧\n\nIt frees it.", unchanged},
		{"Own.\n\n⟦The book is at:⟧\n\nexample.org/book\n\nEnd.", unchanged},
		{"close(file)\n\n⟦It frees the file.⟧\n\nTop", unchanged},
		{"Own.\n\n⟦# Use\n\nRun it now.⟧\n\n## Flags\n\nNone.", "Own.\n\n# Use\n\n## Flags\n\nNone."},
		{"⟦Home\nNews\nShop\nAbout us⟧\nA title\nOwn text.", "A title\nOwn text."},
	})
}

func TestAnyTextGivesOrderedCutsThatKeepItsBrackets(t *testing.T) {
	parts := strings.Split("a|Word|é|。|字|ก|½|\xff|1. |- |# |: |.|. |Dr. | |  |\t|\n|\n|\n\n|\r\n|\r|\u2028|\u00a0|```|/*|*/|===|(|[|{", "|")
	for seed := range uint64(20_000) {
		rng := rand.New(rand.NewPCG(seed, 26))
		var content, open []byte
		for range rng.IntN(60) {
			part := parts[rng.IntN(len(parts))]
			if i := strings.Index("([{", part); i >= 0 {
				open = append(open, ")]}"[i])
			} else if len(open) > 0 && rng.IntN(3) == 0 {
				part, open = string(open[len(open)-1]), open[:len(open)-1]
			}
			content = append(content, part...)
		}
		content = append(content, open...)
		z := text.Tokenizer{Model: text.Model{Version: text.Latest}}
		l := layout{content, z.Spans(nil, content)}
		var repeated []tokenRange
		for first := rng.IntN(3); first < len(l.spans); first = repeated[len(repeated)-1].end + 1 {
			repeated = append(repeated, tokenRange{first, min(first+1+rng.IntN(9), len(l.spans))})
		}
		if repeated == nil {
			continue
		}
		boundary := []string{job.BoundaryParagraph, job.BoundarySentence}[seed%2]
		end := -1
		for _, p := range newChooser(&job.Spec{Boundary: boundary}).choose(l, nil, repeated) {
			cut := content[p.Start:p.End]
			if p.Start <= end || len(z.Spans(nil, cut)) != p.end-p.first || len(z.Spans(nil, content[:p.Start])) != p.first {
				t.Fatalf("%s: %+v of %q", boundary, p, content)
			}
			for _, pair := range []string{"()", "[]", "{}"} {
				if boundary == job.BoundaryParagraph && bytes.Count(cut, []byte(pair[:1])) != bytes.Count(cut, []byte(pair[1:])) {
					t.Fatalf("%q of %q", cut, content)
				}
			}
			end = p.End
		}
	}
}
