package dedup

import (
	"math"

	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/minwise/minwise/internal/memory"
)

// openLists holds the kept documents of the lists that join left open. Near-copies mostly go for
// a representative, so these are few. Searching them for each document that stays is what
// leaves no two kept documents that match.
type openLists struct {
	t      task
	lists  map[uint64]*openList // by shingle
	kept   []keptSet
	finder *setFinder
	cache  *exact.Cache
	// cached holds the number in kept of each set in the cache.
	cached []int32

	serial   int32 // of the document that is being searched for
	postings []openPosting
	batch    []int32
	places   []int32
	// own holds the set of that document, if it has been read.
	own, buffer []uint64
	matches     []exact.Match
}

// An openList holds the postings that lead, and apart from them the rest, which fit only those.
type openList [2]struct {
	entries []openEntry
	widest  sizeBounds
}

type openEntry struct {
	sizeBounds
	kept int32
}

type keptSet struct {
	rank
	place int32 // in the cache, or -1 until it is needed
	met   int32 // the serial of the last document to meet it
}

// searchBatch is how many sets are compared at once.
const searchBatch = 256

func (t task) newOpenLists() *openLists {
	return &openLists{t: t, lists: map[uint64]*openList{}, finder: t.newSetFinder(0), cache: exact.NewCache(t.setThreshold(), t.Space.Share(4))}
}

func (o *openLists) close() {
	o.t.Count("intersected", o.cache.Intersected)
	o.cache.Close()
}

// matchOrKeep returns a match of a document among those kept so far, or else adds it to them.
func (o *openLists) matchOrKeep(e edge) (m match, found bool, err error) {
	if len(e.open) == 0 {
		return m, false, nil
	}
	o.postings = o.postings[:0]
	for len(e.open) > 0 {
		o.postings = append(o.postings, takeOpenPosting(&e.open))
	}
	isEarlier := o.t.Map.IsEarlier(e.rank.Doc)
	if !isEarlier {
		m, found, err = o.search(e.rank.Doc)
	}
	if !found && (isEarlier || !o.t.Spec.OnlyAgainst) {
		o.keep(e.rank)
	}
	return m, found, err
}

func side(e sizeBounds) int {
	if e.leads() {
		return 0
	}
	return 1
}

func (o *openLists) keep(r rank) {
	for _, p := range o.postings {
		list := o.lists[p.shingle]
		if list == nil {
			list = new(openList)
			list[0].widest.size, list[1].widest.size = math.MaxInt32, math.MaxInt32
			o.lists[p.shingle] = list
		}
		half := &list[side(p.sizeBounds)]
		half.entries = append(half.entries, openEntry{p.sizeBounds, int32(len(o.kept))})
		half.widest.widen(p.sizeBounds)
	}
	o.kept = append(o.kept, keptSet{rank: r, place: -1})
}

func (o *openLists) search(doc int64) (m match, found bool, err error) {
	o.serial++
	o.own, o.batch = o.own[:0], o.batch[:0]
	for _, p := range o.postings {
		list := o.lists[p.shingle]
		for half := 0; list != nil && half < len(list)-side(p.sizeBounds); half++ {
			if !p.fits(list[half].widest) {
				continue
			}
			for _, entry := range list[half].entries {
				if !p.fits(entry.sizeBounds) || o.kept[entry.kept].met == o.serial {
					continue
				}
				o.kept[entry.kept].met = o.serial
				o.batch = append(o.batch, entry.kept)
				if len(o.batch) < searchBatch {
					continue
				}
				m, found, err = o.compareBatch(doc)
				if found || err != nil {
					return m, found, err
				}
			}
		}
	}
	return o.compareBatch(doc)
}

func (o *openLists) compareBatch(doc int64) (m match, found bool, err error) {
	if len(o.batch) == 0 {
		return m, false, nil
	}
	o.places = o.places[:0]
	for _, number := range o.batch {
		if err := o.cacheSet(number); err != nil {
			return m, false, err
		}
		o.places = append(o.places, o.kept[number].place)
	}
	o.batch = o.batch[:0]
	if len(o.own) == 0 {
		set, err := o.finder.find(doc)
		if err != nil {
			return m, false, err
		}
		o.own = memory.Words(o.own, set.shingles)
		o.cache.Load(o.own)
	}
	o.matches, err = o.cache.Match(o.matches[:0], o.places, 1)
	if err != nil || len(o.matches) == 0 {
		return m, false, err
	}
	best := o.matches[0]
	return match{o.kept[o.cached[best.Place]].rank, o.t.similarity(best.Resemblance)}, true, o.t.Ctx.Err()
}

// cacheSet reads the set of a kept document, unless it is in the cache.
func (o *openLists) cacheSet(number int32) error {
	kept := &o.kept[number]
	if kept.place >= 0 {
		return nil
	}
	set, err := o.finder.find(kept.Doc)
	if err != nil {
		return err
	}
	o.own = o.own[:0] // loading this set unloads that one
	o.buffer = memory.Words(o.buffer, set.shingles)
	o.cache.Load(o.buffer)
	kept.place = int32(len(o.cached))
	o.cached = append(o.cached, number)
	return o.cache.Keep()
}
