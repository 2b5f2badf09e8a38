package corpus_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/job"
)

// inEveryFormat saves rows as JSON Lines, Parquet and Arrow.
func inEveryFormat[T any](t *testing.T, rows []T, columns []arrow.Field, spec job.Spec) []file {
	var lines, table, stream bytes.Buffer
	for _, row := range rows {
		must(t, json.NewEncoder(&lines).Encode(row))
	}
	must(t, parquet.Write(&table, rows))
	schema := arrow.NewSchema(columns, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, bytes.NewReader(lines.Bytes()), array.WithMultipleDocs())
	must(t, err)
	w := ipc.NewWriter(&stream, ipc.WithSchema(schema))
	must(t, w.Write(batch))
	must(t, w.Close())
	return []file{save(t, "a.jsonl", lines.Bytes(), spec), save(t, "a.parquet", table.Bytes(), spec), save(t, "a.arrows", stream.Bytes(), spec)}
}

func column(name string, kind arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: kind, Nullable: true}
}

// describe returns what show makes of each record.
func (f file) describe(show func(*corpus.Record) string) string {
	f.Helper()
	var shown []string
	_, err := f.reader.Read(f.Context(), corpus.Piece{Object: f.object}, corpus.Visitor{Document: func(_ int64, r *corpus.Record) error {
		shown = append(shown, show(r))
		return nil
	}})
	must(f, err)
	return strings.Join(shown, "; ")
}

type (
	message struct {
		Content *string `json:"content" parquet:"content"`
		Role    *string `json:"role" parquet:"role"`
	}
	dialogue struct {
		System   string    `json:"system" parquet:"system"`
		Messages []message `json:"messages" parquet:"messages,list"`
	}
)

func dialogues(t *testing.T, spec job.Spec) []file {
	say := func(role, content string) message { return message{&content, &role} }
	rows := []dialogue{
		{"be brief", []message{say("system", "rules"), say("user", "hello there"), say("assistant", "hi"), say("user", "bye now")}},
		{"", []message{{Role: new("user")}, say("developer", "hints"), {Content: new("unsigned")}}},
		{"", []message{}},
	}
	messages := arrow.ListOf(arrow.StructOf(column("content", arrow.BinaryTypes.StringView), column("role", arrow.BinaryTypes.String)))
	return inEveryFormat(t, rows, []arrow.Field{column("system", arrow.BinaryTypes.String), column("messages", messages)}, spec)
}

// showTurns marks the system's turns with a star.
func showTurns(r *corpus.Record) string {
	var turns []string
	for _, turn := range r.Turns {
		turns = append(turns, map[bool]string{true: "*"}[turn.System]+string(r.Text[turn.Start:turn.End]))
	}
	return strings.Join(turns, ",")
}

func TestPathsChooseElementsOfAList(t *testing.T) {
	for paths, want := range map[string]string{
		"messages.content":                                "*rules,hello there,hi,bye now; *hints,unsigned; ",
		"messages[role=user].content":                     "hello there,bye now; ; ",
		"messages[role!=system].content":                  "hello there,hi,bye now; *hints,unsigned; ",
		"messages[role='assistant'].content":              "hi; ; ",
		"messages[0].content":                             "*rules; ; ",
		"messages[1].content":                             "hello there; *hints; ",
		"messages[-2].content":                            "hi; *hints; ",
		"messages[2].content messages[role=user].content": "hi,hello there,bye now; ; ",
		"messages[1].content messages.content":            "hello there,*rules,hi,bye now; *hints,unsigned; ",
		"system messages[-3].content":                     "*be brief,hello there; ; ",
		"system":                                          "; ; ",
	} {
		for _, f := range dialogues(t, fields(strings.Fields(paths)...)) {
			if got := f.describe(showTurns); got != want {
				t.Errorf("%s of %s gives the turns %q, not %q", paths, f.object.Name, got, want)
			}
		}
	}
}

func TestCutsReachOnlyTheChosenElements(t *testing.T) {
	for _, f := range dialogues(t, fields("messages[role=user].content")) {
		_, data := f.rewrite(func(row int64) corpus.Verdict {
			return corpus.Verdict{Keep: row == 1, Cuts: []corpus.Span{{Start: len("hello"), End: len("hello there\nbye ")}}}
		})
		copied := save(t, f.object.Name[strings.LastIndexByte(f.object.Name, '/'):], data, fields("messages.content"))
		if got, want := copied.describe(showTurns), "*rules,hello,hi,now"; got != want {
			t.Errorf("%s became %q, not %q", f.object.Name, got, want)
		}
	}
}

func TestSelectorsThatCannotApply(t *testing.T) {
	for _, f := range dialogues(t, fields("messages[rol=user].content")) {
		f.wantError("rol")
	}
	save(t, "a.csv", "a[0],b\nx,y\n", fields("a[0]")).want("|x")
	save(t, "a.jsonl", `{"a[0]": "x", "b": {"c[k=v]": "y"}}`, fields("a[0]", "b.c[k=v]")).want("|x\ny")
	save(t, "a.jsonl", `{"ids": [7, 8], "text": "x"}`, job.Spec{IDField: "ids[1]"}).want("8|x")
}

type pageRow struct {
	Text     string  `json:"text" parquet:"text"`
	URL      string  `json:"url" parquet:"url"`
	Site     string  `json:"site" parquet:"site"`
	Title    string  `json:"title" parquet:"title"`
	Tokens   int64   `json:"tokens" parquet:"tokens"`
	Score    float64 `json:"score" parquet:"score"`
	Compared bool    `json:"compared" parquet:"compared"`
}

func showOrigin(r *corpus.Record) string {
	return fmt.Sprintf("%s %s %s %t %v", r.URL, r.Site, r.Title, r.Incomparable, r.Keys)
}

func TestSitesTitlesAndKeys(t *testing.T) {
	rows := []pageRow{{"one", "https://WWW.Shop.test:8/a", "shop", `"A"`, 1, 0.5, true}, {"two", "b", "", "B", 2, 3, false}}
	text := arrow.BinaryTypes.String
	columns := []arrow.Field{
		column("text", text), column("url", text), column("site", text), column("title", text),
		column("tokens", arrow.PrimitiveTypes.Int64), column("score", arrow.PrimitiveTypes.Float64), column("compared", arrow.FixedWidthTypes.Boolean),
	}
	for want, spec := range map[string]job.Spec{
		`https://WWW.Shop.test:8/a shop "A" false []; b  B true []`:         {},
		`https://WWW.Shop.test:8/a shop.test one false []; b b two true []`: {SiteField: "url", TitleField: "text"},
		`https://WWW.Shop.test:8/a shop "A" false [{0.5 true} {0 false} {1 true}]; b  B true [{3 true} {0 false} {2 true}]`: {
			KeepRules: []string{"max:score", "longest", "max:absent", "min:tokens"},
		},
	} {
		for _, f := range inEveryFormat(t, rows, columns, spec) {
			if got := f.describe(showOrigin); got != want {
				t.Errorf("%s gives\n%s, not\n%s", f.object.Name, got, want)
			}
		}
	}
	const link = `<html><link rel=icon href=//cdn.test/i><link href="https://www.Shop.test/a?b&amp;c" REL="Canonical"><title>T</title><h1>Own words</h1>`
	for _, c := range []struct {
		f    file
		want string
	}{
		{save(t, "a.jsonl", `{"text": "x", "url": "http://a.test", "title": "T", "compared": false}`, job.Spec{}), "   false []"},
		{save(t, "a.csv", "text,from\nx,http://u@a.test/\n", job.Spec{SiteField: "from"}), "http://u@a.test/ a.test  false []"},
		{save(t, "a.html", link, job.Spec{}), " shop.test T false []"},
		{save(t, "a.html", link, job.Spec{HTML: job.HTMLAll}), " shop.test T false []"},
		{save(t, "a.wet", "WARC/1.0\nWARC-Type: conversion\nWARC-Target-URI: <http://www.a.test?x>\nContent-Length: 1\n\nx\n\n", job.Spec{}), "http://www.a.test?x a.test  false []"},
	} {
		if got := c.f.describe(showOrigin); got != c.want {
			t.Errorf("%s gives %q, not %q", c.f.object.Name, got, c.want)
		}
	}
}

func TestRecordsOfCountlessPartsAreRefused(t *testing.T) {
	save(t, "a.csv", "id,text\n"+strings.Repeat(",", 8<<20)+"\n1,x\n", job.Spec{OnError: job.OnErrorSkip}).want("!over 131072 cells", "1|x")
	list := `{"text": [` + strings.Repeat(`"a",`, 2<<20) + `"a"]}` + "\n" + `{"text": "x"}`
	save(t, "a.jsonl", list, job.Spec{OnError: job.OnErrorSkip}).want("!takes a larger --max-record", "|x")
	save(t, "a.warc", "WARC/1.1\r\nX: "+strings.Repeat("x", 1<<20)+"\r\nContent-Length: 0\r\n\r\n", job.Spec{}).wantError("over the limit of 1MiB")
}
