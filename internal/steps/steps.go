// Package steps joins kinds into one job. Each runs as a step, over what the earlier ones left.
package steps

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/result/plan"
)

// Stages returns the stages of a planned job, whose steps are of the given kinds.
func Stages(p *plan.Plan, kinds []*kind.Kind) ([]engine.Stage, error) {
	j, err := documents.NewJob(p)
	if err != nil {
		return nil, err
	}
	var stages []engine.Stage
	if j.NeedsRanking() {
		stages = rankingStages(j.AddStep(""))
	}
	for _, k := range kinds {
		own, err := k.Stages(j.AddStep(k.Name))
		if err != nil {
			return nil, err
		}
		stages = append(stages, own...)
	}
	return append(stages, j.FinalStages()...), nil
}
