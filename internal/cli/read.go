package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

func (a *app) readCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "read INPUT...",
		Short: "Print the documents of an input as a job would see them",
		Long: `Print each document as a line of JSON with its id, source, row, text and compared, exactly as a
job with the same reading flags would see it. Nothing is written, and no job is run.`,
		Example: "  minwise read crawl/ --limit 3\n  minwise read chat.jsonl --text-field messages.content | head",
	}
	var spec job.Spec
	var limit int64
	command.Flags().SortFlags = false
	command.Flags().Int64Var(&limit, "limit", 0, "stop after this many documents (default all)")
	addOptionFlags(command, &spec, readingHeading)
	a.addStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		if limit < 0 {
			return usageError("--limit %d: must not be negative", limit)
		}
		if !command.Flags().Changed("limit") {
			limit = math.MaxInt64
		}
		spec.Inputs = args
		p := &documentPrinter{app: a, out: bufio.NewWriterSize(a.stdout, 64<<10), left: limit}
		err := p.print(command.Context(), spec)
		return cmp.Or(p.out.Flush(), err)
	}
	return command
}

// A documentPrinter is the state of the read command.
type documentPrinter struct {
	*app
	out  *bufio.Writer
	left int64
	// lines holds the documents not yet printed. Those without a text field wait for one
	// that has it, so that a file in which none has it gives only its error.
	lines []byte

	printed, rejected   int64
	passedOver          string
	sawText, sawInvalid bool
}

// listInput resolves the reading options of a Spec, and lists its objects.
func (a *app) listInput(ctx context.Context, given job.Spec) (_ storage.Store, spec job.Spec, _ []storage.Object, err error) {
	given.Out = "." // nothing is written
	spec, err = given.Resolve()
	if err != nil {
		return nil, spec, nil, err
	}
	store, err := a.store()
	if err != nil {
		return nil, spec, nil, err
	}
	book := new(addresses.Book)
	spec.Out = ""
	store, spec = book.Store(store), book.HideIn(spec)
	objects, warnings, err := kinds.Planner(plan.Planner{Store: store}).Objects(ctx, book, spec)
	for _, warning := range warnings {
		a.note("Warning: %s.", warning)
	}
	return store, spec, objects, err
}

func idOf(source string, row int64, record *corpus.Record) []byte {
	if record.HasID {
		return record.ID
	}
	return fmt.Appendf(nil, "%s:%d", source, row)
}

func (p *documentPrinter) print(ctx context.Context, given job.Spec) error {
	store, spec, objects, err := p.listInput(ctx, given)
	if err != nil {
		return err
	}
	reader := corpus.NewReader(store, spec)
	for _, object := range objects {
		if p.left == 0 {
			return nil
		}
		if _, err := reader.Read(ctx, corpus.Piece{Object: object}, p.visitor(ctx, object.Name, spec)); err != nil {
			return err
		}
		if err := p.flush(); err != nil {
			return err
		}
	}
	switch {
	case p.printed > 0 && !p.sawText:
		return corpus.NoField("text-field", cmp.Or(spec.TextField, strings.Join(spec.TextFields, " or ")), reader.Fields)
	case p.printed > 0 || p.left == 0:
	case p.rejected > 0:
		return errors.New("every record was bad, so nothing was read")
	case p.passedOver != "":
		p.warn("there are no documents: the input holds only " + p.passedOver)
	default:
		p.warn("there are no documents")
	}
	return nil
}

func (p *documentPrinter) warn(warning string) { p.note("Warning: %s.", warning) }

func (p *documentPrinter) visitor(ctx context.Context, source string, spec job.Spec) corpus.Visitor {
	visitor := corpus.Visitor{Warn: p.warn, PassOver: func(what string) { p.passedOver = what }}
	visitor.Document = func(row int64, record *corpus.Record) error {
		p.sawText = p.sawText || record.HasText
		if !p.sawInvalid && !utf8.Valid(record.Text) {
			p.sawInvalid = true
			p.warn(source + " has bytes that are not UTF-8, printed as U+FFFD: if it is in another encoding, pass --encoding")
		}
		if p.left > 0 {
			p.add(source, row, record)
		}
		if !record.HasText && row < mostWaiting {
			return nil
		}
		if err := cmp.Or(p.flush(), ctx.Err()); err != nil || p.left > 0 {
			return err
		}
		return fs.SkipAll
	}
	if spec.OnError == job.OnErrorSkip {
		visitor.Reject = func(row int64, cause error) {
			p.rejected++
			p.note("Skipped %s: record %d: %v", source, row, cause)
		}
	}
	return visitor
}

// mostWaiting bounds the rows that wait for a text field.
const mostWaiting = 10000

func (p *documentPrinter) flush() error {
	_, err := p.out.WriteString(display.SafeJSON(p.lines))
	p.lines = p.lines[:0]
	return err
}

func (p *documentPrinter) add(source string, row int64, record *corpus.Record) {
	p.printed++
	p.left--
	p.addString(`{"id":`, idOf(source, row, record))
	p.addString(`,"source":`, []byte(source))
	p.lines = fmt.Appendf(p.lines, `,"row":%d`, row)
	p.addString(`,"text":`, record.Text)
	p.lines = fmt.Appendf(p.lines, ",\"compared\":%t}\n", !record.Incomparable)
}

func (p *documentPrinter) addString(before string, value []byte) {
	p.lines = json.AppendString(append(p.lines, before...), bytes.ToValidUTF8(value, []byte("\ufffd")))
}
