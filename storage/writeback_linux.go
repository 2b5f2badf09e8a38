package storage

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback lets the disk take part of a file while the caller goes on, so that the
// final sync has little to wait for. That sync reports any error.
func startWriteback(file *os.File, offset, length int64) {
	if conn, err := file.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { _ = unix.SyncFileRange(int(fd), offset, length, unix.SYNC_FILE_RANGE_WRITE) })
	}
}
