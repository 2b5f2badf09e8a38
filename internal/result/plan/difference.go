package plan

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/minwise/minwise/job"
)

// optionDifference names the options that make wanted another job than old.
func optionDifference(old, wanted *Plan) string {
	if old.Spec.Kind != wanted.Spec.Kind {
		return fmt.Sprintf("its kind is %s, not %s", old.Spec.Kind, wanted.Spec.Kind)
	}
	if old.TextModel != wanted.TextModel {
		return fmt.Sprintf("its text model is %s, not %s", old.TextModel, wanted.TextModel)
	}
	if old.Extractor != wanted.Extractor {
		return fmt.Sprintf("its extractor has version %d, not %d", old.Extractor, wanted.Extractor)
	}
	// Under "fail" no finished task has met a bad record, so none depends on these.
	ignored := []string{"out", "work", "shard_size", "partitions", "relocate", "against"}
	if old.Spec.OnError == job.OnErrorFail {
		ignored = append(ignored, "on_error")
		if wanted.Spec.MaxRecord > old.Spec.MaxRecord {
			ignored = append(ignored, "max_record")
		}
	}
	if old.Spec.Threshold != wanted.Spec.Threshold || old.Spec.Hashes != wanted.Spec.Hashes {
		ignored = append(ignored, "bands", "rows") // they follow from those
	}
	was, now := optionsByName(old.Spec), optionsByName(wanted.Spec)
	all := maps.Clone(was)
	maps.Copy(all, now)
	var differences []string
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if a, b := string(was[name]), string(now[name]); a != b && !slices.Contains(ignored, name) {
			if name != "inputs" {
				name = "--" + strings.ReplaceAll(name, "_", "-")
			}
			differences = append(differences, fmt.Sprintf("its %s was %s, not %s", name, cmp.Or(a, "unset"), cmp.Or(b, "unset")))
		}
	}
	if !slices.EqualFunc(old.Earlier, wanted.Earlier, func(a, b Earlier) bool { return a.ID == b.ID && a.Out == b.Out }) {
		differences = append(differences, "it was run --against other results")
	}
	if len(differences) == 0 && old.Pinned != wanted.Pinned {
		differences = append(differences, "its benchmarks have changed")
	}
	return strings.Join(differences, ", and ")
}

func optionsByName(spec job.Spec) (byName map[string]json.RawMessage) {
	data, _ := json.Marshal(spec) // a resolved Spec holds no NaN
	_ = json.Unmarshal(data, &byName)
	return byName
}

// inputDifference names the first object in which the inventory and an old plan
// differ, or returns "" if only the marks of their versions do. It uses the inventory up.
func (v *inventory) inputDifference(ctx context.Context, old *Plan) (difference string, err error) {
	err = old.EachPiece(ctx, v.store, 0, old.Shards, func(was Piece) error {
		if was.From > 0 {
			return nil
		}
		var now listed
		if v.chosen.Next() {
			now = parseListed(v.chosen.Record())
		}
		switch {
		case sameObject(now.Object, was.Object):
			return nil
		case now.Name == was.Name:
			difference = was.Name + " has changed"
		case now.Name == "" || Unchanged(ctx, v.store, was.Object) != nil:
			difference = was.Name + " is gone or has changed"
		default:
			difference = now.Name + " is new"
		}
		return fs.SkipAll
	})
	if err == nil && v.chosen.Next() {
		difference = parseListed(v.chosen.Record()).Name + " is new"
	}
	if errors.Is(err, fs.SkipAll) {
		err = nil
	}
	if difference == "" {
		return "", err
	}
	return "the input " + difference, err
}
