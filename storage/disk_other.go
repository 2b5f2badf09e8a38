//go:build !linux

package storage

import (
	"errors"
	"os"
)

func startWriteback(*os.File, int64, int64) {}

func uncache(*os.File) {}

func isOnPlainDisk(*os.File) bool { return false }

func setDirect(*os.File, bool) error { return errors.ErrUnsupported }

func reserve(*os.File, int64) {}
