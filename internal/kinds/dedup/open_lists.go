package dedup

import (
	"iter"
	"math"

	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/minwise/minwise/internal/memory"
)

// openLists holds the kept documents of the lists that join left open. Near-copies mostly go for
// a representative, so these are few. Searching them for each document that stays is what
// leaves no two kept documents that match.
type openLists struct {
	t task
	// lists and bandedLists are by shingle. The second holds the loose documents that have been compared
	// with each other, as far as bandedRoom lets it.
	lists, bandedLists map[uint64]*openList
	bandedRoom         int
	kept               []keptSet
	finder             *setFinder
	cache              *exact.Cache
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
type openList struct{ leaders, followers openEntries }

type openEntries struct {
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

// maxBandedPostings bounds the memory of the banded documents. Only tests change it.
var maxBandedPostings = 500_000

// countUnsearched counts the kept documents that could not be compared with all of those.
const countUnsearched = "unsearched"

// searchBatch is how many sets are compared at once.
const searchBatch = 256

func (t task) newOpenLists() *openLists {
	return &openLists{
		t: t, lists: map[uint64]*openList{}, bandedLists: map[uint64]*openList{}, bandedRoom: maxBandedPostings,
		finder: t.newSetFinder(0), cache: exact.NewCache(t.job.setThreshold(), t.Space.Share(4)),
	}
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
		m, found, err = o.search(e.rank.Doc, e.role)
	}
	if !found && (isEarlier || !o.t.Spec.OnlyAgainst) {
		o.keep(e.rank, e.role)
	}
	return m, found, err
}

func (o *openLists) keep(r rank, role listRole) {
	lists := o.lists
	switch {
	case role == unbanded && o.bandedRoom < 0:
		o.t.Count(countUnsearched, 1)
	case role == banded:
		o.bandedRoom -= len(o.postings)
		if o.bandedRoom < 0 {
			return
		}
		lists = o.bandedLists
	case role == bandedHead:
		lists = o.bandedLists
	}
	for _, p := range o.postings {
		list := lists[p.shingle]
		if list == nil {
			empty := openEntries{widest: sizeBounds{size: math.MaxInt32}}
			list = &openList{empty, empty}
			lists[p.shingle] = list
		}
		half := &list.followers
		if p.leads() {
			half = &list.leaders
		}
		half.entries = append(half.entries, openEntry{p.sizeBounds, int32(len(o.kept))})
		half.widest.widen(p.sizeBounds)
	}
	o.kept = append(o.kept, keptSet{rank: r, place: -1})
}

func (o *openLists) search(doc int64, role listRole) (m match, found bool, err error) {
	o.serial++
	o.own, o.batch = o.own[:0], o.batch[:0]
	for number := range o.fitting(role) {
		o.batch = append(o.batch, number)
		if len(o.batch) < searchBatch {
			continue
		}
		m, found, err = o.compareBatch(doc)
		if found || err != nil {
			return m, found, err
		}
	}
	return o.compareBatch(doc)
}

// fitting yields, once each, the kept documents that fit one of the current postings.
func (o *openLists) fitting(role listRole) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		visit := func(p openPosting, half *openEntries) bool {
			if !p.fits(half.widest) {
				return true
			}
			for _, entry := range half.entries {
				if kept := &o.kept[entry.kept]; p.fits(entry.sizeBounds) && kept.met != o.serial {
					kept.met = o.serial
					if !yield(entry.kept) {
						return false
					}
				}
			}
			return true
		}
		for _, p := range o.postings {
			lists := [2]*openList{o.lists[p.shingle]}
			if role == unbanded {
				lists[1] = o.bandedLists[p.shingle]
			}
			for _, list := range lists {
				if list != nil && (!visit(p, &list.leaders) || p.leads() && !visit(p, &list.followers)) {
					return
				}
			}
		}
	}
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
		o.cache.Load(o.own, set.marks)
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
	o.cache.Load(o.buffer, set.marks)
	kept.place = int32(len(o.cached))
	o.cached = append(o.cached, number)
	return o.cache.Keep()
}
