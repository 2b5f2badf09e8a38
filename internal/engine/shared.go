package engine

import "sync"

// Shared is a value that a job's tasks share within a process, and that the first to need it
// loads. A failure is not kept.
type Shared[T any] struct {
	mu     sync.Mutex
	loaded bool
	value  T
}

// Get returns the value.
func (s *Shared[T]) Get(load func() (T, error)) (T, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var err error
	if !s.loaded {
		s.value, err = load()
		s.loaded = err == nil
	}
	return s.value, err
}
