//go:build !linux

package storage

import "os"

func isPlainBeneath(*os.File, string) bool { return false }

type plainRoot struct{ root }
