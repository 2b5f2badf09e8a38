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
	"github.com/minwise/minwise/internal/failure"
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
	c.OnWait(func(cause string) { a.note("Waiting for the cluster: %s.", cause) })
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
	a.addFailIfFound(command)
	f.StringVar(&executor, "executor", "cluster", "cluster or slurm")
	a.addClientFlags(f)
	f.StringVar(&key, "idempotency-key", "", "submissions with the same `key` make one job")
	slurm := a.addSlurmFlags(f)
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.toSpec(command, args)
		err = cmp.Or(err, a.checkFailIfFound(spec, wait))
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
	a.addEstimate(command, flags)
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
			a.note("No worker has taken a task yet. minwise members lists them, and those of an earlier release take none.")
		}
	})
	progress.finish()
	switch {
	case ctx.Err() != nil:
		return failure.Errorf(failure.Interrupted, "stopped waiting, but job %s goes on: minwise cancel %s stops it", id, id)
	case err != nil:
		return err
	case status.State != job.Succeeded:
		return errors.Join(a.print(status, func(io.Writer) {}), jobError(status))
	}
	summary, err := c.Summary(ctx, id)
	if a.json && err == nil {
		return cmp.Or(a.print(jobOutcome{id, status.State, summary}, nil), a.checkFound(summary))
	}
	return a.printOutcome(summary, err)
}

func jobError(status job.Status) error {
	if status.State == job.Cancelled {
		return failure.Errorf(failure.Interrupted, "job %s was cancelled", status.ID)
	}
	return fmt.Errorf("job %s failed: %s", status.ID, status.Error)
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
