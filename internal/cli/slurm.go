package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/executor/slurm"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// slurmFlags are the flags of submit that only --executor slurm takes.
type slurmFlags struct {
	*app
	set   *pflag.FlagSet
	chain slurm.Chain
}

var passedToSbatch = []string{"partition", "account", "time", "mem"}

func (a *app) addSlurmFlags(to *pflag.FlagSet) *slurmFlags {
	s := &slurmFlags{app: a, set: pflag.NewFlagSet("slurm", pflag.ContinueOnError)}
	f := s.set
	f.SortFlags = false
	for _, name := range passedToSbatch {
		f.String(name, "", "passed to sbatch")
	}
	f.StringArrayVar(&s.chain.Options, "sbatch", nil, "another `option` for sbatch, such as --sbatch=--qos=low; repeatable")
	f.StringVar(&s.chain.Logs, "logs", "", "shared `folder` for the tasks' logs (default inside a local --out, or else this one)")
	a.addArrayFlags(f, &s.chain.MaxArray)
	f.VisitAll(func(flag *pflag.Flag) { flag.Usage = "with Slurm: " + flag.Usage })
	to.AddFlagSet(f)
	return s
}

// misplaced refuses Slurm's flags in a submission to a cluster. A config file's memory
// is let pass, since one file may serve run as well.
func (s *slurmFlags) misplaced() (err error) {
	s.set.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && flag.Name != "memory" {
			err = usageError("--%s needs --executor slurm; a cluster's workers have their own settings", flag.Name)
		}
	})
	return err
}

// matchMemory derives --mem from --memory, unless Slurm's own figure is given. Then it goes the
// other way.
func (s *slurmFlags) matchMemory() error {
	mem, memory := s.set.Lookup("mem"), &s.resources.Memory
	setsMemory := func(option string) bool {
		return strings.HasPrefix(option, "--mem") && !strings.HasPrefix(option, "--mem-bind")
	}
	if !mem.Changed && !slices.ContainsFunc(s.chain.Options, setsMemory) {
		return s.set.Set("mem", fmt.Sprint(int64(*memory*3/2)>>20, "M"))
	}
	if value := strings.ToUpper(mem.Value.String()); mem.Changed && !s.set.Changed("memory") && value != "0" {
		if _, err := strconv.Atoi(value); err == nil {
			value += "M"
		}
		if memory.UnmarshalText([]byte(strings.TrimSuffix(value, "B")+"iB")) != nil {
			return usageError("--mem %s: expected a size as sbatch takes it, such as 4G", mem.Value)
		}
		*memory = *memory * 2 / 3 &^ (1<<20 - 1)
	}
	return nil
}

func (s *slurmFlags) submit(ctx context.Context, spec job.Spec, wait bool) error {
	binary, err := os.Executable()
	if err := cmp.Or(err, s.matchMemory()); err != nil {
		return err
	}
	p, store, err := s.prepare(ctx, spec, s.chain.MaxArray)
	if err != nil {
		return s.printOutcome(nil, err)
	}
	for _, name := range passedToSbatch {
		if flag := s.set.Lookup(name); flag.Changed {
			s.chain.Options = append(s.chain.Options, "--"+name+"="+flag.Value.String())
		}
	}
	if s.chain.Logs == "" && !location.IsS3(p.Spec.Out) {
		s.chain.Logs = p.LogFolder()
	}
	s.chain.Task = append([]string{binary}, s.taskArgs(p)...)
	survey, err := kinds.TakeSurvey(ctx, store, p)
	if err != nil {
		return err
	} else if survey.State == job.Succeeded {
		s.notePlan(p, plan.Finished)
		return s.printOutcome(p.Summary(ctx, store))
	}
	s.chain.Logs, err = filepath.Abs(s.chain.Logs)
	if err != nil {
		return err
	}
	arrays, err := s.chain.Submit(ctx, survey)
	if err != nil {
		return err
	}
	submitted := fmt.Sprintf("Submitted %s to Slurm, jobs %s to %s, with logs in %s.",
		display.Counted(len(arrays), "array"), arrays[0].Job, arrays[len(arrays)-1].Job, s.chain.Logs)
	if wait {
		s.note("%s", submitted)
		return s.printOutcome(s.await(ctx, store, p, arrays))
	}
	return s.print(map[string]any{"id": p.ID, "out": p.Spec.Out, "arrays": arrays}, func(w io.Writer) {
		fmt.Fprintf(w, "%s\nFollow the job with: minwise status %s\n", display.Safe(submitted), display.Safe(shellQuote(p.Spec.Out)))
	})
}

// nfsPatience is longer than NFS remembers that a file was not found.
const nfsPatience = 75 * time.Second

func (s *slurmFlags) await(ctx context.Context, store storage.Store, p *plan.Plan, arrays []slurm.Array) (*job.Summary, error) {
	progress := s.newProgress()
	defer progress.finish()
	var emptySince time.Time
	for start := time.Now(); ; {
		// A controller that does not answer has not ended the job.
		queued, queueErr := slurm.Queued(ctx, arrays)
		survey, err := kinds.TakeSurvey(ctx, store, p)
		if ctx.Err() != nil {
			return nil, errors.New("stopped waiting, but Slurm goes on: scancel the running array to stop the job")
		}
		if err != nil {
			return nil, err
		}
		progress.update(survey.Progress)
		if survey.State == job.Succeeded {
			return p.Summary(ctx, store)
		}
		if !queued && queueErr == nil {
			emptySince = cmp.Or(emptySince, time.Now())
			// If no task has failed, this machine may just not see the last files yet.
			cause := s.chain.Cause(arrays)
			if cause != "" || location.IsS3(p.Spec.Out) || time.Since(emptySince) > nfsPatience {
				return nil, fmt.Errorf("the job stopped at %s: %s. Submit it again to redo what is missing",
					describeProgress(survey.Status), cmp.Or(cause, "see the logs in "+s.chain.Logs))
			}
		}
		// Slurm's controller is shared, so a long job is asked about seldom.
		select {
		case <-time.After(min(time.Second+time.Since(start)/30, 30*time.Second)):
		case <-ctx.Done():
		}
	}
}
