package objects

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// CheckConditionalWrites fails unless PutNew in a folder keeps its promise, on which plans and
// series depend. It makes three requests of a remote store, and none of a local one.
func CheckConditionalWrites(ctx context.Context, store storage.Store, folder string) error {
	if !location.IsRemote(folder) {
		return nil
	}
	probe := location.Join(folder, location.PartialPrefix+rand.Text())
	err := store.PutNew(ctx, probe, []byte("first"), storage.Durable)
	if err != nil {
		return err
	}
	second := store.PutNew(ctx, probe, []byte("second"), storage.Durable)
	err = store.Delete(ctx, probe)
	switch {
	case second == nil:
		return fmt.Errorf("the store of %s ignores conditional writes (If-None-Match), so two runs at once could damage a result: "+
			"give --out and --work a local or shared folder, or a store that honours them. Input can stay where it is", folder)
	case !errors.Is(second, fs.ErrExist):
		return second
	}
	return err
}
