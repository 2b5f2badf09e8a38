package cli

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/store/objects"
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
		r, err := report.Build(command.Context(), store, out)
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
		e, err := report.Explain(command.Context(), store, out, args[1])
		if err != nil {
			return err
		}
		return a.print(e, func(w io.Writer) { e.Print(w, a.colour()) })
	}
	return command
}

func (a *app) overlapCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "overlap OUT OUT...",
		Short: "Estimate how much text some corpora share",
		Long: `Estimate how many distinct shingles the corpora of some results share, from a small summary
that each result stores. The corpora themselves are not read.`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return fmt.Errorf("overlap needs two results or more")
			}
			return nil
		},
	}
	a.addStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) (err error) {
		var store storage.Store
		for i := range args {
			store, args[i], err = a.openOut(args[i])
			if err != nil {
				return err
			}
		}
		o, err := report.FindOverlap(command.Context(), store, args)
		if err != nil {
			return err
		}
		return a.print(o, o.Print)
	}
	return command
}
