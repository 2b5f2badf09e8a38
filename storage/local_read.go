package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
)

func describe(name string, info fs.FileInfo) Object {
	if !info.Mode().IsRegular() {
		return Object{Name: name, Size: -1}
	}
	return Object{Name: name, Size: info.Size(), Version: fmt.Sprintf("%x-%x", info.Size(), info.ModTime().UnixNano())}
}

func (l *local) Stat(ctx context.Context, name string) (Object, error) {
	t, path, err := l.request(ctx, name)
	if err != nil {
		return Object{}, err
	}
	info, err := t.Stat(path)
	if err == nil && info.IsDir() {
		err = fs.ErrNotExist
	}
	if err != nil {
		return Object{}, fileError("stat", name, err)
	}
	return describe(name, info), nil
}

func (l *local) Open(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	t, path, err := l.request(ctx, object.Name)
	if err != nil {
		return nil, err
	}
	// Without O_NONBLOCK, a pipe put in a file's place would hang the task.
	file, err := t.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, fileError("open", object.Name, err)
	}
	r := &fileReader{ctx: ctx, meter: meter.From(ctx), file: file, object: object, offset: offset, left: length}
	if err := r.checkVersion(); err != nil {
		_ = file.Close()
		return nil, err
	}
	return r, nil
}

type fileReader struct {
	ctx          context.Context
	meter        *meter.Meter
	file         *os.File
	object       Object
	offset, left int64
}

func (r *fileReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	if r.left == 0 {
		return 0, io.EOF
	}
	if r.left > 0 {
		p = p[:min(int64(len(p)), r.left)]
	}
	n, err := r.file.ReadAt(p, r.offset)
	r.offset += int64(n)
	r.left -= int64(n)
	r.meter.BytesRead.Add(int64(n))
	if errors.Is(err, io.EOF) {
		err = r.checkVersion()
		if err != nil {
			return n, err
		}
		if r.left < 0 {
			return n, io.EOF
		}
		err = io.ErrUnexpectedEOF
	}
	return n, fileError("read", r.object.Name, err)
}

// Skip moves forward without reading. The bytes must lie within what was opened.
func (r *fileReader) Skip(n int64) {
	r.offset += n
	r.left -= n
}

// ReadAt reads any range of the file. It is an error if the file ends first.
func (r *fileReader) ReadAt(p []byte, offset int64) (int, error) {
	part := *r
	part.offset, part.left = offset, int64(len(p))
	return part.Read(p)
}

// IsOnPlainDisk reports whether the file is known to be on a disk of this machine.
func (r *fileReader) IsOnPlainDisk() bool { return isOnPlainDisk(r.file) }

func (r *fileReader) checkVersion() error {
	if r.object.Version == "" {
		return nil
	}
	info, err := r.file.Stat()
	if err == nil && describe("", info).Version != r.object.Version {
		return fmt.Errorf("%s %w", r.object.Name, ErrChanged)
	}
	return fileError("read", r.object.Name, err)
}

func (r *fileReader) Close() error { return errors.Join(r.checkVersion(), r.file.Close()) }

func (l *local) List(ctx context.Context, folder string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		err := l.walk(ctx, folder, nil, func(o Object) bool { return yield(o, nil) })
		if err != nil && !errors.Is(err, fs.SkipAll) {
			yield(Object{}, err)
		}
	}
}

// walk follows links, but not back into a folder above.
func (l *local) walk(ctx context.Context, folder string, above []fs.FileInfo, yield func(Object) bool) error {
	self, names, err := l.readFolder(ctx, folder)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(above, func(info fs.FileInfo) bool { return os.SameFile(info, self) }) {
		return nil
	}
	for _, base := range names {
		name := location.Join(folder, base)
		if inner, isFolder := strings.CutSuffix(name, "/"); isFolder {
			// A folder deleted since it was seen holds nothing.
			if err := l.walk(ctx, inner, append(above, self), yield); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			continue
		}
		object := Object{Name: name, Size: -1}
		if info, err := l.statPath(name); err == nil {
			object = describe(name, info)
		} else if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ELOOP) {
			return err
		}
		if !yield(object) {
			return fs.SkipAll
		}
	}
	return nil
}

func (l *local) statPath(name string) (fs.FileInfo, error) {
	t, path, err := l.find(name)
	if err != nil {
		return nil, err
	}
	info, err := t.Stat(path)
	return info, fileError("stat", name, err)
}

// readFolder returns the sorted names in a folder. Those of folders end in a
// slash, which makes a walk in this order the byte order of whole paths.
func (l *local) readFolder(ctx context.Context, folder string) (fs.FileInfo, []string, error) {
	t, path, err := l.request(ctx, folder)
	if err != nil {
		return nil, nil, err
	}
	dir, err := t.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, nil, fileError("list", folder, err)
	}
	defer dir.Close()
	self, err := dir.Stat()
	var names []string
	for err == nil {
		var entries []fs.DirEntry
		entries, err = dir.ReadDir(1024)
		for _, entry := range entries {
			name, isFolder := entry.Name(), entry.IsDir()
			if entry.Type()&fs.ModeSymlink != 0 {
				info, err := l.statPath(location.Join(folder, name))
				isFolder = err == nil && info.IsDir()
			}
			if isFolder {
				name += "/"
			}
			names = append(names, name)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, nil, fileError("list", folder, err)
	}
	slices.Sort(names)
	return self, names, nil
}
