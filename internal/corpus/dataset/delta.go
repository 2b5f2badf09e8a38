package dataset

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

const deltaLog = "_delta_log"

var (
	deltaCommit = regexp.MustCompile(`^(\d{20})\.json$`)
	// The second group is the number of parts, if the checkpoint has several.
	deltaCheckpoint = regexp.MustCompile(`^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|\.[0-9a-fA-F-]{36})?\.(?:parquet|json)$`)
)

// A deltaAction is a line of a commit, as the Delta protocol describes it.
type deltaAction struct {
	Add, Remove, Sidecar *deltaFile
	MetaData             *deltaMetadata
	Protocol             *deltaProtocol
}

type deltaFile struct {
	Path           string
	DeletionVector *struct{}
}

type deltaMetadata struct{ Configuration map[string]string }

type deltaProtocol struct {
	MinReaderVersion int
	ReaderFeatures   []string
}

// knownFeatures holds those that leave a live file's rows as they are, or that are checked where they are used.
var knownFeatures = strings.Fields(`columnMapping deletionVectors timestampNtz v2Checkpoint vacuumProtocolCheck
	typeWidening typeWidening-preview variantType variantType-preview variantShredding variantShredding-preview`)

// A deltaTable is the state of a table at some version.
type deltaTable struct {
	store storage.Store
	// files holds the live files, and whether each has a deletion vector.
	files    map[string]bool
	metadata deltaMetadata
	protocol deltaProtocol
}

// replayDelta returns the live files of a Delta table by their paths within it, given the files
// of its log in order. An *unreadableError says why only an export of the table will do.
func replayDelta(ctx context.Context, store storage.Store, log []storage.Object) (map[string]bool, error) {
	version, files := lastCheckpoint(log)
	for _, object := range log {
		m := deltaCommit.FindStringSubmatch(path.Base(object.Name))
		if m == nil || number(m[1]) <= version {
			continue
		}
		version++
		if number(m[1]) != version {
			return nil, &unreadableError{fmt.Sprintf("its log lacks version %d", version)}
		}
		files = append(files, object)
	}
	if len(files) == 0 {
		return nil, &unreadableError{"its log has no commit and no whole checkpoint"}
	}
	t := &deltaTable{store: store, files: map[string]bool{}}
	for _, object := range files {
		if err := t.apply(ctx, object); err != nil {
			return nil, err
		}
	}
	if why := t.whyUnreadable(); why != "" {
		return nil, &unreadableError{why}
	}
	for name := range t.files {
		t.files[name] = true
	}
	return t.files, nil
}

func number(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64) // 0 for none
	return n
}

// lastCheckpoint returns the version and the parts of the last checkpoint that has them all, or -1.
func lastCheckpoint(log []storage.Object) (version int64, parts []storage.Object) {
	version = -1
	found := map[[2]string][]storage.Object{}
	for _, object := range log {
		m := deltaCheckpoint.FindStringSubmatch(path.Base(object.Name))
		if m == nil || object.Size == 0 {
			continue
		}
		key := [2]string{m[1], m[2]}
		found[key] = append(found[key], object)
		if int64(len(found[key])) == max(number(m[2]), 1) {
			version, parts = number(m[1]), found[key]
		}
	}
	return version, parts
}

// apply takes a commit, or a part of a checkpoint.
func (t *deltaTable) apply(ctx context.Context, object storage.Object) error {
	read := readCommit
	if strings.HasSuffix(object.Name, ".parquet") {
		read = readCheckpoint
	}
	actions, err := read(ctx, t.store, object)
	if err != nil {
		return err
	}
	return t.applyActions(ctx, object, actions)
}

func (t *deltaTable) applyActions(ctx context.Context, object storage.Object, actions []deltaAction) (err error) {
	// One commit may add a file and remove its earlier state, in either order.
	added := map[string]bool{}
	for _, action := range actions {
		switch {
		case action.MetaData != nil:
			t.metadata = *action.MetaData
		case action.Protocol != nil:
			t.protocol = *action.Protocol
		case action.Sidecar != nil:
			err = t.applySidecar(ctx, object, action.Sidecar.Path)
		case action.Add != nil:
			added[unescape(action.Add.Path)] = action.Add.DeletionVector != nil
		case action.Remove != nil && deltaCommit.MatchString(path.Base(object.Name)):
			delete(t.files, unescape(action.Remove.Path))
		}
		if err != nil {
			return err
		}
	}
	maps.Copy(t.files, added)
	return nil
}

func unescape(name string) string {
	if unescaped, err := url.PathUnescape(name); err == nil {
		return unescaped
	}
	return name
}

// applySidecar takes a file to which a checkpoint has left some of its actions.
func (t *deltaTable) applySidecar(ctx context.Context, checkpoint storage.Object, name string) error {
	const folder = "_sidecars"
	if path.Base(location.Parent(checkpoint.Name)) == folder {
		return errDamagedLog
	}
	sidecar, err := t.store.Stat(ctx, location.Join(location.Parent(checkpoint.Name), folder+"/"+path.Base(unescape(name))))
	if err != nil {
		return fmt.Errorf("read the checkpoint %s: %w", checkpoint.Name, err)
	}
	return t.apply(ctx, sidecar)
}

func readCommit(ctx context.Context, store storage.Store, commit storage.Object) ([]deltaAction, error) {
	data, err := objects.Read(ctx, store, commit.Name)
	if err != nil {
		return nil, err
	}
	return parseCommit(data)
}

func parseCommit(data []byte) (actions []deltaAction, err error) {
	for decoder := json.NewDecoder(bytes.NewReader(data)); ; {
		var action deltaAction
		err := decoder.Decode(&action)
		if errors.Is(err, io.EOF) {
			return actions, nil
		}
		if err != nil {
			return nil, errDamagedLog
		}
		actions = append(actions, action)
	}
}

func (t *deltaTable) whyUnreadable() string {
	const knownVersion = 3
	if t.protocol.MinReaderVersion > knownVersion {
		return fmt.Sprintf("it needs a reader of version %d", t.protocol.MinReaderVersion)
	}
	for _, feature := range t.protocol.ReaderFeatures {
		if !slices.Contains(knownFeatures, feature) {
			return fmt.Sprintf("it needs a reader with the feature %q", feature)
		}
	}
	if cmp.Or(t.metadata.Configuration[columnMappingMode], "none") != "none" {
		return "its log renames its columns"
	}
	for name, hasDeletedRows := range t.files {
		if hasDeletedRows {
			return "its log deletes rows within files"
		}
		if strings.HasPrefix(name, "/") || strings.Contains(name, ":/") {
			return "its log names files outside its folder"
		}
	}
	return ""
}

const columnMappingMode = "delta.columnMapping.mode"

type unreadableError struct{ why string }

func (e *unreadableError) Error() string { return e.why }

var errDamagedLog = &unreadableError{"its log is damaged"}
