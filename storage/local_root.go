package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
)

// tree is the whole file system, or an os.Root that cannot be left.
type tree interface {
	OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error)
	Stat(name string) (fs.FileInfo, error)
	MkdirAll(name string, perm fs.FileMode) error
	Rename(from, to string) error
	Link(from, to string) error
	Remove(name string) error
}

type host struct{}

func (host) OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error) {
	return os.OpenFile(name, flag, perm)
}
func (host) Stat(name string) (fs.FileInfo, error)        { return os.Stat(name) }
func (host) MkdirAll(name string, perm fs.FileMode) error { return os.MkdirAll(name, perm) }
func (host) Rename(from, to string) error                 { return os.Rename(from, to) }
func (host) Link(from, to string) error                   { return os.Link(from, to) }
func (host) Remove(name string) error                     { return os.Remove(name) }

// local stores objects as files.
type local struct {
	confined bool
	roots    []root
}

// A root is an allowed folder, open in both the ways that confine.
type root struct {
	*os.Root
	folder *os.File
}

func (l *local) allow(folder string) (err error) {
	var r root
	r.Root, err = os.OpenRoot(location.Real(folder))
	if err != nil {
		return err
	}
	r.folder, err = r.Open(".")
	if err != nil {
		return err
	}
	l.roots = append(l.roots, r)
	return nil
}

// rootOf goes by the spelling of a clean name alone.
func (l *local) rootOf(name string) (r root, path string, ok bool) {
	for _, r := range l.roots {
		if path, ok := location.Relative(r.Name(), name); ok {
			return r, filepath.Clean(path), true
		}
	}
	return root{}, "", false
}

// find returns the tree that holds name, and its path there. Links are followed
// first so that they may lead from one allowed folder to another; the os.Root then
// stops any that was swapped in since.
func (l *local) find(name string) (tree, string, error) {
	if !l.confined {
		return host{}, name, nil
	}
	if r, path, ok := l.rootOf(filepath.Clean(name)); ok && isPlainBeneath(r.folder, path) {
		return plainRoot{r}, path, nil
	}
	if r, path, ok := l.rootOf(location.Real(filepath.Clean(name))); ok {
		return r, path, nil
	}
	return nil, "", fmt.Errorf("%s is %w", name, ErrNotAllowed)
}

// request is find for an operation that reads or replaces content.
func (l *local) request(ctx context.Context, name string) (tree, string, error) {
	t, path, err := l.find(name)
	err = cmp.Or(err, ctx.Err())
	if err == nil {
		meter.From(ctx).Requests.Add(1)
	}
	return t, path, err
}

// requestEntry is request for an operation on a folder's entry. It does not follow
// a link of that name, so replacing or deleting one leaves its target alone.
func (l *local) requestEntry(ctx context.Context, name string) (tree, string, error) {
	t, folder, err := l.request(ctx, filepath.Dir(name))
	return t, filepath.Join(folder, filepath.Base(name)), err
}

// fileError reports an error under the name that the caller knows.
func fileError(op, name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		err = linkErr.Err
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC):
		err = fmt.Errorf("%w: free some space and run the same command again", err)
	case errors.Is(err, syscall.ENOTDIR) && op != "write":
		err = fs.ErrNotExist
	}
	return &fs.PathError{Op: op, Path: name, Err: err}
}
