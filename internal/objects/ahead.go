package objects

import (
	"context"
	"io"
	"sync"

	"github.com/minwise/minwise/internal/store/location"
)

// window is how many requests to keep in flight for objects that lie beside name.
// Local files are quicker to open in turn than to hand between goroutines.
func window(name string) int {
	if location.IsRemote(name) {
		return Parallel
	}
	return 1
}

// Ahead opens n things and uses them in order, closing each afterwards. If near
// is remote, it opens the next ones meanwhile, to hide the store's latency.
func Ahead[T io.Closer](ctx context.Context, near string, n int, open func(ctx context.Context, i int) (T, error), use func(i int, opened T) error) error {
	type outcome struct {
		opened T
		err    error
	}
	ctx, cancel := context.WithCancel(ctx)
	var pending []chan outcome
	defer func() {
		cancel()
		for _, result := range pending {
			if o := <-result; o.err == nil {
				_ = o.opened.Close()
			}
		}
	}()
	for i, size := 0, window(near); i < n; i++ {
		var o outcome
		if size == 1 {
			o.opened, o.err = open(ctx, i)
		} else {
			for next := i + len(pending); next < min(n, i+size); next++ {
				result := make(chan outcome, 1)
				pending = append(pending, result)
				go func() {
					opened, err := open(ctx, next)
					result <- outcome{opened, err}
				}()
			}
			o, pending = <-pending[0], pending[1:]
		}
		if o.err != nil {
			return o.err
		}
		err := use(i, o.opened)
		if closeErr := o.opened.Close(); err == nil {
			err = closeErr
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ForEach makes n small requests about objects that lie beside near, and returns
// the error of the first that failed.
func ForEach(near string, n int, request func(i int) error) error {
	size := window(near)
	errs := make([]error, size)
	for first := 0; first < n; first += size {
		var group sync.WaitGroup
		for i := first + 1; i < min(n, first+size); i++ {
			group.Go(func() { errs[i-first] = request(i) })
		}
		errs[0] = request(first)
		group.Wait()
		for _, err := range errs {
			if err != nil {
				return err
			}
		}
	}
	return nil
}
