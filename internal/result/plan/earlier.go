package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/option"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

type specOption = option.Option[job.Spec]

var specOptions = option.Of[job.Spec]()

// Paths lists the names in a Spec's options that have one of some uses: "read", "write" or "base".
func Paths(spec job.Spec, uses ...string) (names []string) {
	for _, o := range specOptions {
		if slices.Contains(uses, o.Path) {
			for _, name := range o.Paths(&spec) {
				names = append(names, *name)
			}
		}
	}
	return names
}

// resolve completes the options, from the earlier results and then from the defaults.
func (d *Draft) resolve(ctx context.Context, spec job.Spec, against []string) (err error) {
	p := d.Plan
	d.Earlier, err = p.openEarlier(ctx, d.Store, against)
	if err != nil {
		_, wrongOption := spec.Resolve() // which may be the cause
		return cmp.Or(wrongOption, err)
	}
	p.TextModel, p.Extractor = text.Model{Version: text.Latest}.Name(), corpus.LatestExtractor
	switch {
	case len(d.Earlier) > 0:
		err = p.follow(&spec, d.Earlier)
	case d.old != nil && d.old.Inherited() && !spec.Overwrite:
		p.keepMeaning(&spec, d.old)
	}
	if err != nil {
		return err
	}
	spec.HTML = cmp.Or(spec.HTML, job.HTMLMain)
	p.Spec, err = spec.Resolve()
	return err
}

// follow takes from the earlier results the options that must be the same, where they are not
// given. It refuses results that read or compared their text in another way.
func (p *Plan) follow(spec *job.Spec, earlier []*Plan) error {
	first := earlier[0]
	var unusual []string
	if first.TextModel != p.TextModel {
		unusual = append(unusual, "text model "+first.TextModel)
	}
	if first.Extractor != p.Extractor {
		unusual = append(unusual, fmt.Sprint("extractor ", first.Extractor))
	}
	p.TextModel, p.Extractor = first.TextModel, first.Extractor
	for _, e := range earlier {
		if e.TextModel != p.TextModel {
			return fmt.Errorf("%s has text model %s, and %s has %s: run the job of the older one again", e.Spec.Out, e.TextModel, first.Spec.Out, p.TextModel)
		}
		if e.Extractor != p.Extractor {
			return fmt.Errorf("%s has extractor %d, and %s has %d: run the job of the older one again", e.Spec.Out, e.Extractor, first.Spec.Out, p.Extractor)
		}
		taken, err := followOptions(spec, e)
		if err != nil {
			return err
		}
		unusual = append(unusual, taken...)
	}
	if len(unusual) > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("this job follows %s in using %s, which a new job would not", first.Spec.Out, strings.Join(unusual, " and ")))
	}
	return nil
}

// followOptions returns the flags that it took which change the meaning of a text.
func followOptions(spec *job.Spec, e *Plan) (unusual []string, err error) {
	plain := *spec
	for _, o := range specOptions {
		if o.Follows {
			o.Copy(&plain, &job.Spec{HTML: job.HTMLMain})
		}
	}
	defaults, err := plain.Resolve()
	if err != nil {
		return nil, err
	}
	steps := slices.DeleteFunc((&Plan{Spec: defaults}).Steps(), func(step string) bool { return !slices.Contains(e.Steps(), step) })
	for _, o := range specOptions {
		theirs := o.Value(&e.Spec)
		_, isSwitch := theirs.(bool)
		switch {
		case !o.Follows || !o.AppliesTo(steps...):
		case !o.IsSet(spec):
			o.Copy(spec, &e.Spec)
			if theirs != o.Value(&defaults) && isSwitch {
				unusual = append(unusual, fmt.Sprintf("--%s=%v", o.Flag, theirs))
			} else if theirs != o.Value(&defaults) && len(o.Kinds) == 0 {
				unusual = append(unusual, fmt.Sprintf("--%s %v", o.Flag, theirs))
			}
		case theirs != o.Value(spec):
			return nil, fmt.Errorf("%s was made with --%s %v, and this job has %v: they can be compared only if that is the same",
				e.Spec.Out, o.Flag, theirs, o.Value(spec))
		}
	}
	return unusual, nil
}

func (p *Plan) openEarlier(ctx context.Context, store storage.Store, names []string) ([]*Plan, error) {
	names, err := withRuns(ctx, store, names)
	if err != nil {
		return nil, err
	}
	plans, fromKept := make([]*Plan, len(names)), make([]bool, len(names))
	err = objects.ForEach(cmp.Or(names...), len(names), func(i int) (err error) {
		plans[i], err = Load(ctx, store, names[i])
		if out, ok := strings.CutSuffix(names[i], "/"+keptFolder); ok && errors.Is(err, ErrNoPlan) {
			plans[i], err = Load(ctx, store, out)
			if err == nil && !plans[i].Spec.WriteKept {
				err = fmt.Errorf("%s was run without --write-kept", out)
			}
			fromKept[i] = true
		}
		if err == nil {
			_, err = plans[i].Summary(ctx, store)
		}
		if err != nil {
			return err
		}
		_, err = plans[i].Model()
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("earlier result: %w", err)
	}
	var distinct []*Plan
	for i, e := range plans {
		if !slices.ContainsFunc(distinct, func(other *Plan) bool { return other.ID == e.ID }) {
			distinct = append(distinct, e)
			p.Earlier = append(p.Earlier, Earlier{e.Spec.Out, e.ID, e.Shards, fromKept[i]})
		}
	}
	return distinct, nil
}

// warnOfGaps warns of the results that an earlier one was compared with, and this job is not.
func (d *Draft) warnOfGaps() {
	for _, e := range d.Earlier {
		for _, before := range e.Earlier {
			if !d.Plan.Spec.Incremental && !slices.ContainsFunc(d.Earlier, func(other *Plan) bool { return other.ID == before.ID }) {
				d.Warn("%s was run against %s, and this job is not: add it with --against to find its duplicates too", e.Spec.Out, before.Out)
			}
		}
	}
}

// LastRun returns the plan of the run before this one in its series, or nil.
func (d *Draft) LastRun() *Plan {
	if n := len(d.Earlier); d.Given.Incremental && n > 0 && location.Parent(d.Earlier[n-1].Spec.Out) == d.Given.Out {
		return d.Earlier[n-1]
	}
	return nil
}

// warnOfLessThanLastRun warns if a run of a series does less than the one before it.
func (d *Draft) warnOfLessThanLastRun() {
	last := d.LastRun()
	if last == nil {
		return
	}
	for _, step := range last.Steps() {
		if !slices.Contains(d.Plan.Steps(), step) {
			d.Warn("%s had the step %s, and this run does not", last.Spec.Out, step)
		}
	}
	if last.Spec.WriteKept && !d.Plan.Spec.WriteKept {
		d.Warn("%s has a kept/ folder, and this run writes none: without --write-kept, the series no longer holds its whole corpus", last.Spec.Out)
	}
}

// withRuns puts the runs that a series still has in the place of its name.
func withRuns(ctx context.Context, store storage.Store, names []string) (all []string, err error) {
	for _, name := range names {
		var runs []string
		if runNumber(name) == 0 && !strings.HasSuffix(name, "/"+keptFolder) {
			runs, err = RunsLeft(ctx, store, name)
		}
		if err != nil {
			return nil, err
		}
		if len(runs) == 0 {
			runs = []string{name}
		}
		all = append(all, runs...)
	}
	return all, nil
}
