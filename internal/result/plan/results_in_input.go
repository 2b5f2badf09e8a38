package plan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A job's input may hold other results, or lie in one. Their tables are no input. Their copies of
// a corpus are, if an argument names them and their job has finished.

// A metResult is a result or series that the listing of the input has met.
type metResult struct {
	out string
	// listedWhole says that the listing met its manifest, which is written after all of kept/. Its
	// job may finish while the rest is listed, so asking the store afterwards would prove nothing.
	listedWhole bool
	// checked says that finished and lacksKept are known.
	checked, finished, lacksKept bool
}

// meetResult notes one of a result's own files, and adds the result to those of one listing.
func (v *inventory) meetResult(results []*metResult, out, file string) []*metResult {
	if len(results) == 0 || results[len(results)-1].out != out {
		v.results[out] = &metResult{out: out}
		results = append(results, v.results[out])
	}
	if file == manifestFile {
		v.results[out].listedWhole = true
	}
	return results
}

// isOwnFile reports whether the job itself writes a file.
func (v *inventory) isOwnFile(name string) bool {
	work := v.spec.Work
	_, inWork := location.Relative(work, name)
	return v.spec.Out != "" && v.planner.belongsTo(v.spec.Out, name) || work != "" && inWork && strings.Contains(name[len(work):], "/work-")
}

// checkResults reports whether a listed file is input, though it may lie in one of some results.
func (v *inventory) checkResults(ctx context.Context, results []*metResult, in *input, name string, named bool) (bool, error) {
	// The innermost result decides: a run, and not its series.
	for _, r := range slices.Backward(results) {
		if !v.planner.belongsTo(r.out, name) {
			continue
		}
		relative, _ := location.Relative(r.out, name)
		folder, _, _ := strings.Cut(relative, "/")
		isCopy := folder == keptFolder || folder == removedFolder
		namesFolder := isCopy && slices.Contains(strings.Split(in.pattern, "/"), folder)
		if in.pattern == "" && folder == keptFolder && runNumber(r.out) > 0 && location.Parent(r.out) == in.folder && in.folder != v.spec.Out {
			// The corpus of a series is that of its finished runs.
			in.hasFiles = in.hasFiles || v.spec.Incremental
			return v.isFinished(ctx, r)
		}
		if in.pattern == "" || !named && !namesFolder {
			return false, nil
		}
		in.hasFiles = in.hasFiles || v.spec.Incremental
		return v.checkFinished(ctx, r)
	}
	return true, nil
}

// checkResultAbove checks the result in whose copy an input lies, if any. It must come before the
// input is listed.
func (v *inventory) checkResultAbove(ctx context.Context, in input) (finished bool, err error) {
	if location.IsWeb(in.folder) || location.IsHub(in.folder) {
		return true, nil
	}
	for folder := in.folder; strings.Contains(folder, "/"+keptFolder) || strings.Contains(folder, "/"+removedFolder); folder = location.Parent(folder) {
		if base := path.Base(folder); base != keptFolder && base != removedFolder {
			continue
		}
		out := location.Parent(folder)
		if v.results[out] == nil {
			v.results[out] = &metResult{out: out, listedWhole: true}
		}
		if finished, err := v.checkFinished(ctx, v.results[out]); !finished || err != nil {
			return false, err
		}
	}
	return true, nil
}

// checkFinished refuses a result whose job has not finished. A series waits for it instead.
func (v *inventory) checkFinished(ctx context.Context, r *metResult) (bool, error) {
	if finished, err := v.isFinished(ctx, r); finished || err != nil || v.spec.Incremental {
		return finished, err
	}
	return false, fmt.Errorf("the job in %s has not finished, so its files hold only a part of its corpus: run it to the end first", r.out)
}

func (v *inventory) isFinished(ctx context.Context, r *metResult) (_ bool, err error) {
	if !r.checked {
		err = v.loadResult(ctx, r)
	}
	return r.finished, err
}

func (v *inventory) loadResult(ctx context.Context, r *metResult) error {
	p, err := Load(ctx, v.store, r.out)
	r.checked = true
	// A user may have the right to read a copy, and nothing beside it.
	if errors.Is(err, ErrNoPlan) || errors.Is(err, fs.ErrPermission) || errors.Is(err, storage.ErrNotAllowed) {
		r.finished = true
		return nil
	} else if err != nil {
		return err
	}
	for _, step := range slices.Concat(p.Upstream, p.Steps()) {
		if !slices.Contains(v.upstream, step) {
			v.upstream = append(v.upstream, step)
		}
	}
	r.lacksKept = !p.Spec.WriteKept
	r.finished, err = p.Finished(ctx, v.store)
	r.finished = r.finished && r.listedWhole
	return err
}

// checkArguments warns of each argument that gave no file. If the job has nothing else to read,
// it refuses a result that was named in place of its kept/ folder.
func (v *inventory) checkArguments() error {
	const mostNamed = 10
	var empty []string
	for _, in := range v.inputs {
		isResult := v.results[in.argument] != nil && in.argument != v.spec.Out
		switch {
		case in.hasFiles || v.spec.Incremental && !isResult:
		case isResult && v.results[runName(in.argument, 1)] != nil && v.spec.Incremental:
		case isResult && v.results[runName(in.argument, 1)] != nil:
			return fmt.Errorf("%s is a series, and no finished run of it has a kept/ folder, which --write-kept writes", in.argument)
		case isResult && v.objects == 0:
			return fmt.Errorf("%s is a result, whose tables are no corpus: name %s, which --write-kept writes", in.argument, location.Join(in.argument, keptFolder))
		case isResult:
			v.doubts = append(v.doubts, fmt.Sprintf("%s is a result, and gave no file to read: name %s for its corpus", in.argument, location.Join(in.argument, keptFolder)))
		default:
			empty = append(empty, in.argument)
		}
	}
	for _, argument := range empty[:min(len(empty), mostNamed)] {
		v.doubts = append(v.doubts, argument+" gave no file to read")
	}
	if len(empty) > mostNamed {
		v.doubts = append(v.doubts, fmt.Sprintf("%d more inputs gave no file to read", len(empty)-mostNamed))
	}
	return nil
}

// checkSeriesAreWhole refuses a series as input if a finished run of it has no kept/ folder, because
// the documents of that run would be missing.
func (v *inventory) checkSeriesAreWhole(ctx context.Context) error {
	for _, out := range slices.Sorted(maps.Keys(v.results)) {
		r, series := v.results[out], location.Parent(out)
		isNamed := func(in input) bool { return in.pattern == "" && in.folder == series }
		if runNumber(out) == 0 || series == v.spec.Out || !slices.ContainsFunc(v.inputs, isNamed) {
			continue
		}
		finished, err := v.isFinished(ctx, r)
		if err != nil {
			return err
		}
		if finished && r.lacksKept {
			return fmt.Errorf("%s was run without --write-kept, so the series lacks a part of its corpus: to read the other runs, name '%s'",
				out, location.Join(series, "*", keptFolder))
		}
	}
	return nil
}
