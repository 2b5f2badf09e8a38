package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
)

// A fileWriter fills a hidden file beside its target.
type fileWriter struct {
	ctx              context.Context
	meter            *meter.Meter
	tree             tree
	out              output
	name, path, temp string
}

func (l *local) Create(ctx context.Context, name string, durability Durability) (Writer, error) {
	w, err := l.create(ctx, name, durability)
	if err != nil {
		return nil, err
	}
	return w, nil
}

func (l *local) create(ctx context.Context, name string, durability Durability) (*fileWriter, error) {
	t, path, err := l.requestEntry(ctx, name)
	if err != nil {
		return nil, err
	}
	w := &fileWriter{ctx: ctx, meter: meter.From(ctx), tree: t, name: name, path: path, out: output{durable: durability == Durable}}
	w.temp = filepath.Join(filepath.Dir(path), location.PartialPrefix+rand.Text())
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	mode := fs.FileMode(0o666)
	if location.IsPrivate(name) {
		mode = 0o600
	}
	w.out.file, err = t.OpenFile(w.temp, flags, mode)
	if errors.Is(err, fs.ErrNotExist) {
		err = t.MkdirAll(filepath.Dir(path), 0o777)
		if err == nil {
			w.out.file, err = t.OpenFile(w.temp, flags, mode)
		}
	}
	return w, fileError("write", name, err)
}

func (w *fileWriter) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	if err := w.out.write(p); err != nil {
		return 0, fileError("write", w.name, err)
	}
	w.meter.BytesWritten.Add(int64(len(p)))
	return len(p), nil
}

// Reserve announces the size of the file, which halves the cost of writing a large one.
func (w *fileWriter) Reserve(size int64) {
	if size >= scratchStep && isOnPlainDisk(w.out.file) {
		reserve(w.out.file, size)
	}
}

func (w *fileWriter) Commit() error { return w.publish(w.tree.Rename) }

func (w *fileWriter) publish(move func(from, to string) error) error {
	defer w.Abort()
	err := w.ctx.Err()
	if err == nil {
		err = w.out.finish()
	}
	if err == nil {
		err = move(w.temp, w.path)
	}
	if err == nil && w.out.durable {
		// Some network file systems cannot sync a folder, and need not.
		if dir, err := w.tree.OpenFile(filepath.Dir(w.path), os.O_RDONLY, 0); err == nil {
			_, _ = dir.Sync(), dir.Close()
		}
	}
	return fileError("write", w.name, err)
}

func (w *fileWriter) Abort() {
	if w.temp != "" {
		w.out.close()
		_ = w.tree.Remove(w.temp)
		w.temp = ""
	}
}

func (l *local) PutNew(ctx context.Context, name string, data []byte, durability Durability) error {
	w, err := l.create(ctx, name, durability)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.publish(func(from, to string) error { return moveNew(w.tree, from, to) })
}

// moveNew gives a file a name, unless that is taken. The file may keep its old name too.
func moveNew(t tree, from, to string) error {
	err := t.Link(from, to)
	// On NFS a link can be made and its answer lost. The request is then sent again, and fails.
	if err == nil || sameFile(t, from, to) {
		return nil
	}
	if !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EPERM) {
		return err
	}
	// Without hard links (exFAT, some mounts), an empty file claims the name.
	claim, err := t.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(claim.Close(), t.Rename(from, to))
}

func sameFile(t tree, a, b string) bool {
	first, err := t.Stat(a)
	if err != nil {
		return false
	}
	second, err := t.Stat(b)
	return err == nil && os.SameFile(first, second)
}

func (l *local) Delete(ctx context.Context, name string) error {
	t, path, err := l.requestEntry(ctx, name)
	if err != nil {
		return err
	}
	err = fileError("delete", name, t.Remove(path))
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTEMPTY) {
		return nil
	}
	return err
}
