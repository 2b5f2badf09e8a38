package plan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// An input is one argument of the job, as a folder and a pattern within it.
type input struct {
	argument string
	folder   string
	pattern  string          // "" for the whole folder
	file     *storage.Object // set if the argument names one object
	// hasFiles says that it gave the job a file, or would have but for the state of a series.
	hasFiles bool
}

func findInput(ctx context.Context, store storage.Store, name string) (input, error) {
	object, err := store.Stat(ctx, name)
	switch {
	case err == nil && object.Size < 0:
		return input{}, fmt.Errorf("%s is not a regular file: minwise reads its input twice, so save it to a file first", name)
	case err == nil:
		return input{folder: location.Parent(name), file: &object}, nil
	// Without the right to list, S3 hides a missing key; the listing will tell.
	case !errors.Is(err, fs.ErrNotExist) && (!location.IsS3(name) || !errors.Is(err, fs.ErrPermission)):
		return input{}, err
	}
	// The longest folder that exists is taken to the letter, whatever its name holds.
	for folder := name; ; folder = location.Parent(folder) {
		pattern, _ := location.Relative(folder, name)
		if !strings.ContainsAny(folder, "*?[{") || hasObjects(ctx, store, folder) {
			if !doublestar.ValidatePattern(pattern) {
				return input{}, failure.Errorf(failure.NotFound, "%s does not exist, and is not a valid pattern", name)
			}
			return input{folder: folder, pattern: pattern}, nil
		}
	}
}

func hasObjects(ctx context.Context, store storage.Store, folder string) bool {
	for _, err := range store.List(ctx, folder) {
		return err == nil
	}
	return false
}

// match reports whether the input covers a path below its folder, and whether its
// pattern named that very file rather than a folder above it.
func (in input) match(relative string) (covered, named bool) {
	if in.pattern == "" {
		return true, false
	}
	if doublestar.MatchUnvalidated(in.pattern, relative) {
		// A bare star says no more than the folder does.
		return true, strings.Trim(path.Base(in.pattern), "*") != ""
	}
	return doublestar.MatchUnvalidated(in.pattern+"/**", relative), false
}

// A class says whether a listed object is read.
type class uint64

const (
	corpusFile    class = iota // or any file that was asked for by name
	plainFile                  // read only if its input has no corpus file
	vagueFile                  // one of those two, by its content
	archiveFile                // read unless plain files outnumber the archives
	unreadFile                 // in a format that is known, and not read
	companionFile              // without documents, and only there to be copied
)

// Reasons for passing over a file.
const (
	passedNoise     = "hidden and marker files"
	passedPlain     = "files that are not corpus files"
	passedArchives  = "archives among plain files"
	passedExcluded  = "files that --include does not match"
	passedIrregular = "broken links and special files"
	passedTwice     = "files named more than once"
	passedWaiting   = "files waiting for their ready marker"
)

// classify returns the reason to pass an object over, or else its class.
func classify(spec job.Spec, in input, relative string, named bool) (class, string) {
	patterns := spec.Include
	if len(patterns) > 0 {
		i := corpus.Included(patterns, relative)
		if i < 0 {
			return 0, passedExcluded
		}
		patterns, named = patterns[i:i+1], true
	}
	// As in a shell, a hidden name matches only a pattern that spells out its dot.
	spelled := slices.ContainsFunc(append([]string{in.pattern}, patterns...), func(pattern string) bool {
		return strings.Contains("/"+strings.TrimPrefix(pattern, "./"), "/.") || path.Base(pattern) == path.Base(relative)
	})
	switch {
	case corpus.NamedAsNoise(relative) && !spelled, path.Base(relative) == spec.ReadyMarker:
		return 0, passedNoise
	case spec.InputFormat == "" && corpus.NamedAsUnread(relative) != nil && len(spec.Include) == 0:
		return unreadFile, ""
	case !named && corpus.NamedAsArchive(relative):
		return archiveFile, ""
	case named || corpus.NamedAsCorpus(relative), spec.InputFormat == "lines" && !corpus.NamedAsReadme(relative):
		return corpusFile, ""
	case spec.InputFormat == "" && corpus.NamedVaguely(relative):
		return vagueFile, ""
	}
	return plainFile, ""
}

// walk visits the objects that an input covers. It leaves out the files of results, unless the
// input names them.
func (v *inventory) walk(ctx context.Context, in *input, visit func(o storage.Object, relative string, named bool) error) error {
	store, spec := v.store, v.spec
	var results []*metResult
	found, listedAny, argument := false, false, in.argument
	for object, err := range store.List(ctx, in.folder) {
		// What vanishes in the midst of a listing must not pass for the end of it.
		if errors.Is(err, fs.ErrNotExist) && !listedAny {
			break
		}
		if err != nil {
			return err
		}
		listedAny = true
		v.datasets.Note(object)
		relative, _ := location.Relative(in.folder, object.Name)
		if before, own, ok := strings.Cut("/"+relative, "/"+ownFolder+"/"); ok {
			results = v.meetResult(results, in.folder+before, own)
			continue
		}
		covered, named := in.match(relative)
		found = found || covered
		if !covered || v.isOwnFile(object.Name) {
			continue
		}
		if isInput, err := v.checkResults(ctx, results, in, object.Name, named); err != nil {
			return err
		} else if !isInput {
			continue
		}
		if err := visit(object, relative, named); err != nil {
			return err
		}
	}
	switch {
	case found:
		return nil
	case in.pattern != "":
		return failure.Errorf(failure.NotFound, "no file matches %s", argument)
	case location.IsS3(in.folder) && spec.Incremental:
		return nil // a prefix is empty until its first crawl
	case location.IsS3(in.folder):
		return failure.Errorf(failure.NotFound, "there is no object at or under %s", argument)
	}
	for _, err := range store.List(ctx, in.folder) {
		if err != nil {
			return failure.Errorf(failure.NotFound, "%s does not exist: name a file, folder, glob or s3://bucket/prefix", argument)
		}
		break
	}
	return nil
}
