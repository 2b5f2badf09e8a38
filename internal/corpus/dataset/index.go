package dataset

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// An Index learns from a listing which folders are datasets, and then tells which of
// their files count.
type Index struct {
	store   storage.Store
	folders map[string]*folder
	// dicts holds the folders above a dataset of save_to_disk.
	dicts map[string]bool
}

type folder struct {
	name, kind string
	// state and log are read when a file of the folder is first asked about.
	state  *storage.Object
	log    map[string]storage.Object
	loaded bool
	// live holds the paths of the files that count. It is nil if the folder is no dataset.
	live map[string]bool
}

const (
	savedKind = "Hugging Face"
	deltaKind = "Delta"
	sparkKind = "Spark streaming"
)

// unreadLogs tells the tables whose logs are not read, by a file of the log. The first
// group is the table's folder.
var unreadLogs = []struct {
	kind, hint string
	file       *regexp.Regexp
}{
	{"Iceberg", "/metadata/", regexp.MustCompile(`^(.*)/metadata/[^/]+\.metadata\.json(\.gz)?$`)},
	{"Hudi", "/.hoodie/", regexp.MustCompile(`^(.*?)/\.hoodie/`)},
	{"Paimon", "/snapshot/", regexp.MustCompile(`^(.*)/snapshot/snapshot-\d+$`)},
}

// NewIndex returns an Index that knows no dataset yet.
func NewIndex(store storage.Store) *Index {
	return &Index{store: store, folders: map[string]*folder{}, dicts: map[string]bool{}}
}

func (x *Index) folder(name, kind string) *folder {
	if f := x.folders[name]; f == nil || f.kind == savedKind || f.kind == sparkKind && kind == deltaKind {
		x.folders[name] = &folder{name: name, kind: kind, log: map[string]storage.Object{}}
	}
	return x.folders[name]
}

// Note takes each object of a listing, in its order, be it part of the input or not.
func (x *Index) Note(object storage.Object) {
	parent, base := location.Parent(object.Name), path.Base(object.Name)
	switch {
	case base == stateFile && object.Size >= 0 && object.Size <= maxCompanion:
		x.folder(parent, savedKind).state = &object
		x.dicts[location.Parent(parent)] = true
	case path.Base(parent) == deltaLog && (deltaCommit.MatchString(base) || strings.Contains(base, "checkpoint")):
		x.folder(location.Parent(parent), deltaKind).log[base] = object
	case path.Base(parent) == sparkLog && sparkBatch.MatchString(base):
		x.folder(location.Parent(parent), sparkKind).log[base] = object
	}
	for _, log := range unreadLogs {
		if !strings.Contains(object.Name, log.hint) {
			continue
		}
		if m := log.file.FindStringSubmatch(object.Name); m != nil {
			x.folder(m[1], log.kind)
		}
	}
}

// Any reports whether some folder may be a dataset.
func (x *Index) Any() bool { return len(x.folders) > 0 }

// LookAbove notes the log of a table, if a folder is named like one of its partitions.
func (x *Index) LookAbove(ctx context.Context, name string) {
	root := name
	for strings.Contains(path.Base(root), "=") {
		root = location.Parent(root)
	}
	logs := []string{deltaLog, sparkLog, ".hoodie"}
	if path.Base(root) == "data" && root != name {
		root, logs = location.Parent(root), []string{"data/" + deltaLog, "data/" + sparkLog, "data/.hoodie", "metadata"}
	} else if path.Base(root) == "data" {
		root, logs = location.Parent(root), []string{"metadata"}
	}
	if root == name {
		return
	}
	for _, log := range logs {
		for object, err := range x.store.List(ctx, location.Join(root, log)) {
			if err != nil {
				break // there is no such log, or it is not the job's to see
			}
			x.Note(object)
		}
	}
}

// Reasons for passing over a file.
const (
	passedUnlisted    = "files that state.json does not list"
	passedDead        = "files that are not live in their Delta table"
	passedUncommitted = "files that Spark did not commit"
)

// ReasonToPass returns why a file does not count, or "" if it does. It fails for a file of
// a table whose log cannot be followed.
func (x *Index) ReasonToPass(ctx context.Context, name string) (string, error) {
	if len(x.folders) == 0 {
		return "", nil
	}
	for above, below := location.Parent(name), name; above != below; above, below = location.Parent(above), above {
		f := x.folders[above]
		if f == nil {
			continue
		}
		if err := x.load(ctx, f); err != nil {
			return "", err
		}
		relative, _ := location.Relative(above, name)
		switch {
		case f.live == nil:
		case f.live[relative]:
			return "", nil
		case f.kind == deltaKind:
			return passedDead, nil
		case f.kind == sparkKind:
			return passedUncommitted, nil
		case !strings.Contains(relative, "/") || strings.HasSuffix(relative, ".arrow"):
			return passedUnlisted, nil
		}
	}
	return "", nil
}

// Accompanies reports whether a file that is NamedAsCompanion belongs to a dataset.
func (x *Index) Accompanies(ctx context.Context, name string) (bool, error) {
	parent := location.Parent(name)
	if path.Base(name) == dictFile {
		return x.dicts[parent], nil
	}
	f := x.folders[parent]
	if f == nil || f.kind != savedKind {
		return false, nil
	}
	err := x.load(ctx, f)
	return f.live != nil, err
}

func (x *Index) load(ctx context.Context, f *folder) (err error) {
	if f.loaded {
		return nil
	}
	switch f.kind {
	case savedKind:
		var state []byte
		state, err = objects.Read(ctx, x.store, f.state.Name)
		f.live = savedFiles(state)
	case deltaKind:
		f.live, err = replayDelta(ctx, x.store, f.sortedLog())
	case sparkKind:
		f.live, err = replaySpark(ctx, x.store, f.name, f.sortedLog())
	default:
		err = &unreadableError{"its log is not read"}
	}
	if unreadable, ok := errors.AsType[*unreadableError](err); ok {
		return fmt.Errorf("%s is a table in the %s format, and %s, so live rows cannot be told from dead ones: "+
			"export the table as Parquet files, and name those", f.name, f.kind, unreadable.why)
	}
	f.loaded = err == nil
	return err
}

func (f *folder) sortedLog() []storage.Object {
	return slices.SortedFunc(maps.Values(f.log), func(a, b storage.Object) int { return strings.Compare(a.Name, b.Name) })
}

// Missing returns a file that a dataset lists and for which has is false, or "". It looks
// at the datasets at or below a folder of which a file was asked about.
func (x *Index) Missing(within string, has func(name string) bool) string {
	for _, name := range slices.Sorted(maps.Keys(x.folders)) {
		if _, ok := location.Relative(within, name); !ok {
			continue
		}
		for _, file := range slices.Sorted(maps.Keys(x.folders[name].live)) {
			if !has(location.Join(name, file)) {
				return location.Join(name, file)
			}
		}
	}
	return ""
}
