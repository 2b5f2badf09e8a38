package plan

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/minwise/minwise/job"
)

// This file states what the plans of earlier format versions left unsaid. Those knew three kinds
// of job, which is why it is the only one here that names any.

// upgrade completes a plan that was decoded from the given data.
func (p *Plan) upgrade(data []byte) {
	upgradeOptions(&p.Spec, p.FormatVersion)
	if p.FormatVersion >= 3 {
		return
	}
	p.Extractor = 1
	p.Cuts = p.Spec.Kind == job.KindTrim
	p.Tables = map[string][]string{
		job.KindDedup: {"pairs", "sketches"}, job.KindTrim: {"cuts"}, job.KindDecontaminate: {"hits", "items"},
	}[p.Spec.Kind]
	// A kind's settings were fields of the plan itself.
	p.Settings = map[string]json.RawMessage{p.Spec.Kind: data}
}

// upgradeOptions states the options that a format version did not have.
func upgradeOptions(spec *job.Spec, version int) {
	if version == 1 {
		spec.Kind, spec.Tokens, spec.HTML = job.KindDedup, job.TokensWords, job.HTMLAll
	}
	if version < 3 && spec.Kind == job.KindDedup {
		spec.OwnText = new(false)
	}
	if version < 3 && spec.Kind == job.KindDecontaminate {
		spec.BenchmarkShingle = spec.Shingle
	}
}

// keepMeaning gives a job the defaults of the earlier release that planned it. The command that
// began that job must still mean it.
func (p *Plan) keepMeaning(spec *job.Spec, old *Plan) {
	p.TextModel, p.Extractor = old.TextModel, old.Extractor
	if cmp.Or(spec.Kind, job.KindDedup) == job.KindDedup {
		spec.OwnText = cmp.Or(spec.OwnText, old.Spec.OwnText)
	}
	if old.FormatVersion == 1 {
		spec.HTML = cmp.Or(spec.HTML, old.Spec.HTML)
	}
	// A kind finds its earlier rule in the settings. Benchmarks had a default field, and no layouts.
	p.Settings = maps.Clone(old.Settings)
	spec.Benchmarks = slices.Clone(spec.Benchmarks)
	for i, b := range spec.Benchmarks {
		if len(b.Fields) == 0 && len(spec.BenchmarkFields) == 0 {
			spec.Benchmarks[i].Fields = []string{"text"}
		}
	}
}
