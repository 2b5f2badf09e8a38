package plan

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
)

// A State says what Prepare found in the result's folder.
type State int

const (
	// Fresh is a new plan.
	Fresh State = iota
	// Resumed is the same job, begun before.
	Resumed
	// Behind is an unfinished run of a series, beside which more input is waiting.
	Behind
	// Finished is the same job, complete.
	Finished
)

// A Planner prepares jobs.
type Planner struct {
	Store storage.Store
	Space shuffle.Space
	// Local promises that the tasks will each have Space, so they can be cut to fit it.
	Local bool
	// Slots is how many tasks can run at once, or 0 if that is not known.
	Slots int
	// Exclusive promises that nothing else is working in the result's folder, so an
	// unfinished run of a series may be replaced by one that takes more.
	Exclusive bool
}

// Prepare returns the plan of a job: the one already in its folder if that is the
// same job, or else a new one. For a series with no new input it returns an error
// that is job.ErrNothingNew.
func (pl Planner) Prepare(ctx context.Context, spec job.Spec) (*Plan, State, error) {
	spec, err := spec.Absolute()
	if err != nil {
		return nil, 0, err
	}
	if err := checkApart(spec); err != nil {
		return nil, 0, err
	}
	out, window, history := spec.Out, spec.Against, (*taken)(nil)
	if spec.Incremental {
		var runs []string
		if out, runs, history, err = openSeries(ctx, pl.Store, spec); err != nil {
			return nil, 0, err
		}
		window = append(window, runs...)
	}
	p := &Plan{FormatVersion: job.FormatVersion, ID: strings.ToLower(rand.Text()[:16]), TextModel: sketch.TextModel, Created: time.Now().UTC()}
	if err := p.resolve(ctx, pl.Store, spec, window); err != nil {
		return nil, 0, err
	}
	v, err := takeInventory(ctx, pl.Store, p.Spec, pl.Space.Share(4), history)
	defer v.close()
	if err != nil {
		return nil, 0, err
	}
	if spec.Incremental && v.objects == 0 {
		return nil, 0, fmt.Errorf("%w%s", job.ErrNothingNew, v.waiting())
	}
	p.Spec.Out, p.Spec.Overwrite = out, false
	p.Objects, p.InputBytes, p.InputDigest = v.objects, v.bytes, v.digest
	p.PassedOver, p.Warnings = v.passedOver, append(p.Warnings, v.warnings()...)

	old, err := Load(ctx, pl.Store, out)
	switch {
	case errors.Is(err, ErrNoPlan):
		err = p.checkVacant(ctx, pl.Store)
	case err == nil:
		var state State
		if state, err = pl.meet(ctx, old, p, v, spec.Overwrite); state != Fresh {
			return old, state, err
		}
	}
	fitting := pl.fittingTasks(out, v.weight)
	if err == nil {
		err = v.writeListing(ctx, p, cmp.Or(int64(p.Spec.ShardSize), pl.shardSize(v.weight, fitting)))
	}
	if err != nil {
		return nil, 0, err
	}
	p.Partitions = cmp.Or(p.Spec.Partitions, pl.partitions(p, fitting))
	err = pl.Store.PutNew(ctx, p.Name(), objects.Encode(p), storage.Durable)
	if errors.Is(err, fs.ErrExist) {
		// Another process planned at the same moment. Its plan stands.
		if spec.Overwrite = false; pl.Store.Delete(ctx, p.ListingName()) == nil {
			return pl.Prepare(ctx, spec)
		}
	}
	return p, Fresh, err
}

// meet compares the plan in the folder with the one wanted. It returns Fresh once it
// has cleared the folder, or with the error that refuses to.
func (pl Planner) meet(ctx context.Context, old, wanted *Plan, v *inventory, overwrite bool) (State, error) {
	finished, err := old.Finished(ctx, pl.Store)
	if errors.Is(err, objects.ErrMalformed) && overwrite {
		return Fresh, old.Delete(ctx, pl.Store)
	} else if err != nil {
		return Fresh, err
	}
	state, difference := Resumed, optionDifference(old, wanted)
	if difference == "" && old.InputDigest != wanted.InputDigest {
		switch {
		case wanted.Spec.Incremental && !pl.Exclusive && old.CheckInput(ctx, pl.Store, 0, old.Shards) == nil:
			state = Behind // another copy may be working on it
		case wanted.Spec.Incremental || overwrite:
			difference = "the input"
		default:
			if difference, err = v.inputDifference(ctx, old); err != nil {
				return Fresh, err
			}
		}
	}
	switch {
	case difference == "" && finished:
		return Finished, old.DeleteWork(ctx, pl.Store)
	case difference == "":
		return state, old.adopt(ctx, pl.Store, wanted)
	case wanted.Spec.Incremental && finished:
		return Fresh, fmt.Errorf("another process has just finished %s: run the same command again", old.Spec.Out)
	case wanted.Spec.Incremental || overwrite:
		return Fresh, old.Delete(ctx, pl.Store)
	}
	what := map[bool]string{true: "the result of a different job", false: "a different, unfinished job"}[finished]
	return Fresh, fmt.Errorf("%s holds %s: %s. Pass --overwrite to replace it, or choose another --out", old.Spec.Out, what, difference)
}

// adopt takes over the options that may change while a job is under way.
func (p *Plan) adopt(ctx context.Context, store storage.Store, wanted *Plan) error {
	before := objects.Encode(p)
	p.Spec.OnError, p.Spec.MaxRecord = wanted.Spec.OnError, wanted.Spec.MaxRecord
	p.Spec.Against, p.Spec.Relocate, p.Earlier = wanted.Spec.Against, wanted.Spec.Relocate, wanted.Earlier
	if after := objects.Encode(p); string(after) != string(before) {
		return objects.Write(ctx, store, p.Name(), after, storage.Durable)
	}
	return nil
}

// checkApart refuses a job that could replace what it reads.
func checkApart(spec job.Spec) error {
	out := location.Real(spec.Out)
	for _, name := range append(spec.Inputs[:len(spec.Inputs):len(spec.Inputs)], spec.Against...) {
		if belongsTo(out, location.Real(name)) {
			return &job.SpecError{Message: fmt.Sprintf("%s is part of the result in %s: choose another --out", name, spec.Out)}
		}
	}
	for _, name := range spec.Against {
		if location.Real(name) == out {
			return &job.SpecError{Message: fmt.Sprintf("--against %s is the job's own --out: choose another --out, or use --incremental", name)}
		}
	}
	return nil
}

// checkVacant refuses a folder in which the job would mix with other files.
func (p *Plan) checkVacant(ctx context.Context, store storage.Store) error {
	out := p.Spec.Out
	refuse := func(object storage.Object) error {
		// A process that has just planned here has its own files.
		if planned, err := objects.Exists(ctx, store, p.Name()); planned || err != nil {
			return err
		}
		return fmt.Errorf("%s is not from a minwise job that could be replaced: move it, or choose another --out", object.Name)
	}
	for _, name := range []string{out, p.SummaryName()} {
		if object, err := store.Stat(ctx, name); err == nil {
			return refuse(object)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if err := objects.Each(ctx, store, p.own(), func(o storage.Object) error {
		if strings.HasPrefix(o.Name, p.own(seriesFile)) {
			return fmt.Errorf("%s holds a series of results: pass --incremental to add to it, or choose another --out", out)
		}
		return nil
	}); err != nil {
		return err
	}
	for _, folder := range append([]string{keptFolder}, tables...) {
		if err := objects.Each(ctx, store, location.Join(out, folder), refuse); err != nil {
			return err
		}
	}
	return nil
}

// CheckInput fails if an object of the shards in [from, to) is not as it was planned.
func (p *Plan) CheckInput(ctx context.Context, store storage.Store, from, to int) error {
	for shard := from; shard < to; shard++ {
		pieces, err := p.Pieces(ctx, store, shard)
		if err == nil && len(pieces) > 0 {
			err = objects.ForEach(pieces[0].Name, len(pieces), func(i int) error { return Unchanged(ctx, store, pieces[i].Object) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Unchanged returns an error that is storage.ErrChanged if an object is gone, or is
// another version.
func Unchanged(ctx context.Context, store storage.Store, object storage.Object) error {
	now, err := store.Stat(ctx, object.Name)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is gone: it %w", object.Name, storage.ErrChanged)
	} else if err == nil && now != object {
		return fmt.Errorf("%s %w", object.Name, storage.ErrChanged)
	}
	return err
}
