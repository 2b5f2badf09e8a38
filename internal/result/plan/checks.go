package plan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/version"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// checkCopies refuses, before any work, an object that could not be written again with its edits.
func (p *Plan) checkCopies(ctx context.Context, store storage.Store) error {
	cuts := p.Cuts && p.Spec.WriteKept
	if !cuts && !p.Spec.Annotate {
		return nil
	}
	reader := corpus.NewReader(store, p.Spec)
	return p.EachPiece(ctx, store, 0, p.Shards, func(piece Piece) error {
		if piece.From > 0 || p.IsTable(piece) {
			return nil
		}
		return reader.CheckRewrite(ctx, piece.Object, cuts)
	})
}

// checkApart refuses a job that could replace what it reads.
func (pl Planner) checkApart(spec job.Spec) error {
	out := location.Real(spec.Out)
	for _, name := range Paths(spec, "read") {
		if pl.belongsTo(out, location.Real(name)) {
			return &job.SpecError{Message: fmt.Sprintf("%s is part of the result in %s: choose another --out", name, spec.Out)}
		}
	}
	for _, name := range spec.Against {
		if location.Real(name) == out {
			return &job.SpecError{Message: fmt.Sprintf("--against %s is the job's own --out: choose another --out, or use --incremental", name)}
		}
	}
	return nil
}

// checkVacant refuses a folder in which the job would mix with other files.
func (p *Plan) checkVacant(ctx context.Context, store storage.Store) error {
	out := p.Spec.Out
	refuse := func(object storage.Object) error {
		// A process that has just planned here has its own files.
		if planned, err := objects.Exists(ctx, store, p.Name()); planned || err != nil {
			return err
		}
		return failure.Errorf(failure.Conflict, "%s is not from a minwise job that could be replaced: move it, or choose another --out", object.Name)
	}
	for _, name := range []string{out, p.SummaryName()} {
		if object, err := store.Stat(ctx, name); err == nil {
			return refuse(object)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if err := objects.Each(ctx, store, p.own(), func(o storage.Object) error {
		if strings.HasPrefix(o.Name, p.own(seriesFile)) {
			return failure.Errorf(failure.Conflict, "%s holds a series of results: pass --incremental to add to it, or choose another --out", out)
		}
		return nil
	}); err != nil {
		return err
	}
	folders := p.folders()
	return objects.ForEach(out, len(folders), func(i int) error {
		return objects.Each(ctx, store, location.Join(out, folders[i]), refuse)
	})
}

// CheckInput fails if an object of the shards in [from, to) is not as it was planned.
func (p *Plan) CheckInput(ctx context.Context, store storage.Store, from, to int) error {
	for shard := from; shard < to; shard++ {
		pieces, err := p.Pieces(ctx, store, shard)
		if err == nil {
			err = checkEach(ctx, store, pieces)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// CheckPieces fails if the object of a piece that was read is no longer as it was planned. It spares
// web servers the request: each of their answers was checked against the plan as it came.
func CheckPieces(ctx context.Context, store storage.Store, pieces []Piece) error {
	return checkEach(ctx, store, slices.DeleteFunc(slices.Clone(pieces), func(p Piece) bool { return location.IsWeb(p.Name) }))
}

func checkEach(ctx context.Context, store storage.Store, pieces []Piece) error {
	if len(pieces) == 0 {
		return nil
	}
	return objects.ForEach(pieces[0].Name, len(pieces), func(i int) error { return Unchanged(ctx, store, pieces[i].Object) })
}

// Unchanged returns an error that is storage.ErrChanged if an object is gone, or is
// another version. A file of the Hub is read from its commit, so it stays the same wherever
// its branch moves.
func Unchanged(ctx context.Context, store storage.Store, object storage.Object) error {
	if location.IsHub(object.Name) {
		return nil
	}
	now, err := store.Stat(ctx, object.Name)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is gone: it %w", object.Name, storage.ErrChanged)
	} else if err == nil && !sameObject(now, object) {
		return fmt.Errorf("%s %w", object.Name, storage.ErrChanged)
	}
	return err
}

func sameObject(a, b storage.Object) bool {
	return a.Name == b.Name && a.Size == b.Size && version.Same(a.Version, b.Version)
}
