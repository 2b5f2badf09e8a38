package dataset

import (
	"encoding/json"
	"maps"
	"testing"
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
		files := map[string]bool{"old": false}
		if applyCommit(commit, files) != nil {
			return
		}
		once := maps.Clone(files)
		if err := applyCommit(commit, files); err != nil || !maps.Equal(files, once) {
			t.Errorf("%v became %v: %v", once, files, err)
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
