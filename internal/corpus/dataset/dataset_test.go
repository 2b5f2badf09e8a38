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
