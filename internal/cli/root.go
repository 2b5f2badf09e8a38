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

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// An app holds the streams, and the flags that several commands share.
type app struct {
	stdout, stderr         io.Writer
	json, quiet            bool
	progressAsJSON         bool
	failIfFound            bool
	resources              executor.Resources
	storeOptions           storage.Options
	secretPath, serverList string
	// value is what the command has to say under --json. With holdsValue, it waits for the end of
	// the command, so that a failure can be added to it.
	value      json.RawMessage
	holdsValue bool
}

// Main runs a command line, and returns its exit code: 0 for success, 1 for failure,
// 2 for bad usage, and 3 for a hit under --fail-if-found.
func Main(args []string, stdout, stderr io.Writer) int {
	delayFirstCollection()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal kills the process, if stopping cleanly takes too long.
	context.AfterFunc(ctx, stop)

	a := &app{stdout: stdout, stderr: stderr, holdsValue: true}
	root := a.rootCommand()
	root.SetArgs(args)
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = a.flush()
	}
	switch {
	case err == nil:
		return 0
	case !started:
		a.json = a.json || asksForJSON(args)
		err = usageError("%v", err)
	case errors.Is(err, context.Canceled) && !has[*job.SpecError](err):
		err = failure.Errorf(failure.Interrupted, "interrupted")
	}
	p := problemOf(err)
	a.printProblem(p)
	switch {
	case p.Code == failure.Found:
		return 3
	case p.Code != failure.Invalid || has[*client.Error](err):
		return 1
	case !a.progressAsJSON:
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command.CommandPath())
	}
	return 2
}

// Commands returns the tree of commands, for programs that describe them.
func Commands() *cobra.Command {
	return (&app{stdout: io.Discard, stderr: io.Discard}).rootCommand()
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
	root.PersistentFlags().Var((*progressFlag)(&a.progressAsJSON), "progress", "text, or json to make each line of standard error a JSON object")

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
	a.value = data
	if err != nil || a.holdsValue {
		return err
	}
	return a.flush()
}

// flush prints the value of --json, if there is one.
func (a *app) flush() error {
	if a.value == nil {
		return nil
	}
	_, err := fmt.Fprintln(a.stdout, display.SafeJSON(a.value))
	// No second value may follow.
	a.value, a.json = nil, false
	return err
}

// printLine is print for a value that a sentence describes. It prints at once, since the command
// may go on.
func (a *app) printLine(value any, format string, args ...any) error {
	for i, arg := range args {
		args[i] = display.Safe(fmt.Sprint(arg))
	}
	if err := a.print(value, func(w io.Writer) { fmt.Fprintf(w, format+"\n", args...) }); err != nil {
		return err
	}
	return a.flush()
}

// note tells a person what is going on, unless --quiet is set.
func (a *app) note(format string, args ...any) {
	message := display.Safe(fmt.Sprintf(format, args...))
	switch {
	case a.quiet:
	case a.progressAsJSON:
		a.emit(noteEvent{"note", message})
	default:
		fmt.Fprintln(a.stderr, message)
	}
}

// logger writes structured logs to standard error.
func (a *app) logger() *slog.Logger {
	options := new(slog.HandlerOptions)
	if a.quiet {
		options.Level = slog.LevelWarn
	}
	if a.progressAsJSON {
		return slog.New(slog.NewJSONHandler(a.stderr, options)).With("event", "log")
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
