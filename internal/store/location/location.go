// Package location works with the names of objects and folders: absolute local
// paths, s3://bucket/key, hf://datasets/owner/name/path, and web addresses.
package location

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

var scheme = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+.-]+://`)

// Absolute returns the one spelling of a name that means the same in any working
// directory. It has no final slash, except for the root.
func Absolute(name string) (string, error) {
	switch {
	case name == "":
		return "", fmt.Errorf("an empty name is not a file, folder or s3:// address")
	case IsRemote(name):
		if err := checkRemote(name); err != nil {
			return "", err
		}
		if _, query := CutQuery(name); query != "" {
			return name, nil // a signature may end in a slash
		}
		return strings.TrimRight(name, "/"), nil
	case scheme.MatchString(name):
		return "", fmt.Errorf("%s: only local paths and s3://, hf://, https:// and http:// addresses are supported", WithoutQueries(name))
	}
	return filepath.Abs(name)
}

// Join appends slash-separated parts to a folder.
func Join(folder string, parts ...string) string {
	return strings.TrimSuffix(folder, "/") + "/" + strings.Join(parts, "/")
}

// Parent returns the folder that holds name. Above a remote store is the root.
func Parent(name string) string {
	if i := strings.LastIndexByte(name, '/'); i > 0 {
		return name[:i]
	}
	return "/"
}

// Relative returns the rest of name below folder, which is "" for folder itself,
// and whether name is there at all.
func Relative(folder, name string) (string, bool) {
	if name == folder {
		return "", true
	}
	return strings.CutPrefix(name, Join(folder))
}

// Real follows the symbolic links in a local path, also to where nothing exists yet.
func Real(name string) string {
	if IsRemote(name) {
		return name
	}
	return follow(name, 40)
}

func follow(name string, links int) string {
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		return resolved
	}
	parent := filepath.Dir(name)
	if parent == name {
		return name
	}
	parent = follow(parent, links)
	name = filepath.Join(parent, filepath.Base(name))
	target, err := os.Readlink(name)
	if err != nil || links == 0 {
		return name
	}
	if !filepath.IsAbs(target) {
		target = filepath.Join(parent, target)
	}
	return follow(target, links-1)
}

// PartialPrefix starts the name of a local file that is still being written, or
// that a killed process left behind.
const PartialPrefix = ".minwise-partial-"

// MoveArrow separates the two names of a move when either may hold an equals sign.
const MoveArrow = " => "

// CutMove splits OLD=NEW or OLD => NEW.
func CutMove(move string) (from, to string, ok bool) {
	from, to, ok = strings.Cut(move, MoveArrow)
	if ok {
		return from, to, true
	}
	from, to, _ = strings.Cut(move, "=")
	return from, to, strings.Count(move, "=") == 1
}
