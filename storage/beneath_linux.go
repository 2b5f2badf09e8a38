package storage

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// openBeneath opens a path in one call, and fails if it holds a link or leaves the folder.
func openBeneath(folder *os.File, path string, flag int, perm fs.FileMode) (int, error) {
	how := unix.OpenHow{Flags: uint64(flag | unix.O_CLOEXEC), Mode: uint64(perm), Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS}
	return unix.Openat2(int(folder.Fd()), path, &how)
}

// isPlainBeneath reports whether a path is sure to hold no link, as far as it exists.
func isPlainBeneath(folder *os.File, path string) bool {
	fd, err := openBeneath(folder, path, unix.O_PATH, 0)
	if err == nil {
		_ = unix.Close(fd)
	}
	return err == nil || errors.Is(err, unix.ENOENT)
}

// A plainRoot serves paths that hold no links. An os.Root takes two calls for each folder on the
// way, which came to a tenth of a worker's time on small tasks. It still gives every error.
type plainRoot struct{ root }

func (r plainRoot) OpenFile(path string, flag int, perm fs.FileMode) (*os.File, error) {
	if fd, err := openBeneath(r.folder, path, flag, perm); err == nil {
		return os.NewFile(uintptr(fd), path), nil
	}
	return r.root.OpenFile(path, flag, perm)
}

func (r plainRoot) Stat(path string) (fs.FileInfo, error) {
	fd, err := openBeneath(r.folder, path, unix.O_PATH, 0)
	if err != nil {
		return r.root.Stat(path)
	}
	file := os.NewFile(uintptr(fd), path)
	defer file.Close()
	return file.Stat()
}
