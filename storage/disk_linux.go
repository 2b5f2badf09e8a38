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

// isOnPlainDisk reports whether a file is on ext4 or XFS. Direct writes and reserved space are known to
// help there. On a network or FUSE mount they may be slow or refused.
func isOnPlainDisk(file *os.File) bool {
	var system unix.Statfs_t
	err := unix.Fstatfs(int(file.Fd()), &system)
	return err == nil && (system.Type == unix.EXT4_SUPER_MAGIC || system.Type == unix.XFS_SUPER_MAGIC)
}

// setDirect makes a file's writes bypass the page cache, or use it again.
func setDirect(file *os.File, direct bool) error {
	flags := 0
	if direct {
		flags = unix.O_DIRECT
	}
	_, err := unix.FcntlInt(file.Fd(), unix.F_SETFL, flags)
	return err
}

// reserve allocates room for a file without changing its size. A later write reports any lack of it.
func reserve(file *os.File, size int64) {
	_ = unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, size)
}
