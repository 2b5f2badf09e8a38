package plan

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// credentials is the one file of a result that holds the queries of its input's web addresses.
type credentials struct {
	FormatVersion int `json:"format_version"`
	// Addresses is by the name that the rest of the result uses.
	Addresses map[string]string `json:"addresses"`
}

func credentialsName(out, id string) string {
	return location.Join(out, ownFolder, location.PrivatePrefix+id+".json")
}

// storeCredentials writes, or renews, the addresses that the tasks of p will need.
func (d *Draft) storeCredentials(ctx context.Context, p *Plan) error {
	c := credentials{FormatVersion: job.FormatVersion, Addresses: map[string]string{}}
	note := func(name string) {
		if address := d.book.Address(name); address != name {
			c.Addresses[name] = address
		}
	}
	for _, in := range d.inventory.inputs {
		note(in.argument)
	}
	for _, move := range d.Plan.Spec.Relocate {
		_, to, _ := location.CutMove(move)
		note(to)
	}
	name := credentialsName(p.Spec.Out, p.ID)
	switch {
	case len(c.Addresses) > 0:
		return objects.Write(ctx, d.Store, name, objects.Encode(c), storage.Durable)
	case p == d.old && slices.ContainsFunc(d.inventory.inputs, func(in input) bool { return location.IsWeb(in.argument) }):
		return d.Store.Delete(ctx, name) // the files are now read without a signature
	}
	return nil
}

// Signed returns the store through which to read the input of the job and of its earlier results.
// It gives each web address its query back.
func (p *Plan) Signed(store storage.Store) storage.Store {
	var mu sync.Mutex
	var loaded map[string]string
	return addresses.Behind(store, func(ctx context.Context, name string) (address string, err error) {
		mu.Lock()
		defer mu.Unlock()
		if loaded == nil {
			loaded, err = p.loadCredentials(ctx, store)
		}
		if address, known := loaded[name]; known {
			return address, nil
		}
		return name, err
	})
}

// loadCredentials prefers the addresses of a later job, whose signatures last longer.
func (p *Plan) loadCredentials(ctx context.Context, store storage.Store) (map[string]string, error) {
	all := map[string]string{}
	for _, result := range slices.Concat(p.Earlier, []Earlier{{Out: p.Spec.Out, ID: p.ID}}) {
		var c credentials
		err := objects.ReadJSON(ctx, store, credentialsName(result.Out, result.ID), job.FormatVersion, &c)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		maps.Copy(all, c.Addresses)
	}
	return all, nil
}

// namedBefore returns a test for the addresses that the plan in a folder has as names, query and
// all, as format versions 1 and 2 did. The command that began such a job must still mean it.
func namedBefore(ctx context.Context, store storage.Store, out string) func(address string) bool {
	load := sync.OnceValue(func() map[string]bool {
		names := map[string]bool{}
		old, err := Load(ctx, store, out)
		if err != nil {
			return names // the planner reports what is wrong with it
		}
		for _, name := range Paths(old.Spec, "read") {
			names[name] = true
		}
		_ = old.EachPiece(ctx, store, 0, old.Shards, func(piece Piece) error {
			if _, query := location.CutQuery(piece.Name); query != "" {
				names[piece.Name] = true
			}
			return nil
		})
		return names
	})
	return func(address string) bool { return load()[address] }
}
