package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine/sched/calendar"
	"github.com/minwise/minwise/job"
)

func (a *app) scheduleCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "schedule",
		Short: "Clean or deduplicate each new crawl against the earlier ones, at set times",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usageError("schedule needs one of add, list, show, pause, resume, trigger and remove")
		},
	}
	one := func(verb, short, done string, call func(*client.Client, context.Context, string) (job.ScheduleStatus, error)) *cobra.Command {
		return a.clientCommand(&cobra.Command{Use: verb + " NAME", Short: short, Args: exactly("NAME")}, func(ctx context.Context, c *client.Client, args []string) error {
			status, err := call(c, ctx, args[0])
			if err != nil {
				return err
			} else if done != "" {
				return a.printLine(status, "Schedule %s %s.", status.Name, done)
			}
			return a.print(status, func(w io.Writer) { printSchedule(w, status) })
		})
	}
	command.AddCommand(
		a.scheduleAddCommand(),
		a.clientCommand(&cobra.Command{Use: "list", Short: "List the schedules", Args: exactly()}, a.listSchedules),
		one("show", "Show a schedule's coming times and latest runs", "", (*client.Client).Schedule),
		one("pause", "Let due times pass", "is paused", (*client.Client).PauseSchedule),
		one("resume", "Carry on from the next due time", "is active", (*client.Client).ResumeSchedule),
		one("trigger", "Start a run now, or when the current one ends", "will run as soon as no run is under way", (*client.Client).TriggerSchedule),
		a.clientCommand(&cobra.Command{Use: "remove NAME", Short: "Forget a schedule, and leave its results", Args: exactly("NAME")},
			func(ctx context.Context, c *client.Client, args []string) error {
				if err := c.RemoveSchedule(ctx, args[0]); err != nil {
					return err
				}
				return a.printLine(map[string]string{"removed": args[0]}, "Schedule %s is removed. Its results stay.", args[0])
			}),
	)
	return command
}

func (a *app) scheduleAddCommand() *cobra.Command {
	var schedule job.Schedule
	command := &cobra.Command{
		Use:   "add NAME --cron EXPR INPUT... --out PREFIX",
		Short: "Add a schedule",
		Long: `Add a schedule. Each run takes the objects under INPUT that no earlier run has taken,
compares them with what those runs kept, and writes a result of its own under PREFIX.
--kind clean makes each run a clean job.`,
		Example: "  minwise schedule add daily --cron '30 2 * * *' --timezone Europe/Berlin \\\n      s3://corpus/crawls --out s3://corpus/unique --ready-marker _SUCCESS --write-kept",
		Args:    cobra.MinimumNArgs(1),
	}
	command.Flags().StringVar(&schedule.Cron, "cron", "", "when to run: minute, hour, day, month and weekday, or a word such as @daily")
	command.Flags().StringVar(&schedule.Timezone, "timezone", "UTC", "of --cron, such as Europe/Berlin")
	flags := addJobFlags(command)
	for _, name := range []string{"incremental", "overwrite"} {
		command.Flags().Lookup(name).Hidden = true
	}
	return a.clientCommand(command, func(ctx context.Context, c *client.Client, args []string) (err error) {
		schedule.Spec, err = flags.toSpec(command, args[1:])
		if err != nil {
			return err
		}
		if _, err := calendar.Parse(schedule.Cron, schedule.Timezone); err != nil {
			return err
		}
		schedule.Name = args[0]
		status, err := c.AddSchedule(ctx, schedule)
		if err != nil {
			return err
		}
		return a.print(status, func(w io.Writer) { printSchedule(w, status) })
	})
}

func zoned(s job.ScheduleStatus, t time.Time) string {
	zone, _ := time.LoadLocation(s.Timezone)
	return t.In(cmp.Or(zone, time.UTC)).Format("2006-01-02 15:04:05 MST")
}

func describeRun(run job.Run) string {
	if run.State == job.Empty {
		return "nothing new"
	}
	return string(run.State)
}

func (a *app) listSchedules(ctx context.Context, c *client.Client, _ []string) error {
	schedules, err := c.Schedules(ctx)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, s := range schedules {
		next, last := "paused", "none yet"
		if len(s.Next) > 0 {
			next = zoned(s, s.Next[0])
		}
		if len(s.Runs) > 0 {
			last = describeRun(s.Runs[len(s.Runs)-1])
		}
		rows = append(rows, []string{s.Name, s.Cron, next, last, s.Spec.Out})
	}
	return a.print(map[string]any{"schedules": schedules}, func(w io.Writer) {
		if len(rows) == 0 {
			fmt.Fprintln(w, "There are no schedules.")
		} else {
			display.Table(w, "NAME\tCRON\tNEXT\tLAST RUN\tOUT", rows)
		}
	})
}

func printSchedule(w io.Writer, s job.ScheduleStatus) {
	next := []string{}
	for _, t := range s.Next {
		next = append(next, zoned(s, t))
	}
	fmt.Fprintf(w, "Schedule %s: %s in %s\nInput: %s\nOut:   %s\nNext:  %s\n", s.Name, display.Safe(s.Cron), cmp.Or(s.Timezone, "UTC"),
		display.Safe(strings.Join(s.Spec.Inputs, " ")), display.Safe(s.Spec.Out), cmp.Or(strings.Join(next, "\n       "), "paused"))
	var rows [][]string
	var notes []string
	for _, run := range s.Runs {
		row := []string{zoned(s, run.Due), describeRun(run), "", "", "", "", run.Out}
		if c := run.Counts; c != nil {
			copy(row[2:], []string{display.Count(c.Objects), display.Count(c.Documents), display.Count(c.Kept), display.Count(c.Removed)})
		}
		for _, note := range append(run.Warnings, run.Error) {
			if note != "" {
				notes = append(notes, fmt.Sprintf("Run %s: %s", run.ID, display.Safe(note)))
			}
		}
		rows = append(rows, row)
	}
	if len(rows) > 0 {
		display.Table(w, "\nDUE\tSTATE\tFILES\tDOCUMENTS\tKEPT\tREMOVED\tRESULT", rows)
	}
	for _, note := range notes {
		fmt.Fprintln(w, note)
	}
}
