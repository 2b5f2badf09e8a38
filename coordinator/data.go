package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
	bbolterrors "go.etcd.io/bbolt/errors"

	"github.com/minwise/minwise/internal/cluster/gossip"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/storage"
)

const dataVersion = 1

// A dataFolder holds node.json, the Raft log in raft.db, and snapshots/.
type dataFolder struct {
	identity
	mu        sync.Mutex // guards changes to identity
	path      string     // of node.json
	files     storage.Store
	log       *raftboltdb.BoltStore
	snapshots raft.SnapshotStore
}

type identity struct {
	FormatVersion int    `json:"format_version"`
	ID            string `json:"id"`
	// Peers are the gossip addresses at which the other coordinators were last seen.
	Peers   []string `json:"peers,omitempty"`
	Retired bool     `json:"retired,omitempty"`
}

func openData(dir string, log *slog.Logger) (_ *dataFolder, err error) {
	d := new(dataFolder)
	dir, err = filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("--data: %w", err)
	}
	// The database's lock keeps a second process out of the whole folder.
	d.log, err = raftboltdb.New(raftboltdb.Options{Path: filepath.Join(dir, "raft.db"), BoltOptions: &bbolt.Options{Timeout: time.Second, NoFreelistSync: true}})
	if errors.Is(err, bbolterrors.ErrTimeout) {
		return nil, fmt.Errorf("another coordinator is using %s: give each its own --data", dir)
	} else if err != nil {
		return nil, fmt.Errorf("open %s: %w", dir, err)
	}
	err = d.load(dir, log)
	if err != nil {
		d.close()
	}
	return d, err
}

func (d *dataFolder) load(dir string, log *slog.Logger) (err error) {
	d.files, err = storage.New(storage.Options{})
	if err != nil {
		return err
	}
	d.snapshots, err = raft.NewFileSnapshotStoreWithLogger(dir, 2, raftLogger(log))
	if err != nil {
		return err
	}
	d.path = filepath.Join(dir, "node.json")
	switch err := objects.ReadJSON(context.Background(), d.files, d.path, dataVersion, &d.identity); {
	case errors.Is(err, fs.ErrNotExist) && !d.hasState():
		return d.change(func(i *identity) { *i = identity{FormatVersion: dataVersion, ID: gossip.NewName()} })
	case err == nil && d.Retired:
		return fmt.Errorf("%w: delete %s to join as a new one", errRetired, dir)
	default:
		return err
	}
}

func (d *dataFolder) hasState() bool {
	has, err := raft.HasExistingState(d.log, d.log, d.snapshots)
	return has || err != nil
}

func (d *dataFolder) change(edit func(*identity)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	before := objects.Encode(d.identity)
	edit(&d.identity)
	if after := objects.Encode(d.identity); !slices.Equal(before, after) {
		return objects.Write(context.Background(), d.files, d.path, after, storage.Durable)
	}
	return nil
}

func (d *dataFolder) close() { _ = d.log.Close() }

// Recover makes the stopped coordinator whose state is in dir the only member of its
// cluster, with all that its log holds. It is the way back when most coordinators are
// lost for good; the others must not be started again with their old folders.
func Recover(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, "node.json")); err != nil {
		return fmt.Errorf("%s holds no coordinator's state", dir)
	}
	log := slog.New(slog.DiscardHandler)
	d, err := openData(dir, log)
	if err != nil {
		return err
	}
	defer d.close()
	state := newFSM(func(error) {})
	_, transport := raft.NewInmemTransport("")
	err = raft.RecoverCluster(raftConfig(d.ID, log), state, d.log, d.log, d.snapshots, transport,
		raft.Configuration{Servers: []raft.Server{server(d.ID)}})
	err = cmp.Or(state.broken, err)
	if err != nil {
		return fmt.Errorf("recover %s: %w", dir, err)
	}
	return d.change(func(i *identity) { i.Peers = nil })
}
