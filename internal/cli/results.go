package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

func (a *app) colour() bool { return isTerminal(a.stdout) && os.Getenv("NO_COLOR") == "" }

func (a *app) reportCommand() *cobra.Command {
	var page string
	command := &cobra.Command{
		Use:     "report OUT",
		Short:   "Show what a job removed, and why",
		Example: "  minwise report result\n  minwise report s3://corpus/result --html report.html",
		Args:    exactly("OUT"),
	}
	command.Flags().StringVar(&page, "html", "", "write the report to this `file`, as one page that needs no network")
	a.addStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		store, out, err := a.openOut(args[0])
		if err != nil {
			return err
		}
		r, err := report.Build(command.Context(), store, out, kinds.Presenters())
		if err != nil {
			return err
		} else if page == "" {
			return a.print(r, func(w io.Writer) { r.Print(w, a.colour()) })
		}
		_, name, err := a.openOut(page)
		var html bytes.Buffer
		if err == nil {
			err = r.WriteHTML(&html)
		}
		if err == nil {
			err = objects.Write(command.Context(), store, name, html.Bytes(), storage.Durable)
		}
		if err != nil {
			return err
		}
		for _, note := range r.Notes {
			a.note("Warning: %s.", note)
		}
		return a.printLine(r, "Wrote %s.", name)
	}
	return command
}

func (a *app) explainCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "explain OUT ID",
		Short:   "Show why one document was kept or removed",
		Example: "  minwise explain result https://example.org/page",
		Args:    exactly("OUT", "ID"),
	}
	a.addStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		store, out, err := a.openOut(args[0])
		if err != nil {
			return err
		}
		e, err := report.Explain(command.Context(), store, out, args[1], kinds.Presenters())
		if err != nil {
			return err
		}
		return a.print(e, func(w io.Writer) { e.Print(w, a.colour()) })
	}
	return command
}

// An env lends the program to the kinds' own commands.
type env struct{ *app }

func (e env) AddStoreFlags(f *pflag.FlagSet) { e.addStoreFlags(f) }

func (e env) Open(name string) (storage.Store, string, error) { return e.openOut(name) }

func (e env) Print(value any, text func(io.Writer)) error { return e.print(value, text) }

func (e env) Stdout() io.Writer { return e.stdout }

func (e env) IsInteractive() bool { return isTerminal(e.stdout) && !e.json }

func (e env) Colour() bool { return e.colour() }

func (e env) Note(format string, args ...any) { e.note(format, args...) }

func (e env) Read(ctx context.Context, spec job.Spec, visit func(id string, text []byte) error) error {
	store, spec, all, err := e.listInput(ctx, spec)
	reader := corpus.NewReader(store, spec)
	for i := 0; err == nil && i < len(all); i++ {
		_, err = reader.Read(ctx, corpus.Piece{Object: all[i]}, corpus.Visitor{Document: func(row int64, record *corpus.Record) error {
			return visit(string(idOf(all[i].Name, row, record)), record.Text)
		}})
	}
	if _, isBadInput := errors.AsType[*corpus.RecordError](err); isBadInput && strings.Contains(err.Error(), " --") {
		return fmt.Errorf("%w. If this command lacks that flag, convert the input with minwise read, which has it", err)
	}
	return err
}
