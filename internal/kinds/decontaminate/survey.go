package decontaminate

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/memory"
)

// A survey holds what only all the items of a benchmark together can tell.
type survey struct {
	// needsChoices says, by item, that its stem alone cannot be searched for.
	needsChoices []bool
	// sharesIDs says that two files use one id, and folder is what all their names start with.
	sharesIDs bool
	folder    string
	// uses counts the items that have been given each name, by its hash.
	uses map[uint64]int32
}

// survey reads a benchmark's files ahead of pinning, if they have choices or are several.
func (n *pinner) survey(files []*file) *survey {
	s := &survey{uses: map[uint64]int32{}}
	hasChoices := slices.ContainsFunc(files, func(f *file) bool { return len(f.choices) > 0 })
	if n.rule.countsTokens || len(files) < 2 && !hasChoices {
		return s
	}
	stems := newIndexBuilder(n.rule, &n.tokenizer, sizes{})
	fileOfID := map[uint64]*file{}
	// choicesOf holds the hash of the first choices of each stem, or 0 once it has come with others.
	choicesOf := map[uint64]uint64{}
	var digests []uint64
	s.folder, _ = path.Split(files[0].Name)
	for _, f := range files {
		for !strings.HasPrefix(f.Name, s.folder) {
			s.folder, _ = path.Split(strings.TrimSuffix(s.folder, "/"))
		}
		// Pinning reads the file again, and reports its errors.
		_ = f.each(func(string) {}, func(e entry) {
			if e.id != nil {
				id := xxh3.Hash(e.id)
				fileOfID[id] = cmp.Or(fileOfID[id], f)
				s.sharesIDs = s.sharesIDs || fileOfID[id] != f
			}
			if !hasChoices {
				return
			}
			stems.add(Item{Text: e.text})
			digest, choices := xxh3.Hash(memory.Bytes(stems.tokensOfLast())), xxh3.Hash(e.choices)
			if before, seen := choicesOf[digest]; seen && before != choices {
				choices = 0
			}
			choicesOf[digest] = choices
			digests = append(digests, digest)
		})
	}
	x := stems.finish()
	for i, digest := range digests {
		s.needsChoices = append(s.needsChoices, x.items[i].method == tooShort || choicesOf[digest] == 0)
	}
	return s
}

// nextNeedsChoices is called once for each item, in order.
func (s *survey) nextNeedsChoices() (needs bool) {
	if len(s.needsChoices) > 0 {
		needs, s.needsChoices = s.needsChoices[0], s.needsChoices[1:]
	}
	return needs
}

// nameOf returns an item's id, with what tells it from the others of its benchmark.
func (s *survey) nameOf(f *file, e entry) []byte {
	name := e.id
	if name == nil {
		name = strconv.AppendInt([]byte(f.Name+":"), e.row, 10)
	} else if s.sharesIDs {
		name = fmt.Appendf(nil, "%s:%s", f.Name[len(s.folder):], e.id)
	}
	for !f.joinsLists {
		hash := xxh3.Hash(name)
		s.uses[hash]++
		if s.uses[hash] == 1 {
			break
		}
		name = fmt.Appendf(nil, "%s#%d", name, s.uses[hash])
	}
	return name
}
