package index

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
	"github.com/spf13/cobra"
)

// A finding is one use of the find command.
type finding struct {
	kind.Env
	file, queries string
	// fields say how to read the queries.
	fields      job.Spec
	failIfFound bool

	searcher
	out   *bufio.Writer
	found int
}

func findCommand(env kind.Env) *cobra.Command {
	f := &finding{Env: env}
	command := &cobra.Command{
		Use:   "find RESULT [TEXT]",
		Short: "Find the documents that share a passage with a text",
		Long: `Find the documents that share a run of --min-tokens with a text. RESULT is one with an index, or a
series of them. Every hit is checked against the document's text.

A terminal shows the shared passages. Otherwise, and with --queries, each hit is a line of JSON.`,
		Example: `  minwise find corpus --file letter.txt
  minwise find s3://data/series --queries outputs.jsonl --limit 1 --fail-if-found`,
		Args: func(_ *cobra.Command, args []string) error { return f.checkArguments(args) },
		RunE: func(command *cobra.Command, args []string) error { return f.run(command.Context(), args) },
	}
	flags := command.Flags()
	flags.StringVar(&f.file, "file", "", "the query is the text of this `file`, or of standard input for -")
	flags.StringVar(&f.queries, "queries", "", "each document of this `input` is a query")
	flags.StringVar(&f.fields.TextField, "text-field", "", "`field` of --queries that holds the text (default text)")
	flags.StringVar(&f.fields.IDField, "id-field", "", "`field` of --queries that names a query (default id)")
	flags.IntVar(&f.limit, "limit", 20, "most documents for each query, or 0 for all")
	flags.BoolVar(&f.failIfFound, "fail-if-found", false, "exit with 3 if any document is found")
	env.AddStoreFlags(flags)
	return command
}

func (f *finding) checkArguments(args []string) error {
	given := len(args) - 1 + min(len(f.file), 1) + min(len(f.queries), 1)
	switch {
	case len(args) == 0 || given != 1:
		return &job.SpecError{Message: "find takes a RESULT, and then one of TEXT in quotes, --file or --queries"}
	case f.limit < 0:
		return &job.SpecError{Message: "--limit is a number of documents, or 0 for all"}
	case f.queries == "" && f.fields.TextField+f.fields.IDField != "":
		return &job.SpecError{Message: "--text-field and --id-field are for --queries"}
	}
	return nil
}

func (f *finding) run(ctx context.Context, args []string) error {
	store, out, err := f.Open(args[0])
	if err != nil {
		return err
	}
	var slow sync.Once
	f.library = &library{ctx: ctx, store: store, onSlow: func(name string) {
		slow.Do(func() {
			f.Note("Reading %s from its start, which is slow: it has changed, or its format cannot be read by range. "+
				"An index of plain lines, Parquet, WARC or a kept/ folder is quick.", name)
		})
	}}
	if err := f.open(out); err != nil {
		return err
	}
	f.out, f.marks = bufio.NewWriter(f.Stdout()), f.queries == "" && f.IsInteractive()
	if f.queries != "" {
		err = f.findAll()
	} else {
		err = f.findOne(args[1:])
	}
	if err := cmp.Or(err, f.out.Flush()); err != nil {
		return err
	}
	if f.failIfFound && f.found > 0 {
		return kind.FoundError("found " + display.Counted(f.found, "hit"))
	}
	return nil
}

func (f *finding) findOne(args []string) (err error) {
	id, data := f.file, []byte(strings.Join(args, ""))
	switch f.file {
	case "":
		id = "text"
	case "-":
		data, err = io.ReadAll(os.Stdin)
	default:
		var name string
		_, name, err = f.Open(f.file)
		if err == nil {
			data, err = objects.Read(f.ctx, f.store, name)
		}
	}
	if err != nil {
		return err
	}
	if bytes.ContainsRune(data, 0) || !utf8.Valid(data) {
		return errors.New("the query is not UTF-8 text: --queries reads compressed files, tables and other encodings")
	}
	if tokens := f.add(id, data); tokens < f.window {
		return fmt.Errorf("the query has %s, %s", display.Counted(tokens, "token"), f.whatIsTooShort())
	}
	return f.flush()
}

func (f *finding) whatIsTooShort() string {
	return fmt.Sprintf("and the index finds only runs of %d: give a longer text, or index with a lower --min-tokens", f.window)
}

// findAll answers the queries that are long enough, and then fails for any others.
func (f *finding) findAll() error {
	_, input, err := f.Open(f.queries)
	if err != nil {
		return err
	}
	f.fields.Inputs = []string{input}
	var short, all int
	var firstShort string
	err = f.Read(f.ctx, f.fields, func(id string, text []byte) error {
		all++
		if f.add(id, text) < f.window {
			short++
			firstShort = cmp.Or(firstShort, id)
		}
		if f.isFull() {
			return f.flush()
		}
		return nil
	})
	if err == nil {
		err = f.flush()
	}
	switch {
	case err != nil:
		return err
	case all == 0:
		return fmt.Errorf("%s holds no query", input)
	case short > 0:
		return fmt.Errorf("%d of %d queries, such as %s, were not searched: they have no text or are too short, %s", short, all, firstShort, f.whatIsTooShort())
	}
	return nil
}

func (f *finding) flush() error {
	batch, err := f.answer()
	for _, q := range batch {
		f.found += len(q.hits)
		if f.marks {
			f.show(q)
			continue
		}
		for _, h := range q.hits {
			line, err := json.Marshal(h)
			if err != nil {
				return err
			}
			fmt.Fprintln(f.out, display.SafeJSON(line))
		}
	}
	return err
}

func (f *finding) show(q *query) {
	for _, h := range q.hits {
		fmt.Fprintf(f.out, "%s shares %s, %s of the query.\n", display.Safe(h.ID), display.Counted(h.Tokens, "token"), display.Percent(int64(h.Tokens), int64(len(q.spans))))
		fmt.Fprintf(f.out, "  It is record %d of %s%s.\n", h.Row, display.Safe(h.Source), report.When(len(f.runs) > 1, ", in %s", display.Safe(path.Base(h.Result))))
		fmt.Fprintf(f.out, "    %s\n\n", report.MarkedText(h.marked, "[[", "]]", f.Colour()))
	}
	switch {
	case len(q.hits) == 0:
		fmt.Fprintf(f.out, "No document shares a run of %d tokens with the query.\n", f.window)
	case len(q.hits) == f.limit && q.candidates > f.limit:
		fmt.Fprintf(f.out, "These are the first %d hits among %s. --limit 0 checks them all.\n", f.limit, display.Counted(q.candidates, "candidate"))
	}
}
