package memory

import "golang.org/x/sys/unix"

const hugePage = 2 << 20

// advise covers whole huge pages, and so a buffer's neighbours. Go's heap grows by whole ones.
func advise(start, size uintptr) {
	from, to := start&^(hugePage-1), (start+size+hugePage-1)&^(hugePage-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE) // only a hint
}
