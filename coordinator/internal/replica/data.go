package replica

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
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/storage"
)

const dataVersion = 1

// ErrRetired says that a folder belongs to no cluster any more.
var ErrRetired = errors.New("this coordinator was removed from its cluster")

// Data is a coordinator's folder. It holds node.json, the Raft log in raft.db, and snapshots/.
type Data struct {
	identity
	mu        sync.Mutex // guards changes to identity
	dir       string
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

// OpenData opens or makes a folder, and locks it until Close.
func OpenData(dir string, log *slog.Logger) (_ *Data, err error) {
	dir, err = filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("--data: %w", err)
	}
	d := &Data{dir: dir}
	// The database's lock keeps a second process out of the whole folder.
	d.log, err = raftboltdb.New(raftboltdb.Options{Path: filepath.Join(dir, "raft.db"), BoltOptions: &bbolt.Options{Timeout: time.Second, NoFreelistSync: true}})
	if errors.Is(err, bbolterrors.ErrTimeout) {
		return nil, fmt.Errorf("another coordinator is using %s: give each its own --data", dir)
	} else if err != nil {
		return nil, fmt.Errorf("open %s: %w", dir, err)
	}
	err = d.load(log)
	if err != nil {
		d.Close()
	}
	return d, err
}

func (d *Data) load(log *slog.Logger) (err error) {
	d.files, err = storage.New(storage.Options{})
	if err != nil {
		return err
	}
	d.snapshots, err = raft.NewFileSnapshotStoreWithLogger(d.dir, 2, raftLogger(log))
	if err != nil {
		return err
	}
	switch err := objects.ReadJSON(context.Background(), d.files, d.identityFile(), dataVersion, &d.identity); {
	case errors.Is(err, fs.ErrNotExist) && !d.hasState():
		return d.change(func(i *identity) { *i = identity{FormatVersion: dataVersion, ID: gossip.NewName()} })
	case err == nil && d.Retired:
		return fmt.Errorf("%w: delete %s to join as a new one", ErrRetired, d.dir)
	default:
		return err
	}
}

func (d *Data) identityFile() string { return filepath.Join(d.dir, "node.json") }

func (d *Data) hasState() bool {
	has, err := raft.HasExistingState(d.log, d.log, d.snapshots)
	return has || err != nil
}

func (d *Data) change(edit func(*identity)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	before := objects.Encode(d.identity)
	edit(&d.identity)
	if after := objects.Encode(d.identity); !slices.Equal(before, after) {
		return objects.Write(context.Background(), d.files, d.identityFile(), after, storage.Durable)
	}
	return nil
}

// SetPeers stores the addresses that the next start will join.
func (d *Data) SetPeers(addresses []string) error {
	return d.change(func(i *identity) { i.Peers = addresses })
}

// Retire keeps the folder from being opened again.
func (d *Data) Retire() error {
	return d.change(func(i *identity) { i.Retired = true })
}

// Close releases the folder.
func (d *Data) Close() { _ = d.log.Close() }

// Recover rewrites the membership in a folder that is not in use to its own coordinator alone.
func Recover(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, "node.json")); err != nil {
		return fmt.Errorf("%s holds no coordinator's state", dir)
	}
	log := slog.New(slog.DiscardHandler)
	d, err := OpenData(dir, log)
	if err != nil {
		return err
	}
	defer d.Close()
	state := newFSM(func(error) {})
	_, transport := raft.NewInmemTransport("")
	err = raft.RecoverCluster(raftConfig(d.ID, log), state, d.log, d.log, d.snapshots, transport,
		raft.Configuration{Servers: []raft.Server{Server(d.ID)}})
	err = cmp.Or(state.broken, err)
	if err != nil {
		return fmt.Errorf("recover %s: %w", dir, err)
	}
	return d.SetPeers(nil)
}
