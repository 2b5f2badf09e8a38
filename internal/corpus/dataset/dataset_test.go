package dataset

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"github.com/minwise/minwise/storage"
)

func TestSizeFeatureComesLast(t *testing.T) {
	const want = `{"z": {"dtype": "string"}, "a": [{}] ,"minwise_cluster_size":{"dtype":"int64","_type":"Value"}}`
	got := withSizeFeature(json.RawMessage(`{"z": {"dtype": "string"}, "a": [{}] }`))
	if string(got) != want || string(withSizeFeature(got)) != want {
		t.Errorf("got %s", got)
	}
}

// A commit that is applied twice leaves the same files as once.
func FuzzDeltaCommit(f *testing.F) {
	f.Add([]byte(`{"add":{"path":"a%20b","deletionVector":{}}}` + "\n" + `{"remove":{"path":"a%20b"}}{"remove":{"path":"old"}}`))
	f.Fuzz(func(t *testing.T, commit []byte) {
		actions, err := parseCommit(commit)
		if err != nil || slices.ContainsFunc(actions, func(a deltaAction) bool { return a.Sidecar != nil }) {
			return
		}
		table, object := &deltaTable{files: map[string]bool{"old": false}}, storage.Object{Name: "00000000000000000001.json"}
		_ = table.applyActions(t.Context(), object, actions) // only a sidecar can fail
		once := maps.Clone(table.files)
		if err := table.applyActions(t.Context(), object, actions); err != nil || !maps.Equal(table.files, once) {
			t.Errorf("%v became %v: %v", once, table.files, err)
		}
	})
}

// Whatever a folder's metadata holds, it can be searched for files, and its features stay JSON
// and get the column of sizes only once.
func FuzzSavedMetadata(f *testing.F) {
	f.Add([]byte(`{"_data_files": [{"filename": "data-00000-of-00001.arrow"}]}`))
	f.Add([]byte(`{"text": {"dtype": "string", "_type": "Value"}} `))
	f.Fuzz(func(t *testing.T, content []byte) {
		if !json.Valid(content) {
			if files := savedFiles(content); files != nil {
				t.Errorf("%q lists %v", content, files)
			}
			return
		}
		once := withSizeFeature(content)
		if !json.Valid(once) || string(withSizeFeature(once)) != string(once) || !maps.Equal(savedFiles(once), savedFiles(content)) {
			t.Errorf("%q became %q", content, once)
		}
	})
}
