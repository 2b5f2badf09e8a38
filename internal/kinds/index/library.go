package index

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"sync"

	"github.com/minwise/minwise/internal/anchorindex"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A library is the indexes of one result, or of the runs of a series.
type library struct {
	ctx    context.Context
	store  storage.Store
	onSlow func(name string)

	// runs are in order. A document's number counts through all of them.
	runs     []*run
	starts   []int64
	segments []segment
	window   int
	model    text.Model
}

// A run is one result. Its catalog is opened when it is first needed.
type run struct {
	out     string
	own     *keyindex.Segment
	catalog *anchorindex.Catalog
	// isDeleted is for the old runs of a series, whose documents may still be in a merged segment.
	isDeleted bool
}

type segment struct {
	*keyindex.Segment
	starts []int64
	// runs holds the place of each of its runs in the library.
	runs []int
}

func (l *library) open(out string) error {
	var names []string
	var own *keyindex.Segment
	var p *plan.Plan
	var noPlan error
	err := inParallel(out,
		func() (err error) {
			own, err = keyindex.Load(l.ctx, l.store, location.Join(out, anchorindex.Folder))
			return err
		},
		func() error { p, noPlan = plan.Load(l.ctx, l.store, out); return nil })
	if err == nil && errors.Is(noPlan, plan.ErrNoPlan) {
		names, err = plan.Runs(l.ctx, l.store, out)
	}
	switch {
	case err != nil:
		return err
	case len(names) > 0:
		return l.openSeries(names)
	case noPlan != nil:
		return noPlan
	case own == nil:
		return l.explainNoIndex(out, p)
	}
	// A run of a series is searched alone, though its segment may hold earlier ones too.
	r := &run{out: out, own: own}
	l.runs, l.starts = []*run{r}, []int64{0, own.Runs[len(own.Runs)-1].Documents}
	s := segment{own, own.Starts(), slices.Repeat([]int{-1}, len(own.Runs))}
	s.runs[len(s.runs)-1] = 0
	l.segments = []segment{s}
	return l.useCatalog(r, p)
}

func inParallel(near string, requests ...func() error) error {
	return objects.ForEach(near, len(requests), func(i int) error { return requests[i]() })
}

func (l *library) explainNoIndex(out string, p *plan.Plan) error {
	finished, err := p.Finished(l.ctx, l.store)
	switch {
	case err != nil:
		return err
	case !slices.Contains(p.Steps(), job.KindIndex):
		return fmt.Errorf("%s has no index: run minwise index on its corpus, or clean with --index", out)
	case finished:
		return fmt.Errorf("%s %w", location.Join(out, anchorindex.Folder), keyindex.ErrDamaged)
	}
	return fmt.Errorf("the job in %s has not finished: run it to the end first", out)
}

// openSeries loads the fewest segments that hold all runs, from the last one back.
func (l *library) openSeries(names []string) error {
	sizes, places := make([]int64, len(names)), map[string]int{}
	for i, name := range names {
		l.runs = append(l.runs, &run{out: name})
		places[path.Base(name)] = i
	}
	for i, r := range slices.Backward(l.runs) {
		if _, wanted := places[path.Base(r.out)]; !wanted {
			continue
		}
		if err := l.openRun(r); err != nil {
			return err
		}
		if r.isDeleted {
			continue
		}
		if len(l.segments) > 0 && r.own.Meaning != l.segments[0].Meaning {
			return fmt.Errorf("%s was indexed with other options than %s: search each run on its own", r.out, names[i+1])
		}
		s := segment{Segment: r.own, starts: r.own.Starts()}
		for _, held := range r.own.Runs {
			place, wanted := places[held.Name]
			if wanted {
				sizes[place] = held.Documents
			} else {
				place = -1
			}
			delete(places, held.Name)
			s.runs = append(s.runs, place)
		}
		l.segments = append(l.segments, s)
	}
	l.starts = []int64{0}
	for i, size := range sizes {
		l.starts = append(l.starts, l.starts[i]+size)
	}
	if len(l.segments) == 0 {
		return fmt.Errorf("all runs of %s have been deleted", location.Parent(names[0]))
	}
	return nil
}

func (l *library) openRun(r *run) error {
	if r.catalog != nil || r.isDeleted {
		return nil
	}
	var p *plan.Plan
	err := inParallel(r.out,
		func() (err error) {
			r.own, err = keyindex.Load(l.ctx, l.store, location.Join(r.out, anchorindex.Folder))
			return err
		},
		func() (err error) { p, err = plan.Load(l.ctx, l.store, r.out); return err })
	r.isDeleted = errors.Is(err, plan.ErrNoPlan) && r.own == nil
	switch {
	case r.isDeleted:
		return nil
	case err != nil:
		return err
	case r.own == nil:
		return l.explainNoIndex(r.out, p)
	}
	return l.useCatalog(r, p)
}

func (l *library) useCatalog(r *run, p *plan.Plan) (err error) {
	r.catalog, err = anchorindex.NewCatalog(l.store, r.out, p, r.own)
	if err != nil {
		return err
	}
	r.catalog.OnSlow = l.onSlow
	l.window = anchorindex.Window(p)
	l.model, err = p.Model()
	return err
}

// fewKeys is up to how many keys are each looked up at the same time.
const fewKeys = 32

// lookup returns the documents that have each of some sorted keys.
func (l *library) lookup(keys []keyindex.Key) ([][]int64, error) {
	found, chunk := make([][]int64, len(keys)), max((len(keys)+fewKeys-1)/fewKeys, 1)
	chunks := (len(keys) + chunk - 1) / chunk
	var lock sync.Mutex
	err := objects.ForEach(l.runs[0].out, len(l.segments)*chunks, func(i int) error {
		s, first := l.segments[i/chunks], i%chunks*chunk
		return s.Lookup(l.ctx, keys[first:min(first+chunk, len(keys))], func(key int, stored int64) bool {
			if held := keyindex.RunOf(s.starts, stored); s.runs[held] >= 0 {
				lock.Lock()
				defer lock.Unlock()
				found[first+key] = append(found[first+key], l.starts[s.runs[held]]+stored-s.starts[held])
			}
			return true
		})
	})
	return found, err
}

// fetch visits the text of some documents, whose numbers rise. The visits come one at a time.
func (l *library) fetch(docs []int64, visit func(doc int64, r *run, text *anchorindex.Text)) error {
	for len(docs) > 0 {
		place := keyindex.RunOf(l.starts, docs[0])
		r, start := l.runs[place], l.starts[place]
		var numbers []int64
		for ; len(docs) > 0 && docs[0] < l.starts[place+1]; docs = docs[1:] {
			numbers = append(numbers, docs[0]-start)
		}
		if err := l.openRun(r); err != nil {
			return err
		}
		if r.isDeleted {
			continue
		}
		lost, err := r.catalog.Fetch(l.ctx, numbers, func(t *anchorindex.Text) { visit(start+t.Doc, r, t) })
		if err != nil {
			return err
		}
		if len(lost) > 0 {
			return fmt.Errorf("%s may hold the text, but %s is gone or has changed since %s indexed it: restore it, or index the corpus again",
				lost[0].ID, lost[0].Piece.Name, r.out)
		}
	}
	return nil
}
