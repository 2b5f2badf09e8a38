package plan

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"strings"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// An inventory is a job's input, listed once. The objects wait in sorters, which
// spill, so a listing of any length fits in memory.
type inventory struct {
	store storage.Store
	spec  job.Spec
	space shuffle.Space
	// taken, for a series, holds the objects of its earlier runs.
	taken *taken

	inputs     []input
	hasCorpus  []bool
	ready      map[string]bool // folders with a ready marker
	listed     *shuffle.Sorter
	count      int64
	vague      []listed
	readers    sync.Pool
	passedOver map[string]int64
	example    string // of a plain file passed over

	chosen                 *shuffle.Sorter
	objects, bytes, weight int64
	digest                 string
	replaced               []string
	// keptRoot, if names would collide in kept/, is the folder above all inputs.
	keptRoot *string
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
func takeInventory(ctx context.Context, store storage.Store, spec job.Spec, space shuffle.Space, taken *taken) (*inventory, error) {
	v := &inventory{
		store: store, spec: spec, space: space, taken: taken, ready: map[string]bool{}, passedOver: map[string]int64{},
		hasCorpus: make([]bool, len(spec.Inputs)), listed: shuffle.NewSorter(ctx, space), chosen: shuffle.NewSorter(ctx, space),
	}
	defer v.listed.Close()
	v.readers.New = func() any { return corpus.NewReader(store, spec) }
	v.inputs = make([]input, len(spec.Inputs))
	err := objects.ForEach(spec.Inputs[0], len(spec.Inputs), func(i int) (err error) {
		v.inputs[i], err = findInput(ctx, store, spec.Inputs[i])
		return err
	})
	for i := 0; i < len(spec.Inputs) && err == nil; i++ {
		err = v.list(ctx, i)
	}
	if err == nil {
		err = cmp.Or(v.sniff(ctx), v.listed.Sort())
	}
	if err == nil {
		err = v.choose()
	}
	return v, err
}

func (v *inventory) close() { v.chosen.Close() }

func (v *inventory) list(ctx context.Context, i int) error {
	in := v.inputs[i]
	if in.file != nil {
		v.add(listed{v.count, i, corpusFile, *in.file})
		v.count++
		return nil
	}
	return in.walk(ctx, v.store, v.spec.Inputs[i], v.spec, func(object storage.Object, relative string, named bool) error {
		class, reason := classify(v.spec, in, relative, named)
		if path.Base(relative) == v.spec.ReadyMarker {
			v.ready[location.Parent(object.Name)] = true
		}
		if reason == "" && object.Size < 0 {
			if corpus.NamedAsCorpus(relative) {
				return fmt.Errorf("%s is a broken link or not a regular file: mend or remove it, or leave it out with --include", object.Name)
			}
			reason = passedIrregular
		}
		if reason != "" {
			v.passedOver[reason]++
			return nil
		}
		l := listed{v.count, i, class, object}
		if v.count++; class != vagueFile {
			v.add(l)
		} else if v.vague = append(v.vague, l); len(v.vague) == 256 {
			return v.sniff(ctx)
		}
		return nil
	})
}

func (v *inventory) add(l listed) {
	v.hasCorpus[l.input] = v.hasCorpus[l.input] || l.class == corpusFile
	v.listed.Add(l.record())
}

// sniff settles the classes of the vague files.
func (v *inventory) sniff(ctx context.Context) error {
	err := objects.ForEach(v.spec.Inputs[0], len(v.vague), func(i int) error {
		reader := v.readers.Get().(*corpus.Reader)
		defer v.readers.Put(reader)
		is, err := reader.IsCorpus(ctx, v.vague[i].Object)
		if v.vague[i].class = plainFile; is {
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

// choose keeps the objects that the job reads, now that all are known.
func (v *inventory) choose() error {
	digest, seen, names := xxh3.New(), map[xxh3.Uint128]bool{}, keptNames{}
	collide := false
	for v.listed.Next() {
		l := parseListed(v.listed.Record())
		reason := ""
		if len(v.inputs) > 1 {
			key := xxh3.HashString128(l.Name)
			if seen[key] {
				reason = passedTwice
			}
			seen[key] = seen[key] || l.class == corpusFile || !v.hasCorpus[l.input]
		}
		switch {
		case reason != "":
		case l.class == plainFile && v.hasCorpus[l.input]:
			reason, v.example = passedPlain, l.Name
		case !v.isReady(l):
			reason = passedWaiting
		case v.taken.has(l.Object):
			continue
		}
		if reason != "" {
			v.passedOver[reason]++
			continue
		}
		if v.taken.hasName(l.Name) {
			v.replaced = append(v.replaced, l.Name)
		}
		if v.spec.WriteKept && len(v.inputs) > 1 && !collide {
			collide = !names.claim(v.keptName(l))
		}
		_, _ = digest.Write(shuffle.Record{}.Text(l.Name).Text(l.Version))
		v.objects, v.bytes, v.weight = v.objects+1, v.bytes+l.Size, v.weight+corpus.Weight(l.Object)
		v.chosen.Add(v.listed.Record())
	}
	if collide {
		v.keptRoot = new(v.commonFolder())
	}
	v.digest = fmt.Sprintf("%x", digest.Sum128().Bytes())
	return cmp.Or(v.listed.Err(), v.chosen.Sort())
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
	var warnings []string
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
