// Package kubernetes runs a planned job as one Indexed Job for each stage.
//
// Kubernetes cannot order Jobs, and pods that waited for their turn could fill a cluster
// and starve the stage that they wait for. So the Jobs are made suspended, and one small
// pod starts them in turn.
package kubernetes

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// Manifests says how to run a job.
type Manifests struct {
	// Name starts the name of every object.
	Name   string
	Stages []job.Stage
	// Task holds the arguments that run tasks, up to and with OUT.
	Task []string
	// Env holds settings that are not secret.
	Env map[string]string

	Image, Namespace, ServiceAccount, Secret string
	Volumes                                  []Volume
	MaxArray, Parallelism                    int
	Memory                                   job.Size
}

// A Volume mounts a PersistentVolumeClaim.
type Volume struct{ Claim, Path string }

//go:embed job.yaml.tmpl
var source string

var manifests = template.Must(template.New("").Funcs(template.FuncMap{
	// JSON is YAML, so quoted values stay values.
	"quote": func(v any) (string, error) {
		data, err := json.Marshal(v)
		return string(data), err
	},
	"literal": literal,
	"min":     func(a, b int) int { return min(a, b) },
}).Parse(source))

// literal keeps Kubernetes from expanding $(NAME) in an argument or a variable.
func literal(text string) string { return strings.ReplaceAll(text, "$", "$$") }

// Write prints the manifests.
func (m Manifests) Write(w io.Writer) error { return manifests.Execute(w, m) }

// JobName returns the name of a stage's Job.
func (m Manifests) JobName(stage job.Stage) string { return m.Name + "-" + stage.Name }

// JobNames returns those of all stages, in order.
func (m Manifests) JobNames() (names []string) {
	for _, stage := range m.Stages {
		names = append(names, m.JobName(stage))
	}
	return names
}

// Args returns the arguments of a stage's container.
func (m Manifests) Args(stage job.Stage) []string {
	args := append(slices.Clone(m.Task), "--stage", stage.Name, "--stride", strconv.Itoa(min(stage.Tasks, m.MaxArray)))
	for i, arg := range args {
		args[i] = literal(arg)
	}
	return args
}

// SequenceArgs returns the arguments of the container that starts the Jobs.
func (m Manifests) SequenceArgs() []string { return append([]string{"sequence"}, m.JobNames()...) }

// MemoryLimit leaves room above what a task stays near.
func (m Manifests) MemoryLimit() string { return fmt.Sprint(int64(m.Memory*3/2)>>20, "Mi") }

// SpillLimit bounds a task's temporary files. Requesting as much keeps a task from being
// evicted for the node's disk, which would not count as a failure, and so go on for ever.
func (m Manifests) SpillLimit() string { return fmt.Sprint(int64(m.Memory*5)>>20, "Mi") }

// A User is whom a pod runs as.
type User struct{ ID, Group int }

// ImageUser is the image's own.
func (Manifests) ImageUser() User { return User{65532, 65532} }

// TaskUser is the owner of OUT if that is on a volume, since nobody else may be able to
// write there.
func (m Manifests) TaskUser() User {
	out := m.Task[1]
	onVolume := slices.ContainsFunc(m.Volumes, func(v Volume) bool {
		_, below := location.Relative(v.Path, out)
		return below
	})
	if owner, ok := ownerOf(out); onVolume && ok {
		return owner
	}
	return m.ImageUser()
}
