// Package objects builds the project's everyday store operations on the few that
// a storage.Store has.
package objects

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/minwise/minwise/storage"
)

// Parallel is how many small requests one task keeps in flight to S3.
const Parallel = 16

// Read returns a whole, small object.
func Read(ctx context.Context, store storage.Store, name string) ([]byte, error) {
	r, err := store.Open(ctx, storage.Object{Name: name}, 0, -1)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// ReadRange fills p from an offset in an object.
func ReadRange(ctx context.Context, store storage.Store, object storage.Object, p []byte, offset int64) error {
	r, err := store.Open(ctx, object, offset, int64(len(p)))
	if err != nil {
		return err
	}
	_, err = io.ReadFull(r, p)
	return errors.Join(err, r.Close())
}

// Write replaces an object with data.
func Write(ctx context.Context, store storage.Store, name string, data []byte, durability storage.Durability) error {
	w, err := store.Create(ctx, name, durability)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.Commit()
}

// Exists reports whether there is an object of this name.
func Exists(ctx context.Context, store storage.Store, name string) (bool, error) {
	_, err := store.Stat(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// Each visits the objects in a folder that need not exist.
func Each(ctx context.Context, store storage.Store, folder string, visit func(storage.Object) error) error {
	for object, err := range store.List(ctx, folder) {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if err == nil {
			err = visit(object)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A VersionError says that something was stored by a newer minwise.
type VersionError struct {
	What        string
	Found, Have int
}

func (e *VersionError) Error() string {
	return fmt.Sprintf("%s has format version %d, and this minwise reads up to %d: upgrade minwise", e.What, e.Found, e.Have)
}

// ErrMalformed means that an object is not what its name promises.
var ErrMalformed = errors.New("is damaged or was not written by minwise")

// Decode fills v from a JSON object with a format_version of at most newest.
func Decode(what string, data []byte, newest int, v any) error {
	var head struct {
		Version int `json:"format_version"`
	}
	if json.Unmarshal(data, &head) == nil && head.Version > newest {
		return &VersionError{what, head.Version, newest}
	}
	if head.Version < 1 || json.Unmarshal(data, v) != nil {
		return fmt.Errorf("%s %w", what, ErrMalformed)
	}
	return nil
}

// ReadJSON decodes a stored object as Decode does.
func ReadJSON(ctx context.Context, store storage.Store, name string, newest int, v any) error {
	data, err := Read(ctx, store, name)
	if err != nil {
		return err
	}
	return Decode(name, data, newest, v)
}

// Encode returns v as indented JSON with a final newline.
func Encode(v any) []byte {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		panic(err) // only the project's own plain structs come here
	}
	return append(data, '\n')
}
