// Package cli is the minwise command.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// An app holds the streams, and the flags that several commands share.
type app struct {
	stdout, stderr         io.Writer
	json, quiet            bool
	failIfFound            bool
	resources              executor.Resources
	storeOptions           storage.Options
	secretPath, serverList string
}

// Main runs a command line, and returns its exit code: 0 for success, 1 for failure,
// 2 for bad usage, and 3 for a hit under --fail-if-found.
func Main(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal kills the process, if stopping cleanly takes too long.
	context.AfterFunc(ctx, stop)

	a := &app{stdout: stdout, stderr: stderr}
	root := a.rootCommand()
	root.SetArgs(args)
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if _, usage := errors.AsType[*job.SpecError](err); usage || !started {
		a.printError(err)
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command.CommandPath())
		return 2
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	a.printError(err)
	if _, found := errors.AsType[kind.FoundError](err); found {
		return 3
	}
	return 1
}

func (a *app) printError(err error) {
	message := location.WithoutQueries(err.Error())
	// Only cobra's suggestions are meant to have several lines.
	if before, suggestions, ok := strings.Cut(message, "\n\nDid you mean this?\n"); ok {
		message = before + ": did you mean " + strings.Join(strings.Fields(suggestions), " or ") + "?"
	}
	fmt.Fprintln(a.stderr, "minwise:", display.Safe(message))
}

// usageError makes the command exit with 2.
func usageError(format string, args ...any) error {
	return &job.SpecError{Message: fmt.Sprintf(format, args...)}
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "minwise",
		Short: "Take the repetition out of a corpus, and prove each removal",
		Long: `minwise finds near-duplicate documents, repeated passages and the items of benchmarks in a
corpus of any size. Whatever it removes has been compared exactly with what it repeats.`,
		Example:       "  minwise clean crawl/ --out corpus\n  minwise report corpus",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON value on standard output")
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "print no progress")

	cobra.EnableCommandSorting = false
	var jobs []*cobra.Command
	queries := []*cobra.Command{a.reportCommand(), a.explainCommand()}
	for _, k := range kinds.All {
		jobs = append(jobs, a.localCommand(k))
		for _, query := range k.Command.Queries {
			queries = append(queries, query(env{a}))
		}
	}
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"On this machine:", append(jobs, a.readCommand())},
		{"Looking at results and sketches:", append(queries, a.compareCommand(), a.auditCommand())},
		{"Using a cluster:", []*cobra.Command{
			a.submitCommand(), a.statusCommand(), a.cancelCommand(), a.retryCommand(), a.scheduleCommand(), a.pageCommand(),
		}},
		{"Running a cluster:", []*cobra.Command{a.keygenCommand(), a.coordinatorCommand(), a.workerCommand(), a.membersCommand(), a.healthCommand()}},
		{"On Slurm, Kubernetes or another scheduler:", []*cobra.Command{a.planCommand(), a.taskCommand(), a.sequenceCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(a.versionCommand())
	groupFlagsInHelp(root)
	return root
}

// exactly checks a command's arguments against their names.
func exactly(names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return usageError("%s needs %s", command.Name(), strings.Join(names, " and "))
		} else if len(args) > len(names) {
			return usageError("%s does not take the argument %q", command.Name(), args[len(names)])
		}
		return nil
	}
}

// print writes value as JSON under --json, and otherwise lets text describe it.
func (a *app) print(value any, text func(w io.Writer)) error {
	if !a.json {
		text(a.stdout)
		return nil
	}
	data, err := json.MarshalIndent(value, "", "  ")
	if err == nil {
		_, err = fmt.Fprintln(a.stdout, display.SafeJSON(data))
	}
	return err
}

// printLine is print for a value that a sentence describes.
func (a *app) printLine(value any, format string, args ...any) error {
	for i, arg := range args {
		args[i] = display.Safe(fmt.Sprint(arg))
	}
	return a.print(value, func(w io.Writer) { fmt.Fprintf(w, format+"\n", args...) })
}

// note tells a person what is going on, unless --quiet is set.
func (a *app) note(format string, args ...any) {
	if !a.quiet {
		fmt.Fprintln(a.stderr, display.Safe(fmt.Sprintf(format, args...)))
	}
}

// logger writes structured logs to standard error.
func (a *app) logger() *slog.Logger {
	options := new(slog.HandlerOptions)
	if a.quiet {
		options.Level = slog.LevelWarn
	}
	if a.json {
		return slog.New(slog.NewJSONHandler(a.stderr, options))
	}
	return slog.New(slog.NewTextHandler(a.stderr, options))
}

func (a *app) store() (storage.Store, error) {
	a.storeOptions.Logger = a.logger()
	return storage.New(a.storeOptions)
}
