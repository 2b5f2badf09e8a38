package plan

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/corpus/dataset"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/version"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// An inventory is a job's input, listed once. The objects wait in sorters, which
// spill, so a listing of any length fits in memory.
type inventory struct {
	planner Planner
	store   storage.Store
	// book names the web addresses of --input-list.
	book  *addresses.Book
	spec  job.Spec
	space shuffle.Space
	// taken, for a series, holds the objects of its earlier runs.
	taken *taken

	inputs []input
	// holds counts the files of each class in each input.
	holds    []holding
	datasets *dataset.Index
	ready    map[string]bool // folders with a ready marker
	listed   *shuffle.Sorter
	count    int64
	vague    []listed
	readers  sync.Pool

	passedOver map[string]int64
	// documentsPassed counts the plain files that were passed over and are no README, and
	// example is one of them.
	documentsPassed int64
	example         string
	// doubts holds warnings about files that were passed over, or may be misread.
	doubts []string
	// first holds the first objects that the job reads.
	first []storage.Object

	chosen                 *shuffle.Sorter
	objects, bytes, weight int64
	digest                 string
	replaced               []string
	// keptRoot, if names would collide in kept/, is the folder above all inputs.
	keptRoot *string
	// hasTables and hasCompanions say that some object becomes a table of --kept-format, and that
	// some is a dataset's own file. notJoined names the first object to which --part-size cannot apply.
	hasTables, hasCompanions bool
	notJoined                string

	// results holds the results that lie in or above the input, by their folders.
	results  map[string]*metResult
	upstream []string
}

type listed struct {
	position int64
	input    int
	class    class
	storage.Object
}

func (l listed) record() shuffle.Record {
	return shuffle.Record{}.Int(l.position).Uint(uint64(l.input)).Uint(uint64(l.class)).Text(l.Name).Int(l.Size).Text(l.Version)
}

func parseListed(f shuffle.Fields) listed {
	return listed{f.Int(), int(f.Uint()), class(f.Uint()), storage.Object{Name: string(f.Bytes()), Size: f.Int(), Version: string(f.Bytes())}}
}

// takeInventory lists the input. Call close on the result, also after an error.
func (pl Planner) takeInventory(ctx context.Context, book *addresses.Book, spec job.Spec, taken *taken) (*inventory, error) {
	store, space := pl.Store, pl.Space.Share(4)
	v := &inventory{
		planner: pl, store: store, book: book, spec: spec, space: space, taken: taken, ready: map[string]bool{}, results: map[string]*metResult{}, passedOver: map[string]int64{},
		datasets: dataset.NewIndex(store), listed: shuffle.NewSorter(ctx, space), chosen: shuffle.NewSorter(ctx, space),
	}
	defer v.listed.Close()
	v.readers.New = func() any { return corpus.NewReader(store, spec) }
	if err := v.gather(ctx); err != nil {
		return v, err
	}
	return v, v.checkOptions(ctx)
}

// Objects returns the objects that a job would read, in its order, and the warnings that planning
// it would give. The Spec is resolved, but its Out may be empty. The objects are held in memory.
// The book gets the web addresses of --input-list, and the store must be one that reads by it.
func (pl Planner) Objects(ctx context.Context, book *addresses.Book, spec job.Spec) (found []storage.Object, warnings []string, err error) {
	spec.WriteKept, spec.WriteRemoved = false, false
	pl.Space = shuffle.Space{Memory: 256 << 20}
	v, err := pl.takeInventory(version.Pinning(ctx), book, spec, nil)
	defer v.close()
	if err != nil {
		return nil, nil, err
	}
	for v.chosen.Next() {
		found = append(found, parseListed(v.chosen.Record()).Object)
	}
	return found, v.warnings(), v.chosen.Err()
}

// gather lists every input, and chooses the objects to read.
func (v *inventory) gather(ctx context.Context) error {
	if err := v.findInputs(ctx); err != nil {
		return err
	}
	for i := range v.inputs {
		if err := v.list(ctx, i); err != nil {
			return err
		}
	}
	if err := cmp.Or(v.sniff(ctx), v.listed.Sort()); err != nil {
		return err
	}
	for _, holds := range v.holds {
		if err := holds.refusal(); err != nil {
			return err
		}
	}
	if err := v.choose(ctx); err != nil {
		return err
	}
	if err := v.checkArguments(); err != nil {
		return err
	}
	return v.checkSeriesAreWhole(ctx)
}

func (v *inventory) findInputs(ctx context.Context) error {
	fromList, err := v.planner.readInputList(ctx, v.book, v.spec)
	names := slices.Concat(v.spec.Inputs, fromList)
	if err != nil || len(names) == 0 {
		return err
	}
	v.inputs, v.holds = make([]input, len(names)), make([]holding, len(names))
	base, _ := splitBase(v.book, v.spec)
	return objects.ForEach(names[len(names)-1], len(names), func(i int) (err error) {
		in := &v.inputs[i]
		*in, err = findInput(ctx, v.store, names[i])
		in.argument = names[i]
		// In kept/, a listed file keeps the path that the list gave it.
		_, below := location.Relative(base, names[i])
		if i >= len(v.spec.Inputs) && base != "" && below && in.file != nil {
			in.folder = base
		}
		return err
	})
}

func (v *inventory) close() { v.chosen.Close() }

func (v *inventory) list(ctx context.Context, i int) error {
	in := v.inputs[i]
	if finished, err := v.checkResultAbove(ctx, in); !finished || err != nil {
		v.inputs[i].hasFiles = true
		return err
	}
	if in.file != nil {
		v.add(listed{v.count, i, corpusFile, *in.file})
		v.count++
		return nil
	}
	v.datasets.LookAbove(ctx, in.folder)
	return v.walk(ctx, &v.inputs[i], func(object storage.Object, relative string, named bool) error {
		class, reason := classify(v.spec, in, relative, named)
		if path.Base(relative) == v.spec.ReadyMarker {
			v.ready[location.Parent(object.Name)] = true
		}
		if reason == passedNoise && v.copies() && dataset.NamedAsCompanion(relative) && object.Size > 0 {
			v.add(listed{v.count, i, companionFile, object})
			v.count++
		}
		if reason == "" && object.Size < 0 {
			if corpus.NamedAsCorpus(relative) {
				return fmt.Errorf("%s is a broken link or not a regular file: fix or remove it, or leave it out with --include", object.Name)
			}
			reason = passedIrregular
		}
		if reason != "" {
			v.passedOver[reason]++
			return nil
		}
		l := listed{v.count, i, class, object}
		v.count++
		if class != vagueFile {
			v.add(l)
			return nil
		}
		v.vague = append(v.vague, l)
		if len(v.vague) < sniffedAtOnce {
			return nil
		}
		return v.sniff(ctx)
	})
}

// copies reports whether the job writes its input again.
func (v *inventory) copies() bool { return v.spec.WriteKept || v.spec.WriteRemoved }

func (v *inventory) add(l listed) {
	v.holds[l.input].add(l)
	v.listed.Add(l.record())
}

const sniffedAtOnce = 256

// sniff settles the classes of the vague files.
func (v *inventory) sniff(ctx context.Context) error {
	if len(v.vague) == 0 {
		return nil
	}
	err := objects.ForEach(v.vague[0].Name, len(v.vague), func(i int) error {
		reader := v.readers.Get().(*corpus.Reader)
		defer v.readers.Put(reader)
		is, err := reader.IsCorpus(ctx, v.vague[i].Object)
		v.vague[i].class = plainFile
		if is {
			v.vague[i].class = corpusFile
		}
		return err
	})
	for _, l := range v.vague {
		v.add(l)
	}
	v.vague = v.vague[:0]
	return err
}

// isReady reports whether a ready marker stands beside an object or above it.
func (v *inventory) isReady(l listed) bool {
	if v.spec.ReadyMarker == "" || v.inputs[l.input].file != nil {
		return true
	}
	for folder := location.Parent(l.Name); ; folder = location.Parent(folder) {
		if v.ready[folder] || len(folder) <= len(v.inputs[l.input].folder) {
			return v.ready[folder]
		}
	}
}

func (v *inventory) warnings() []string {
	warnings := slices.Clone(v.doubts)
	if n := v.passedOver[passedPlain]; n > v.objects {
		warnings = append(warnings, fmt.Sprintf("%d files were passed over beside %d corpus files, such as %s: to read them as documents, name them with --include",
			n, v.objects, v.example))
	}
	if n := len(v.replaced); n > 0 {
		warnings = append(warnings, fmt.Sprintf("objects replaced since an earlier run took them are treated as new (%d): %s",
			n, strings.Join(v.replaced[:min(n, 5)], ", ")))
	}
	return warnings
}

// waiting describes what an incremental run with nothing new has held back.
func (v *inventory) waiting() string {
	if v.passedOver[passedWaiting] == 0 {
		return ""
	}
	return fmt.Sprintf("; %d files wait for a %s", v.passedOver[passedWaiting], v.spec.ReadyMarker)
}
