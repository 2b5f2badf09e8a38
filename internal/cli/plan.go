package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/internal/executor/kubernetes"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// addArrayFlags adds what a scheduler's tasks are to be run with.
func (a *app) addArrayFlags(f *pflag.FlagSet, maxArray *int) {
	a.resources.Memory = executor.DefaultMemory
	f.IntVar(maxArray, "max-array", 1000, "most elements in a stage's array; each takes a stride of its tasks")
	f.Var(sizeFlag{&a.resources.Memory}, "memory", "that each task stays near")
	a.addStoreFlags(f)
}

// taskArgs returns the arguments that run the tasks of a plan, but for the stage.
func (a *app) taskArgs(p *plan.Plan) []string {
	args := []string{"task", p.Spec.Out, "--threads", strconv.Itoa(cmp.Or(a.resources.Threads, 1)), "--memory", a.resources.Memory.String()}
	o := a.storeOptions
	if o.InstanceRole {
		args = append(args, "--instance-role")
	}
	if o.RetryFor != 0 {
		args = append(args, "--s3-retry", o.RetryFor.String())
	}
	if o.StallTimeout != 0 {
		args = append(args, "--s3-stall", o.StallTimeout.String())
	}
	if o.WebRate != 0 {
		args = append(args, "--web-rate", fmt.Sprint(o.WebRate))
	}
	return args
}

func (a *app) prepare(ctx context.Context, spec job.Spec, maxArray int) (*plan.Plan, storage.Store, error) {
	if maxArray < 1 {
		return nil, nil, usageError("--max-array %d: must be at least 1", maxArray)
	}
	store, err := a.store()
	err = cmp.Or(a.resources.Check(), err)
	if err != nil {
		return nil, nil, err
	}
	p, _, err := kinds.Planner(plan.Planner{Store: store, Space: a.resources.Space(), Memory: a.resources.Memory}).Prepare(ctx, spec)
	return p, store, err
}

func (a *app) planCommand() *cobra.Command {
	var emit string
	var m kubernetes.Manifests
	var volumes []string
	command := &cobra.Command{
		Use:   "plan INPUT... --out OUT",
		Short: "Plan a job for another scheduler to run",
		Long: `Plan a job, and print its stages in running order. Any scheduler can then run them with
minwise task: a stage's tasks in any order and at once, and the stages one after another.

` + inputHelp,
		Example: `  minwise plan s3://corpus/crawl --out s3://corpus/result --json
  minwise plan s3://corpus/crawl --out s3://corpus/result --emit kubernetes \
      --image example/minwise:1 --credentials-secret aws | kubectl apply -f -`,
	}
	flags, f := addJobFlags(command), command.Flags()
	a.addArrayFlags(f, &m.MaxArray)
	f.StringVar(&emit, "emit", "", "print manifests that run the job: kubernetes")
	f.StringVar(&m.Image, "image", "minwise", "with --emit: the minwise image")
	f.StringVar(&m.Namespace, "namespace", "", "with --emit: of the objects")
	f.StringVar(&m.Secret, "credentials-secret", "", "with --emit: Secret that holds the AWS_ and HF_ variables")
	f.StringVar(&m.ServiceAccount, "service-account", "", "with --emit: of the tasks, for web identity")
	f.StringArrayVar(&volumes, "volume", nil, "with --emit: `CLAIM:PATH` to mount for local paths; repeatable")
	f.IntVar(&m.Parallelism, "parallelism", 100, "with --emit: most pods at once")
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.toSpec(command, args)
		err = cmp.Or(err, checkEmit(emit, a.json, &m, volumes))
		if err != nil {
			return err
		}
		p, _, err := a.prepare(command.Context(), spec, m.MaxArray)
		switch {
		case errors.Is(err, job.ErrNothingNew):
			a.note("There is %v. Nothing was written.", err)
			return a.print(map[string]any{"stages": []job.Stage{}}, func(io.Writer) {})
		case err != nil:
			return err
		}
		m.Stages, err = kinds.Stages(p)
		if err != nil {
			return err
		} else if emit != "" {
			return a.emitKubernetes(p, m)
		}
		return a.print(map[string]any{"out": p.Spec.Out, "stages": m.Stages}, func(w io.Writer) {
			var rows [][]string
			for _, stage := range m.Stages {
				rows = append(rows, []string{stage.Name, display.Count(stage.Tasks)})
			}
			fmt.Fprintf(w, "Planned %s (%s).\n", display.Counted(p.Objects, "file"), display.Bytes(p.InputBytes))
			display.Table(w, "\nSTAGE\tTASKS", rows)
			fmt.Fprintf(w, "\nRun each task, stage by stage, with: minwise task %s --stage NAME --index I\n", display.Safe(shellQuote(p.Spec.Out)))
		})
	}
	a.addEstimate(command, flags)
	return command
}

var objectName = regexp.MustCompile(`^([a-z0-9]([a-z0-9.-]*[a-z0-9])?)?$`)

func checkEmit(emit string, asJSON bool, m *kubernetes.Manifests, volumes []string) error {
	if emit != "" && (emit != "kubernetes" || asJSON || m.Parallelism < 1 || m.Image == "") {
		return usageError("--emit takes kubernetes, an --image and a --parallelism of 1 or more, and prints YAML, so no --json")
	}
	names := []string{m.Namespace, m.Secret, m.ServiceAccount}
	for _, volume := range volumes {
		claim, path, _ := strings.Cut(volume, ":")
		if claim == "" || !strings.HasPrefix(path, "/") {
			return usageError("--volume %s: expected CLAIM:/PATH", volume)
		}
		names, m.Volumes = append(names, claim), append(m.Volumes, kubernetes.Volume{Claim: claim, Path: path})
	}
	for _, name := range names {
		if !objectName.MatchString(name) {
			return usageError("%q is not a Kubernetes name: use lower-case letters, digits, dots and dashes", name)
		}
	}
	return nil
}

func (a *app) emitKubernetes(p *plan.Plan, m kubernetes.Manifests) error {
	m.Name, m.Task, m.Memory, m.Env = "minwise-"+p.ID[:8], a.taskArgs(p), a.resources.Memory, map[string]string{}
	names := slices.Concat(p.Spec.Inputs, p.Spec.Against, []string{p.Spec.Out, cmp.Or(p.Spec.Work, p.Spec.Out)})
	if p.Spec.InputList != "" {
		names = append(names, cmp.Or(p.Spec.InputBase, p.Spec.InputList))
	}
	for _, name := range names {
		mounted := func(v kubernetes.Volume) bool { _, ok := location.Relative(v.Path, name); return ok }
		if !location.IsRemote(name) && !slices.ContainsFunc(m.Volumes, mounted) {
			a.note("Warning: the pods will not see %s: mount it with --volume CLAIM:PATH.", name)
			break
		}
	}
	if slices.ContainsFunc(names, location.IsS3) {
		if m.Secret == "" && m.ServiceAccount == "" && !a.storeOptions.InstanceRole {
			a.note("Warning: the pods will have no S3 credentials: pass --credentials-secret or --service-account.")
		}
		// Variables would outrank the Secret, which may name another endpoint.
		for _, name := range []string{"AWS_REGION", "AWS_DEFAULT_REGION", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"} {
			if value := os.Getenv(name); value != "" && m.Secret == "" {
				m.Env[name] = value
			}
		}
	}
	if slices.ContainsFunc(names, location.IsHub) && m.Secret == "" {
		if os.Getenv("HF_TOKEN") != "" {
			a.note("Warning: the pods will have no HF_TOKEN: put it in a Secret, and pass --credentials-secret.")
		}
		if endpoint := os.Getenv("HF_ENDPOINT"); endpoint != "" {
			m.Env["HF_ENDPOINT"] = endpoint
		}
	}
	return m.Write(a.stdout)
}

func (a *app) sequenceCommand() *cobra.Command {
	return &cobra.Command{
		Use: "sequence JOB...", Short: "Start suspended Kubernetes Jobs in turn, from within a pod", Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return kubernetes.Sequence(command.Context(), args, a.logger())
		},
	}
}
