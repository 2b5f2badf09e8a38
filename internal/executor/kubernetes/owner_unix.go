//go:build unix

package kubernetes

import (
	"os"
	"syscall"
)

func ownerOf(path string) (User, bool) {
	info, err := os.Stat(path)
	if err != nil {
		return User{}, false
	}
	stat := info.Sys().(*syscall.Stat_t)
	return User{int(stat.Uid), int(stat.Gid)}, true
}
