//go:build !linux

package shuffle

func allocate[T any](capacity int) []T { return make([]T, 0, capacity) }
