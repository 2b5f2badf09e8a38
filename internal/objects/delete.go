package objects

import (
	"context"
	"errors"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// batchSize is the most objects that S3 deletes in one request.
const batchSize = 1000

// parallelInFolder is few, since the deletions in one folder take turns at its lock.
const parallelInFolder = 2

// A batchDeleter is a store that may delete up to batchSize objects in one request. It
// returns errors.ErrUnsupported for names that it cannot.
type batchDeleter interface {
	DeleteBatch(ctx context.Context, names []string) error
}

// DeleteAll deletes objects in batches where the store allows it, and else one by one in
// parallel. An object that does not exist is no error.
func DeleteAll(ctx context.Context, store storage.Store, names []string) error {
	if batcher, ok := store.(batchDeleter); ok && len(names) > 1 {
		var err error
		names, err = deleteBatches(ctx, batcher, names)
		if err != nil {
			return err
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(Parallel)
	if len(names) > 0 && !location.IsRemote(names[0]) {
		group.SetLimit(parallelInFolder)
	}
	for _, name := range names {
		group.Go(func() error { return store.Delete(ctx, name) })
	}
	return group.Wait()
}

// deleteBatches returns the names that the store would not take in a batch.
func deleteBatches(ctx context.Context, store batchDeleter, names []string) ([]string, error) {
	batches := slices.Collect(slices.Chunk(names, batchSize))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(Parallel)
	for i, batch := range batches {
		group.Go(func() error {
			err := store.DeleteBatch(ctx, batch)
			if errors.Is(err, errors.ErrUnsupported) {
				return nil
			}
			batches[i] = nil
			return err
		})
	}
	err := group.Wait()
	return slices.Concat(batches...), err
}

// DeleteIn deletes the chosen objects in a folder, and the local folders that this
// leaves empty. A nil chosen takes all.
func DeleteIn(ctx context.Context, store storage.Store, folder string, chosen func(name string) bool) error {
	folders := map[string]bool{folder: true}
	var names []string
	err := Each(ctx, store, folder, func(object storage.Object) error {
		if chosen != nil && !chosen(object.Name) {
			return nil
		}
		for above := location.Parent(object.Name); !folders[above]; above = location.Parent(above) {
			folders[above] = true
		}
		names = append(names, object.Name)
		if len(names) < Parallel*batchSize {
			return nil
		}
		full := names
		names = nil
		return DeleteAll(ctx, store, full)
	})
	if err != nil {
		return err
	}
	if err := DeleteAll(ctx, store, names); err != nil || location.IsRemote(folder) {
		return err
	}
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(folders))) {
		// A link to a folder is the user's own.
		if location.Real(name) == location.Join(location.Real(location.Parent(name)), name[len(location.Parent(name))+1:]) {
			if err := store.Delete(ctx, name); err != nil {
				return err
			}
		}
	}
	return nil
}
