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
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/internal/store/version"
	"github.com/minwise/minwise/job"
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
	// Memory is that of a process that runs tasks, or 0 if that is not known.
	Memory job.Size
	// Tables names the folders that any kind of job writes, so that they are not taken for input.
	Tables []string
	// Complete, if set, adds to a draft what its kinds need.
	Complete func(context.Context, *Draft) error
}

// Prepare returns the plan of a job: the one already in its folder if that is the
// same job, or else a new one. For a series with no new input it returns an error
// that is job.ErrNothingNew.
func (pl Planner) Prepare(ctx context.Context, spec job.Spec) (*Plan, State, error) {
	spec, err := spec.Absolute()
	if err != nil {
		return nil, 0, err
	}
	ctx = version.Pinning(ctx)
	d := &Draft{Planner: pl, book: new(addresses.Book)}
	defer d.close()
	if !spec.Overwrite && !spec.Incremental {
		d.book.Keep = namedBefore(ctx, pl.Store, spec.Out)
	}
	d.Store = d.book.Store(pl.Store)
	hidden := d.book.HideIn(spec)
	if err := pl.checkApart(hidden); err != nil {
		return nil, 0, err
	}
	if err := d.describe(ctx, hidden); err != nil {
		return nil, 0, err
	}
	if d.old == nil {
		err = d.Plan.checkVacant(ctx, pl.Store)
	} else {
		var state State
		state, err = d.meet(ctx, d.old, d.Plan, d.inventory, spec.Overwrite)
		if state != Fresh && err == nil {
			err = d.storeCredentials(ctx, d.old)
		}
		if state != Fresh {
			return d.old, state, err
		}
	}
	if err == nil {
		err = d.store(ctx)
	}
	if errors.Is(err, errOutplanned) {
		spec.Overwrite = false
		return pl.Prepare(ctx, spec)
	} else if err != nil {
		return nil, 0, err
	}
	return d.Plan, Fresh, nil
}

// A Draft is a plan that is not stored yet.
type Draft struct {
	Planner
	Plan *Plan
	// Given holds the options as they were given, without defaults.
	Given job.Spec
	// Earlier holds the plans of the results that the job compares with.
	Earlier []*Plan
	// Pinned, which a kind may set with the plan's Pinned, is stored as the file of the plan's PinnedName.
	Pinned *shuffle.Writer

	old *Plan // the one in its folder, if any
	// book holds the web addresses behind the plan's names.
	book      *addresses.Book
	inventory *inventory
}

// Warn adds a warning to the plan.
func (d *Draft) Warn(format string, args ...any) {
	d.Plan.Warnings = append(d.Plan.Warnings, fmt.Sprintf(format, args...))
}

func (d *Draft) close() {
	if d.inventory != nil {
		d.inventory.close()
	}
	if d.Pinned != nil {
		d.Pinned.Close()
	}
}

// describe works out all that tells the job from another.
func (d *Draft) describe(ctx context.Context, spec job.Spec) (err error) {
	out, against := spec.Out, spec.Against
	var history *taken
	if spec.Incremental {
		var runs []string
		out, runs, history, err = openSeries(ctx, d.Store, spec)
		if err != nil {
			return err
		}
		against = append(against, runs...)
	}
	var loadErr error
	d.old, loadErr = Load(ctx, d.Store, out)

	p := &Plan{FormatVersion: job.FormatVersion, ID: strings.ToLower(rand.Text()[:16]), Created: time.Now().UTC()}
	d.Plan, d.Given = p, spec
	if err := d.resolve(ctx, spec, against); err != nil {
		return err
	}
	v, err := d.takeInventory(ctx, d.book, p.Spec, history)
	d.inventory = v
	switch {
	case err != nil:
		return err
	case spec.Incremental && v.objects == 0:
		return fmt.Errorf("%w%s", job.ErrNothingNew, v.waiting())
	case loadErr != nil && !errors.Is(loadErr, ErrNoPlan):
		return loadErr
	}
	p.Spec.Out, p.Spec.Overwrite = out, false
	p.Objects, p.InputBytes, p.InputDigest = v.objects, v.bytes, v.digest
	p.PassedOver = v.passedOver
	p.Warnings = append(p.Warnings, v.warnings()...)
	p.Upstream, p.Locates = v.upstream, spec.Incremental
	d.warnOfGaps()
	d.warnOfLessThanLastRun()
	if d.Complete == nil {
		return nil
	}
	return d.Complete(ctx, d)
}

// errOutplanned means that another process planned at the same moment. Its plan stands.
var errOutplanned = errors.New("another job was planned here")

// store cuts the input into shards, and claims the result's folder.
func (d *Draft) store(ctx context.Context) (err error) {
	p, weight := d.Plan, d.inventory.weight
	for _, folder := range []string{p.own(), p.Spec.Work} {
		if err := objects.CheckConditionalWrites(ctx, d.Store, strings.TrimSuffix(folder, "/")); err != nil {
			return err
		}
	}
	fitting := d.fittingTasks(p.Spec.Out, weight)
	if err := d.inventory.writeListing(ctx, p, cmp.Or(int64(p.Spec.ShardSize), d.shardSize(weight, fitting))); err != nil {
		return err
	}
	if err := p.checkCopies(ctx, d.Store); err != nil {
		return cmp.Or(d.Store.Delete(ctx, p.ListingName()), err)
	}
	// The runs of releases that did not locate documents stored no keys either.
	last := d.LastRun()
	p.Partitions = cmp.Or(p.Spec.Partitions, d.partitions(p, fitting, last != nil && last.Locates))
	if d.Pinned != nil {
		p.PinnedFile, err = d.Pinned.Store(ctx, d.Store, p.PinnedName(), storage.Durable)
		if err != nil {
			return err
		}
	}
	if err := d.storeCredentials(ctx, p); err != nil {
		return err
	}
	err = d.Store.PutNew(ctx, p.Name(), objects.Encode(p), storage.Durable)
	if errors.Is(err, fs.ErrExist) {
		return cmp.Or(objects.DeleteAll(ctx, d.Store, []string{p.ListingName(), p.PinnedName(), credentialsName(p.Spec.Out, p.ID)}), errOutplanned)
	}
	return err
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
			difference, err = v.inputDifference(ctx, old)
			if err != nil {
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
		return Fresh, failure.Errorf(failure.Conflict, "another process has just finished %s: run the same command again", old.Spec.Out)
	case wanted.Spec.Incremental || overwrite:
		return Fresh, old.Delete(ctx, pl.Store)
	}
	what := "a different, unfinished job"
	if finished {
		what = "the result of a different job"
	}
	return Fresh, failure.Errorf(failure.Conflict, "%s holds %s: %s. Pass --overwrite to replace it, or choose another --out", old.Spec.Out, what, difference)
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
