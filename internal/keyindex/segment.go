// Package keyindex stores sorted, immutable files beside a result, that give the documents which
// have a key. Later jobs and queries read only the blocks that they need.
//
// A result's files are one segment. In a series, every eighth run merges the segments of the runs
// before it into its own, and every sixty-fourth those of the last sixty-four, and so on. So a
// thousand runs are found in a few dozen segments at most. No file is ever changed or deleted, which
// makes merging safe under crashes and readers, and lets the oldest runs be deleted.
package keyindex

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/bits"
	"slices"
	"sync"

	"github.com/minwise/minwise/internal/checksum"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A Key is 48 evenly spread bits.
type Key uint64

const keyBits = 48

// KeyOf spreads a number that may not be even.
func KeyOf(number uint64) Key { return Key(number * 0x9e3779b97f4a7c15 >> (64 - keyBits)) }

// Share returns which of n equal ranges holds the key.
func (k Key) Share(n int64) int64 {
	high, _ := bits.Mul64(uint64(k)<<(64-keyBits), uint64(n))
	return int64(high)
}

// firstKey returns the least key in one of n equal ranges.
func firstKey(share, n int64) Key {
	high, low := bits.Mul64(uint64(share), 1<<keyBits)
	key, remainder := bits.Div64(high, low, uint64(n))
	return Key(key + min(remainder, 1))
}

// formatVersion is that of a segment and of its files.
const formatVersion = 1

// A Segment describes the key files of one result.
type Segment struct {
	// Meaning tells keys that can be compared from those that cannot.
	Meaning string `json:"meaning"`
	// Runs lists the results whose documents it holds. The last is its own. A stored number counts
	// through the documents of all of them.
	Runs []Run `json:"runs"`
	// Files divide the keys evenly, and each has the same number of blocks, which divide them further.
	Files []BlockFile `json:"files"`
	// Detail is for the kind that wrote it.
	Detail json.RawMessage `json:"detail,omitempty"`

	store  storage.Store
	folder string
}

// A Run is a result in a segment.
type Run struct {
	ID string `json:"id"`
	// Name is that of its folder in a series.
	Name      string `json:"name"`
	Documents int64  `json:"documents"`
}

const segmentFile = "segment.json"

type sealedSegment struct {
	FormatVersion int             `json:"format_version"`
	Checksum      uint32          `json:"checksum"`
	Segment       json.RawMessage `json:"segment"`
}

func (s *Segment) encode() ([]byte, error) {
	body, err := json.Marshal(s)
	return fmt.Appendf(nil, `{"format_version":%d,"checksum":%d,"segment":%s}`+"\n", formatVersion, checksum.Of(body), body), err
}

// Load reads the segment in a folder. It returns nil if there is none.
func Load(ctx context.Context, store storage.Store, folder string) (*Segment, error) {
	name := location.Join(folder, segmentFile)
	var sealed sealedSegment
	err := objects.ReadJSON(ctx, store, name, formatVersion, &sealed)
	s := &Segment{store: store, folder: folder}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil && !errors.Is(err, objects.ErrMalformed):
		return nil, err
	case err != nil || checksum.Of(sealed.Segment) != sealed.Checksum || json.Unmarshal(sealed.Segment, s) != nil:
		return nil, fmt.Errorf("%s %w", name, ErrDamaged)
	}
	return s, nil
}

func keyFile(folder string, number int) string {
	return location.Join(folder, fmt.Sprintf("keys-%05d", number))
}

// readBlocks visits some blocks, which are numbered through all files. It overwrites the numbers.
func (s *Segment) readBlocks(ctx context.Context, numbers []int64, visit func(number int64, block []byte) error) error {
	perFile := s.Files[0].Blocks
	for len(numbers) > 0 {
		file := numbers[0] / perFile
		n := 0
		for ; n < len(numbers) && numbers[n] < (file+1)*perFile; n++ {
			numbers[n] -= file * perFile
		}
		inFile := numbers[:n]
		numbers = numbers[n:]
		blocks := Blocks{s.store, keyFile(s.folder, int(file)), s.Files[file]}
		if err := blocks.Read(ctx, inFile, func(number int64, block []byte) error { return visit(file*perFile+number, block) }); err != nil {
			return err
		}
	}
	return nil
}

var numberBuffers = sync.Pool{New: func() any { return new([]int64) }}

// borrowNumbers returns n numbers of any value, to put back in numberBuffers.
func borrowNumbers(n int) *[]int64 {
	buffer := numberBuffers.Get().(*[]int64)
	*buffer = slices.Grow((*buffer)[:0], n)[:n]
	return buffer
}

// Lookup visits the documents that have each of some sorted keys, in order. The visit gets the key's
// place in the list, and returns false to skip the key's other documents.
func (s *Segment) Lookup(ctx context.Context, keys []Key, visit func(key int, doc int64) bool) error {
	l := s.layout()
	buffer := borrowNumbers(len(keys))
	defer numberBuffers.Put(buffer)
	numbers := *buffer
	for i, key := range keys {
		numbers[i] = key.Share(l.blocks)
	}
	next := 0
	return s.readBlocks(ctx, slices.Compact(numbers), func(number int64, block []byte) error {
		first, n := firstKey(number, l.blocks), l.entries(block)
		for ; next < len(keys) && keys[next].Share(l.blocks) == number; next++ {
			distance := keys[next] - first
			i := l.search(block, n, distance)
			for i < n && l.distance(block, i) == distance && visit(next, l.doc(block, i)) {
				i++
			}
		}
		return nil
	})
}

// each visits the entries whose keys lie in one of n equal ranges.
func (s *Segment) each(ctx context.Context, share, n int64, visit func(Key, int64)) error {
	l := s.layout()
	var numbers []int64
	for number := firstKey(share, n).Share(l.blocks); number <= (firstKey(share+1, n) - 1).Share(l.blocks); number++ {
		numbers = append(numbers, number)
	}
	return s.readBlocks(ctx, numbers, func(number int64, block []byte) error {
		first := firstKey(number, l.blocks)
		for i := range l.entries(block) {
			if key := first + l.distance(block, i); key.Share(n) == share {
				visit(key, l.doc(block, i))
			}
		}
		return nil
	})
}

// Starts returns the stored number of each run's first document, and then their total.
func (s *Segment) Starts() []int64 {
	starts := []int64{0}
	for _, run := range s.Runs {
		starts = append(starts, starts[len(starts)-1]+run.Documents)
	}
	return starts
}

// RunOf returns the run that holds a stored number, given the segment's Starts.
func RunOf(starts []int64, doc int64) int {
	next, _ := slices.BinarySearch(starts, doc+1)
	return min(next-1, len(starts)-2)
}
