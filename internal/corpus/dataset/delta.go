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
	"strings"

	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/storage"
)

const deltaLog = "_delta_log"

var deltaCommit = regexp.MustCompile(`^\d{20}\.json$`)

// A deltaAction is a line of a commit, as the Delta protocol describes it.
type deltaAction struct {
	Add, Remove *struct {
		Path           string
		DeletionVector *struct{}
	}
	MetaData *struct{ Configuration map[string]string }
}

// replayDelta returns the live files of a Delta table by their paths within it, given its
// commits in order. An *unreadableError says why only an export of the table will do.
func replayDelta(ctx context.Context, store storage.Store, commits []storage.Object) (map[string]bool, error) {
	if len(commits) == 0 {
		return nil, &unreadableError{"its log has no commit in JSON"}
	}
	hasDeletedRows := map[string]bool{}
	for version, commit := range commits {
		if path.Base(commit.Name) != fmt.Sprintf("%020d.json", version) {
			return nil, &unreadableError{"the start of its log is only in a checkpoint"}
		}
		data, err := objects.Read(ctx, store, commit.Name)
		if err != nil {
			return nil, err
		}
		if err := applyCommit(data, hasDeletedRows); err != nil {
			return nil, err
		}
	}
	live := map[string]bool{}
	for name, partly := range hasDeletedRows {
		if partly {
			return nil, &unreadableError{"its log deletes rows within files"}
		}
		live[name] = true
	}
	return live, nil
}

// applyCommit updates the live files, and whether each has a deletion vector.
func applyCommit(commit []byte, files map[string]bool) error {
	// One commit may add a file and remove its earlier state, in either order.
	added := map[string]bool{}
	for decoder := json.NewDecoder(bytes.NewReader(commit)); ; {
		var action deltaAction
		err := decoder.Decode(&action)
		if errors.Is(err, io.EOF) {
			maps.Copy(files, added)
			return nil
		}
		if err != nil {
			return &unreadableError{"its log is damaged"}
		}
		if action.MetaData != nil && cmp.Or(action.MetaData.Configuration["delta.columnMapping.mode"], "none") != "none" {
			return &unreadableError{"its log renames its columns"}
		}
		file := cmp.Or(action.Add, action.Remove)
		if file == nil {
			continue
		}
		name, err := url.PathUnescape(file.Path)
		if err != nil || strings.HasPrefix(name, "/") || strings.Contains(name, ":/") {
			return &unreadableError{"its log names files outside its folder"}
		}
		if action.Add != nil {
			added[name] = file.DeletionVector != nil
		} else {
			delete(files, name)
		}
	}
}

type unreadableError struct{ why string }

func (e *unreadableError) Error() string { return e.why }
