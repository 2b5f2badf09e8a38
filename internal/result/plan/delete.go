package plan

import (
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

func isPartial(name string) bool { return strings.HasPrefix(path.Base(name), location.PartialPrefix) }

// DeleteWork removes the intermediate files, and what killed writers left behind.
func (p *Plan) DeleteWork(ctx context.Context, store storage.Store) error {
	if err := objects.DeleteIn(ctx, store, p.WorkFolder(), nil); err != nil || location.IsS3(p.Spec.Out) {
		return err
	}
	for _, folder := range append(p.folders(), ownFolder) {
		err := objects.Each(ctx, store, location.Join(p.Spec.Out, folder), func(object storage.Object) error {
			if !isPartial(object.Name) {
				return nil
			}
			return store.Delete(ctx, object.Name)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Delete removes every file that the job wrote, and no other. The summary goes
// first and the plan last, so an interrupted Delete leaves a job that is not
// complete and can be deleted again. If another job has replaced this one, only its own work files go.
func (p *Plan) Delete(ctx context.Context, store storage.Store) error {
	// The process may have been paused for so long that the folder has moved on.
	if current, err := Load(ctx, store, p.Spec.Out); errors.Is(err, ErrNoPlan) || err == nil && current.ID != p.ID {
		return objects.DeleteIn(ctx, store, p.WorkFolder(), nil)
	} else if err != nil {
		return err
	}
	if err := store.Delete(ctx, p.SummaryName()); err != nil {
		return err
	}
	// With the commit records gone, nothing trusts the parts below.
	if err := p.DeleteWork(ctx, store); err != nil {
		return err
	}
	written := map[xxh3.Uint128]bool{}
	for _, table := range p.tables() {
		for i := range max(p.Shards, p.Partitions) {
			written[xxh3.HashString128(p.PartName(table, i))] = true
			written[xxh3.HashString128(p.ArrowPartName(table, i))] = true
		}
	}
	if p.Spec.WriteKept || p.Spec.WriteRemoved {
		err := p.EachPiece(ctx, store, 0, p.Shards, func(piece Piece) error {
			written[xxh3.HashString128(p.CopyName(piece.Kept, false))] = p.Spec.WriteKept
			written[xxh3.HashString128(p.CopyName(piece.Kept, true))] = p.Spec.WriteRemoved
			return nil
		})
		if _, damaged := errors.AsType[*shuffle.DamageError](err); err != nil && !damaged {
			return err
		}
	}
	for _, folder := range p.folders() {
		isCopy := folder == keptFolder || folder == removedFolder
		wasWritten := func(name string) bool {
			relative, _ := location.Relative(location.Join(p.Spec.Out, folder), name)
			return written[xxh3.HashString128(name)] || slices.Contains(p.OwnedFolders, folder) || isCopy && p.TablePartSize() > 0 && partPath.MatchString(relative)
		}
		if err := objects.DeleteIn(ctx, store, location.Join(p.Spec.Out, folder), wasWritten); err != nil {
			return err
		}
	}
	if err := objects.DeleteIn(ctx, store, p.own(), func(name string) bool { return name != p.Name() && name != p.ListingName() }); err != nil {
		return err
	}
	if err := store.Delete(ctx, p.Name()); err != nil {
		return err
	}
	if err := store.Delete(ctx, p.ListingName()); err != nil || location.IsS3(p.Spec.Out) {
		return err
	}
	return store.Delete(ctx, p.own())
}
