package delegate

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// markerName is that of a file by which a worker knows that its --work is the driver's.
func markerName(p *plan.Plan) string { return location.Join(p.WorkFolder(), "shared") }

func markWorkFolder(ctx context.Context, store storage.Store, p *plan.Plan) error {
	if p.Spec.Work == "" {
		return nil
	}
	return objects.Write(ctx, store, markerName(p), []byte(p.ID), storage.Scratch)
}

// NotShared returns the error for something that the driver sees and this machine does not.
func NotShared(what string, cause error) error {
	host, _ := os.Hostname() // the sentence is still of use without it
	if errors.Is(cause, fs.ErrPermission) {
		return failure.Errorf(failure.NotShared, "the worker on %s may not read %s, and workers use their own credentials: %w", host, what, cause)
	}
	return failure.Errorf(failure.NotShared,
		"the worker on %s cannot see %s: use S3, or a folder that every machine has under the same name", host, what)
}

// CheckShared fails unless this machine sees the work folder of a job that is under way, its
// earlier results, and the first file of each of its inputs.
func CheckShared(ctx context.Context, store storage.Store, p *plan.Plan) error {
	var names []string
	if p.Spec.Work != "" {
		names = append(names, markerName(p))
	}
	for _, earlier := range p.Earlier {
		names = append(names, location.Join(earlier.Out, "summary.json"))
	}
	// A job may have a million arguments, and an unshared folder shows in the first few.
	const mostArguments = 32
	errEnough := errors.New("enough")
	seen := map[int]bool{}
	err := p.EachPiece(ctx, store, 0, p.Shards, func(piece plan.Piece) error {
		if !seen[piece.Argument] && (!location.IsRemote(piece.Name) || location.IsS3(piece.Name)) {
			names = append(names, piece.Name)
		}
		seen[piece.Argument] = true
		if len(seen) >= min(len(p.Spec.Inputs)+min(len(p.Spec.InputList), 1), mostArguments) {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	for _, name := range names {
		_, err := store.Stat(ctx, name)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
			// A job that has finished has no marker, and needs nothing.
			if finished, _ := p.Finished(ctx, store); finished {
				return nil
			}
			return NotShared(name, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}
