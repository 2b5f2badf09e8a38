package engine

import (
	"cmp"
	"sync"
	"sync/atomic"
)

// inFlight is how many small requests one task keeps under way in a remote store.
const inFlight = 64

// inParallel makes n small requests, at once if they are remote, and returns the error of the
// first that failed. Local files are quicker to open in turn.
func inParallel(remote bool, n int, request func(i int) error) error {
	errs := make([]error, n)
	var next atomic.Int64
	var failed atomic.Bool
	work := func() {
		for !failed.Load() {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			errs[i] = request(i)
			if errs[i] != nil {
				failed.Store(true)
			}
		}
	}
	var helpers sync.WaitGroup
	for i := 1; remote && i < min(n, inFlight); i++ {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	return cmp.Or(errs...)
}
