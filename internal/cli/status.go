package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
)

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
	if s.Kind != "" {
		fmt.Fprintf(w, "Kind: %s%s\n", display.Safe(s.Kind), report.When(len(s.Steps) > 0, " (%s)", display.Safe(strings.Join(s.Steps, ", "))))
	}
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
