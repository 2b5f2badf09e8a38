package addresses

import (
	"context"
	"errors"
	"io"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A Lookup returns the whole address behind the name of a file on the web.
type Lookup func(ctx context.Context, name string) (string, error)

// Behind returns a store that reads each web file from the address behind its name.
func Behind(store storage.Store, lookup Lookup) storage.Store { return &revealing{store, lookup} }

// Store is Behind for the addresses in the book, including those that it gets later.
func (b *Book) Store(store storage.Store) storage.Store {
	return Behind(store, func(_ context.Context, name string) (string, error) { return b.Address(name), nil })
}

type revealing struct {
	storage.Store
	lookup Lookup
}

func (r *revealing) address(ctx context.Context, name string) (string, error) {
	if !location.IsWeb(name) {
		return name, nil
	}
	return r.lookup(ctx, name)
}

func (r *revealing) Stat(ctx context.Context, name string) (storage.Object, error) {
	address, err := r.address(ctx, name)
	if err != nil {
		return storage.Object{}, err
	}
	object, err := r.Store.Stat(ctx, address)
	if address != name {
		object.Name = name
	}
	return object, err
}

func (r *revealing) Open(ctx context.Context, object storage.Object, offset, length int64) (io.ReadCloser, error) {
	address, err := r.address(ctx, object.Name)
	if err != nil {
		return nil, err
	}
	object.Name = address
	return r.Store.Open(ctx, object, offset, length)
}

// DeleteBatch keeps the inner store's way to delete many objects at once, if it has one.
func (r *revealing) DeleteBatch(ctx context.Context, names []string) error {
	batcher, ok := r.Store.(interface {
		DeleteBatch(context.Context, []string) error
	})
	if !ok {
		return errors.ErrUnsupported
	}
	return batcher.DeleteBatch(ctx, names)
}
