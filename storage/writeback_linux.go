package storage

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback lets the disk take part of a file while the caller goes on, so that the
// final sync has little to wait for. That sync reports any error.
func startWriteback(file *os.File, offset, length int64) {
	_ = unix.SyncFileRange(int(file.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}

// uncache frees the memory that holds a synced file.
func uncache(file *os.File) { _ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED) }
