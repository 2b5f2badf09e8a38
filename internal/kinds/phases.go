package kinds

import (
	"slices"
	"strings"
	"time"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/job"
)

// A Phase says how far some stages are that a person can think of as one. In a job with steps,
// each step is one phase.
type Phase struct {
	Name        string
	Done, Tasks int
	Share       float64
	// weight is its usual cost.
	weight float64
}

// The usual costs of writing a result's tables, and of copying the corpus too.
const (
	writeWeight = 2
	copyWeight  = 20
)

// Phases divides a job's stages. It tells the job's kinds from their names, since a coordinator of
// an earlier release does not say.
func Phases(p job.Progress) (phases []Phase) {
	rest := p.Stages
	take := func(name string, last, weight int) {
		if last >= 0 {
			phases = append(phases, newPhase(name, rest[:last+1], weight))
			rest = rest[last+1:]
		}
	}
	find := func(stage string) int {
		return slices.IndexFunc(rest, func(s job.StageProgress) bool { return s.Name == stage })
	}
	for _, stage := range p.Stages {
		if k := Named(strings.TrimSuffix(stage.Name, "-"+documents.WriteStage)); k != nil && k.Name != stage.Name {
			weight := 0
			for _, phase := range k.Phases {
				weight += phase.Weight
			}
			take(k.Name, find(stage.Name), weight)
		}
	}
	for _, k := range All {
		if len(k.Phases) == 0 || find(k.Phases[0].Last) < 0 {
			continue
		}
		for _, phase := range k.Phases {
			take(phase.Name, find(phase.Last), phase.Weight)
		}
	}
	weight := writeWeight
	if find(documents.KeptStage) >= 0 {
		weight += copyWeight
	}
	take("write", len(rest)-1, weight)
	return phases
}

// firstStageWeight is how much more a phase's first stage costs than each other one. It is the one
// that reads the text.
const firstStageWeight = 8

func newPhase(name string, stages []job.StageProgress, weight int) Phase {
	phase := Phase{Name: name, weight: float64(weight)}
	var all float64
	for i, s := range stages {
		phase.Done += s.Done
		phase.Tasks += s.Tasks
		stageWeight := 1.0
		if i == 0 && name != "write" || s.Name == documents.KeptStage {
			stageWeight = firstStageWeight
		}
		phase.Share += stageWeight * float64(s.Done) / float64(s.Tasks)
		all += stageWeight
	}
	phase.Share /= all
	if phase.Done == phase.Tasks {
		phase.Share = 1
	}
	return phase
}

// TimeLeft estimates how long a job will still take, from how far it has come in some time. It
// returns 0 if it is too early to say.
func TimeLeft(p job.Progress, spent time.Duration) time.Duration {
	var done, all float64
	for _, phase := range Phases(p) {
		done += phase.weight * phase.Share
		all += phase.weight
	}
	if done < all/100 || all == 0 {
		return 0
	}
	return time.Duration(float64(spent) * (all - done) / done)
}
