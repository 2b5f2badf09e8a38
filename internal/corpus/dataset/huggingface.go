// Package dataset knows the folders in which other files say which data files count:
// those of Hugging Face's save_to_disk, and tables with a log.
package dataset

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// The files that accompany the data in a folder of save_to_disk.
const (
	stateFile = "state.json"
	infoFile  = "dataset_info.json"
	dictFile  = "dataset_dict.json"
)

// companionKeys holds a key that each of those files has.
var companionKeys = map[string]string{stateFile: `"_data_files"`, infoFile: `"features"`, dictFile: `"splits"`}

// NamedAsCompanion reports whether a file's name is that of one that accompanies the data.
func NamedAsCompanion(name string) bool { return companionKeys[path.Base(name)] != "" }

// IsCompanion is NamedAsCompanion, confirmed by the start of the file.
func IsCompanion(name string, sample []byte) bool {
	hasKey := bytes.Contains(sample, []byte(companionKeys[path.Base(name)])) || bytes.Contains(sample, []byte(`"citation"`))
	return NamedAsCompanion(name) && hasKey
}

var cacheName = regexp.MustCompile(`^cache-[0-9a-f]+(_\d+_of_\d+)?\.arrow$`)

// NamedAsCache reports whether a file's name is that of a result that Hugging Face cached.
func NamedAsCache(name string) bool {
	return strings.HasSuffix(name, ".arrow") && cacheName.MatchString(path.Base(name))
}

// maxCompanion bounds the size of a file that accompanies the data.
const maxCompanion = 16 << 20

// CompanionFormat has no rows, and a copy of it describes the copy of the data.
var CompanionFormat = &scan.Format{Name: "Hugging Face metadata", CheckEdits: scan.AnyEdit, Read: func(s *scan.Scan, c scan.Content) error {
	if s.Out == nil {
		return nil
	}
	stored := c.In.Peek(maxCompanion)
	var fields map[string]json.RawMessage
	if err := cmp.Or(c.In.Failure(), json.Unmarshal(stored, &fields)); err != nil {
		return s.FailCopy(err)
	}
	switch path.Base(s.Piece.Name) {
	case stateFile:
		// Cached results are found by the fingerprint, and those of the input no longer hold.
		options, _ := json.Marshal(s.Spec) // a resolved Spec holds no NaN
		fingerprint := xxh3.Hash(fmt.Appendf(nil, "%s %s %t", fields["_fingerprint"], options, s.Removed))
		fields["_fingerprint"] = fmt.Appendf(nil, `"%016x"`, fingerprint)
	case infoFile:
		for _, stale := range []string{"splits", "dataset_size", "size_in_bytes"} {
			delete(fields, stale)
		}
		if s.Spec.Annotate && fields["features"] != nil {
			fields["features"] = withSizeFeature(fields["features"])
		}
	default:
		return s.Between(stored)
	}
	adjusted, err := json.MarshalIndent(fields, "", "  ")
	if err != nil {
		return s.FailCopy(err)
	}
	return s.Between(append(adjusted, '\n'))
}}

// withSizeFeature adds the column of cluster sizes to the features, and keeps their order.
func withSizeFeature(features json.RawMessage) json.RawMessage {
	var byName map[string]json.RawMessage
	if json.Unmarshal(features, &byName) != nil || len(byName) == 0 || byName[scan.SizeField] != nil {
		return features
	}
	open := slices.Clip(features[:bytes.LastIndexByte(features, '}')])
	return fmt.Appendf(open, `,%q:{"dtype":"int64","_type":"Value"}}`, scan.SizeField)
}

// savedFiles returns the data files that a state.json lists, or nil if it is another file.
func savedFiles(state []byte) map[string]bool {
	var parsed struct {
		Files []struct{ Filename string } `json:"_data_files"`
	}
	if json.Unmarshal(state, &parsed) != nil || parsed.Files == nil {
		return nil
	}
	files := map[string]bool{}
	for _, file := range parsed.Files {
		files[file.Filename] = true
	}
	return files
}
