package plan

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/version"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A series is a folder of results named run-000001, run-000002 and so on. A finished
// run is sealed: the objects that it took are noted in the series' own folder. That
// lets a user delete the runs outside the window.
const seriesFile = "taken-"

var runFolder = regexp.MustCompile(`^run-\d{6,}$`)

func runName(series string, n int) string { return location.Join(series, fmt.Sprintf("run-%06d", n)) }

func sealName(series string, n int) string {
	return location.Join(series, ownFolder, fmt.Sprintf("%s%06d.json", seriesFile, n))
}

type seal struct {
	FormatVersion int `json:"format_version"`
	// Objects has two 8-byte hashes for each mark of each object's version: of the name, and of
	// the name and the mark.
	Objects []byte `json:"objects"`
}

// taken holds the hashes of the objects that a series has taken. A nil one is empty.
type taken struct{ hashes map[uint64]struct{} }

func nameHash(name string) uint64 { return xxh3.HashString(name) }

func versionHash(name, mark string) uint64 { return xxh3.HashString(name + "\x00" + mark) }

func (t *taken) holds(hash uint64) (ok bool) {
	if t != nil {
		_, ok = t.hashes[hash]
	}
	return ok
}

func (t *taken) has(name, marks string) bool {
	return t != nil && slices.ContainsFunc(version.Marks(marks), func(mark string) bool { return t.holds(versionHash(name, mark)) })
}

func (t *taken) hasName(name string) bool { return t.holds(nameHash(name)) }

// openSeries returns the folder of the next run, the runs within the window, and
// the objects taken so far.
func openSeries(ctx context.Context, store storage.Store, spec job.Spec) (next string, window []string, t *taken, err error) {
	if single, err := objects.Exists(ctx, store, planName(spec.Out)); err != nil {
		return "", nil, nil, err
	} else if single {
		return "", nil, nil, failure.Errorf(failure.Conflict, "%s holds a single result, not a series: choose another --out, and name this one with --against", spec.Out)
	}
	t = &taken{map[uint64]struct{}{}}
	for n := 1; ; n++ {
		var s seal
		err := objects.ReadJSON(ctx, store, sealName(spec.Out, n), job.FormatVersion, &s)
		if errors.Is(err, fs.ErrNotExist) {
			s, err = sealRun(ctx, store, spec.Out, n)
		}
		if errors.Is(err, ErrNoPlan) || errors.Is(err, ErrUnfinished) {
			if spec.Window > 0 {
				window = window[max(0, len(window)-spec.Window):]
			}
			return runName(spec.Out, n), window, t, nil
		} else if err != nil {
			return "", nil, nil, err
		}
		for rest := s.Objects; len(rest) >= 8; rest = rest[8:] {
			t.hashes[binary.LittleEndian.Uint64(rest)] = struct{}{}
		}
		window = append(window, runName(spec.Out, n))
	}
}

// Seal notes the objects of a finished run in its series. The next run does so too,
// if this was never reached.
func (p *Plan) Seal(ctx context.Context, store storage.Store) error {
	series, n := p.Series()
	if n == 0 {
		return nil
	}
	_, err := sealRun(ctx, store, series, n)
	return err
}

func sealRun(ctx context.Context, store storage.Store, series string, n int) (seal, error) {
	s := seal{FormatVersion: job.FormatVersion}
	p, err := Load(ctx, store, runName(series, n))
	if err != nil {
		return s, err
	}
	if _, err := p.Summary(ctx, store); err != nil {
		return s, err
	}
	err = p.EachPiece(ctx, store, 0, p.Shards, func(piece Piece) error {
		if piece.From > 0 {
			return nil
		}
		for _, mark := range version.Marks(piece.Version) {
			s.Objects = binary.LittleEndian.AppendUint64(s.Objects, nameHash(piece.Name))
			s.Objects = binary.LittleEndian.AppendUint64(s.Objects, versionHash(piece.Name, mark))
		}
		return nil
	})
	if err != nil {
		return s, err
	}
	return s, objects.Write(ctx, store, sealName(series, n), objects.Encode(s), storage.Durable)
}

// Series returns the folder of the series of which the job is a run, and its number there. The
// number is 0 for any other job.
func (p *Plan) Series() (folder string, number int) {
	if !p.Spec.Incremental {
		return "", 0
	}
	return location.Parent(p.Spec.Out), runNumber(p.Spec.Out)
}

func runNumber(out string) (n int) {
	if name := path.Base(out); runFolder.MatchString(name) {
		n, _ = strconv.Atoi(strings.TrimPrefix(name, "run-")) // one that is too long stays 0
	}
	return n
}

// Runs lists the folders of a series' finished runs, oldest first. Some of them may have been
// deleted since. It returns none for a folder that is no series.
func Runs(ctx context.Context, store storage.Store, series string) (runs []string, err error) {
	err = objects.Each(ctx, store, location.Join(series, ownFolder), func(o storage.Object) error {
		if o.Name == planName(series) {
			return fs.SkipAll
		}
		if strings.HasPrefix(path.Base(o.Name), seriesFile) {
			runs = append(runs, runName(series, len(runs)+1))
		}
		return nil
	})
	if errors.Is(err, fs.SkipAll) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	// A process may have died between finishing a run and noting it.
	next := runName(series, len(runs)+1)
	finished, err := objects.Exists(ctx, store, location.Join(next, summaryFile))
	if finished {
		runs = append(runs, next)
	}
	return runs, err
}

// RunsLeft is Runs without those that have been deleted.
func RunsLeft(ctx context.Context, store storage.Store, series string) ([]string, error) {
	runs, err := Runs(ctx, store, series)
	if err != nil {
		return nil, err
	}
	err = objects.ForEach(series, len(runs), func(i int) error {
		exists, err := objects.Exists(ctx, store, planName(runs[i]))
		if !exists {
			runs[i] = ""
		}
		return err
	})
	return slices.DeleteFunc(runs, func(run string) bool { return run == "" }), err
}
