// Package addresses keeps the queries of web addresses, which may hold credentials, out of the
// names that a job shows and stores. Only the request for a file has its whole address.
package addresses

import (
	"slices"
	"strconv"
	"sync"

	"github.com/minwise/minwise/internal/option"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// A Book holds the whole address behind each name. Its zero value is empty, and it is safe for
// concurrent use.
type Book struct {
	// Keep, if set, tells of the addresses that must stay their own names.
	Keep func(address string) bool

	mu     sync.Mutex
	byName map[string]string
	names  map[string]string // by address
	// namesakes counts the further addresses that would have had a name.
	namesakes map[string]int
}

// Hide returns the name for an address, and remembers which that is. A name that is not on the
// web is returned as it is.
func (b *Book) Hide(address string) string {
	if !location.IsWeb(address) {
		return address
	}
	public := location.Public(address)
	if public != address && b.Keep != nil && b.Keep(address) {
		return address
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if name, known := b.names[address]; known {
		return name
	}
	if b.byName == nil {
		b.byName, b.names, b.namesakes = map[string]string{}, map[string]string{}, map[string]int{}
	}
	// Addresses that differ only in a token may well be different files.
	name := public
	for b.byName[name] != "" {
		b.namesakes[public]++
		name = location.Marked(public, strconv.Itoa(b.namesakes[public]+1))
	}
	b.byName[name], b.names[address] = address, name
	return name
}

// Address returns the whole address behind a name, which may be the name itself.
func (b *Book) Address(name string) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	if address, known := b.byName[name]; known {
		return address
	}
	return name
}

// HideIn returns a Spec with names in place of its addresses.
func (b *Book) HideIn(s job.Spec) job.Spec {
	// These are folders, for which no query makes sense.
	s.Out, s.Work = location.Public(s.Out), location.Public(s.Work)
	s.Against = slices.Clone(s.Against)
	for i, earlier := range s.Against {
		s.Against[i] = location.Public(earlier)
	}
	for _, o := range option.Of[job.Spec]() {
		for _, name := range o.Paths(&s) {
			*name = b.Hide(*name)
		}
	}
	s.Relocate = slices.Clone(s.Relocate)
	for i, move := range s.Relocate {
		if from, to, ok := location.CutMove(move); ok {
			s.Relocate[i] = location.Public(from) + location.MoveArrow + b.Hide(to)
		}
	}
	return s
}
