//go:build !(amd64 || arm64) || purego

package memory

// Prefetch does nothing in this build.
func Prefetch([]byte) {}
