package memory

import (
	"sync"
	"weak"
)

// A Pool passes large objects from task to task. It holds no more of them than were ever in use at once,
// where a sync.Pool keeps one for each CPU that a task has ended on. A collection frees those that are idle.
// The zero value is ready.
type Pool[T any] struct {
	mu   sync.Mutex
	idle []weak.Pointer[T]
}

// Get returns the object that was put last, or else a zero one.
func (p *Pool[T]) Get() *T {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 {
		last := p.idle[len(p.idle)-1].Value()
		p.idle = p.idle[:len(p.idle)-1]
		if last != nil {
			return last
		}
	}
	return new(T)
}

// Put takes an object that is no longer used.
func (p *Pool[T]) Put(object *T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, weak.Make(object))
}
