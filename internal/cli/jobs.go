package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/job"
)

func (a *app) addClientFlags(f *pflag.FlagSet) {
	f.StringVar(&a.serverList, "server", "", "`HOST:PORT` of some coordinators, with commas between (default $MINWISE_SERVER, or "+cluster.DefaultAPI+")")
	a.addSecretFlag(f, "`file` of a credential from keygen")
}

func (a *app) servers() []string {
	return strings.FieldsFunc(cmp.Or(a.serverList, os.Getenv("MINWISE_SERVER"), cluster.DefaultAPI), func(r rune) bool { return r == ',' || r == ' ' })
}

// clientCommand completes a command that talks to a cluster.
func (a *app) clientCommand(command *cobra.Command, run func(ctx context.Context, c *client.Client, args []string) error) *cobra.Command {
	a.addClientFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		return a.withClient(func(c *client.Client) error { return run(command.Context(), c, args) })
	}
	return command
}

func (a *app) withClient(use func(*client.Client) error) error {
	credential, err := a.secret()
	if err != nil {
		return err
	}
	c := client.New(credential, a.servers()...)
	defer c.Close()
	return use(c)
}

func (a *app) submitCommand() *cobra.Command {
	var wait bool
	var key, executor string
	command := &cobra.Command{
		Use:   "submit INPUT... --out OUT",
		Short: "Give a job to a cluster, or to Slurm",
		Long: "Give a job to a cluster, or to Slurm. Every machine must see the same files under the same names.\n\n" + inputHelp + `

Submitting a job again redoes only what is missing.`,
		Example: `  minwise submit s3://corpus/crawl --out s3://corpus/result --wait
  minwise submit /scratch/crawl --out /scratch/result --executor slurm --partition cpu --time 2:00:00`,
	}
	flags, f := addJobFlags(command), command.Flags()
	f.BoolVar(&wait, "wait", false, "show progress until the job ends, and exit as it does")
	f.StringVar(&executor, "executor", "cluster", "cluster or slurm")
	a.addClientFlags(f)
	f.StringVar(&key, "idempotency-key", "", "submissions with the same `key` make one job")
	slurm := a.addSlurmFlags(f)
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.toSpec(command, args)
		switch ctx := command.Context(); {
		case err != nil:
			return err
		case executor == "slurm":
			return slurm.submit(ctx, spec, wait)
		case executor != "cluster":
			return usageError("--executor %q: choose cluster or slurm; for Kubernetes, see minwise plan --emit", executor)
		case slurm.misplaced() != nil:
			return slurm.misplaced()
		default:
			return a.withClient(func(c *client.Client) error {
				status, err := c.Submit(ctx, spec, key)
				if err != nil {
					return a.printOutcome(nil, err)
				}
				return a.follow(ctx, c, status, wait)
			})
		}
	}
	return command
}

// A jobOutcome is the summary of a job that was waited for, with its id and state.
type jobOutcome struct {
	ID    string    `json:"id"`
	State job.State `json:"state"`
	*job.Summary
}

// follow reports a job that has been accepted, and with wait sees it to its end.
func (a *app) follow(ctx context.Context, c *client.Client, status job.Status, wait bool) error {
	id := status.ID
	if !wait {
		return a.printLine(status, "Job %s is %s. Follow it with: minwise status %s --wait", id, status.State, id)
	}
	a.note("Job %s is %s (%s of input).", id, status.State, display.Bytes(status.InputBytes))
	progress, since, told := a.newProgress(), time.Now(), false
	status, err := c.Wait(ctx, id, func(s job.Status) {
		if s.State != job.Queued {
			progress.update(s.Progress)
		} else if !told && time.Since(since) > 5*time.Second {
			told = true
			a.note("No worker has taken a task yet. minwise members lists them.")
		}
	})
	progress.finish()
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("stopped waiting, but job %s goes on: minwise cancel %s stops it", id, id)
	case err != nil:
		return err
	case status.State != job.Succeeded:
		return errors.Join(a.print(status, func(io.Writer) {}), jobError(status))
	}
	summary, err := c.Summary(ctx, id)
	if a.json && err == nil {
		return a.print(jobOutcome{id, status.State, summary}, nil)
	}
	return a.printOutcome(summary, err)
}

func jobError(status job.Status) error {
	if status.State == job.Cancelled {
		return fmt.Errorf("job %s was cancelled", status.ID)
	}
	return fmt.Errorf("job %s failed: %s", status.ID, status.Error)
}

func (a *app) statusCommand() *cobra.Command {
	var wait bool
	command := &cobra.Command{
		Use:     "status [JOB | OUT]",
		Short:   "List a cluster's jobs, or show how far one is",
		Long:    "List a cluster's jobs, or show how far one is. Given a job's OUT, read its progress from\nthe store alone, whatever runs it.",
		Example: "  minwise status\n  minwise status 3f9c2a1b7d4e8c60 --wait\n  minwise status s3://corpus/result",
		Args:    cobra.MaximumNArgs(1),
	}
	command.Flags().BoolVar(&wait, "wait", false, "show a cluster job's progress until it ends, and exit as it does")
	a.addClientFlags(command.Flags())
	a.addStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		ctx := command.Context()
		if wait && (len(args) == 0 || isFolder(args[0])) {
			return usageError("--wait needs the id of a cluster's job")
		} else if len(args) == 1 && isFolder(args[0]) {
			return a.printStoredStatus(ctx, args[0])
		}
		return a.withClient(func(c *client.Client) error {
			if len(args) == 0 {
				return a.listJobs(ctx, c)
			}
			status, err := c.Job(ctx, args[0])
			if err != nil {
				return err
			} else if wait {
				return a.follow(ctx, c, status, true)
			}
			return a.print(status, func(w io.Writer) { printStatus(w, status) })
		})
	}
	return command
}

// isFolder tells a result from a job's id.
func isFolder(arg string) bool {
	info, err := os.Stat(arg)
	return strings.Contains(arg, "/") || err == nil && info.IsDir()
}

func localTime(t time.Time) string { return t.Local().Format("2006-01-02 15:04:05") }

func (a *app) listJobs(ctx context.Context, c *client.Client) error {
	jobs, err := c.Jobs(ctx)
	if err != nil {
		return err
	}
	return a.print(map[string]any{"jobs": jobs}, func(w io.Writer) {
		var rows [][]string
		for _, s := range jobs {
			rows = append(rows, []string{s.ID, string(s.State), describeProgress(s), localTime(s.Submitted), s.Out})
		}
		if len(rows) == 0 {
			fmt.Fprintln(w, "There are no jobs.")
		} else {
			display.Table(w, "JOB\tSTATE\tPROGRESS\tSUBMITTED\tOUT", rows)
		}
	})
}

func describeProgress(s job.Status) string {
	if s.Counts != nil {
		return fmt.Sprintf("removed %s of %s", display.Count(s.Counts.Removed), display.Count(s.Counts.Documents))
	}
	for _, stage := range s.Stages {
		if stage.Done < stage.Tasks {
			return fmt.Sprintf("%s %s/%s", stage.Name, display.Count(stage.Done), display.Count(stage.Tasks))
		}
	}
	return ""
}

func printStatus(w io.Writer, s job.Status) {
	fmt.Fprintf(w, "Job %s: %s, %s\nOut: %s\n", display.Safe(s.ID), s.State, describeProgress(s), display.Safe(s.Out))
	if s.Error != "" {
		fmt.Fprintf(w, "Error: %s\n", display.Safe(s.Error))
	}
	var stages, failures [][]string
	for _, stage := range s.Stages {
		row := []string{stage.Name, display.Count(stage.Done) + "/" + display.Count(stage.Tasks)}
		if stage.Running > 0 {
			row = append(row, display.Count(stage.Running)+" with workers")
		}
		stages = append(stages, row)
	}
	display.Table(w, "\nSTAGE\tDONE", stages)
	for rest := s.Failures; len(rest) > 0; {
		// A worker that is lost takes all its tasks with it, which is one event.
		f, n := rest[0], 1
		for n < len(rest) && f.Lost && rest[n].Lost && rest[n].Worker == f.Worker && rest[n].Time.Equal(f.Time) {
			n++
		}
		task := fmt.Sprint(f.Stage, " ", f.Index)
		if n > 1 {
			task += fmt.Sprintf(" and %d more", n-1)
		}
		failures, rest = append(failures, []string{task, localTime(f.Time), f.Worker, f.Error}), rest[n:]
	}
	if len(failures) > 0 {
		display.Table(w, "\nFAILED TASK\tTIME\tWORKER\tERROR", failures)
	}
}

func (a *app) cancelCommand() *cobra.Command {
	return a.clientCommand(&cobra.Command{Use: "cancel JOB", Short: "Stop a job, keeping its finished tasks", Args: exactly("JOB")},
		func(ctx context.Context, c *client.Client, args []string) error {
			status, err := c.Cancel(ctx, args[0])
			if err != nil {
				return err
			}
			return a.printLine(status, "Job %s is cancelled. minwise retry %s carries on from its finished tasks.", status.ID, status.ID)
		})
}

func (a *app) retryCommand() *cobra.Command {
	var wait bool
	command := &cobra.Command{Use: "retry JOB", Short: "Carry on with a job that failed or was cancelled", Args: exactly("JOB")}
	command.Flags().BoolVar(&wait, "wait", false, "show progress until the job ends, and exit as it does")
	return a.clientCommand(command, func(ctx context.Context, c *client.Client, args []string) error {
		status, err := c.Retry(ctx, args[0])
		if err != nil {
			return err
		}
		return a.follow(ctx, c, status, wait)
	})
}
