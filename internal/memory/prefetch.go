//go:build (amd64 || arm64) && !purego

package memory

// Prefetch starts to bring some bytes into the CPU's cache, and does not wait for them.
//
//go:noescape
func Prefetch(data []byte)
