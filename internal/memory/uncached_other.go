//go:build !amd64 || purego

package memory

// CopyUncached is copy in this build.
func CopyUncached(dst, src []byte) int { return copy(dst, src) }
