package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/zeebo/xxh3"
)

// The copies of the input are in kept/ and removed/. An object is copied to a file of its own, or
// its documents go into numbered parts with those of other objects of the same layout.

// CopyName is where a file of kept/ or removed/ goes.
func (p *Plan) CopyName(path string, removed bool) string {
	if removed {
		return location.Join(p.Spec.Out, removedFolder, path)
	}
	return location.Join(p.Spec.Out, keptFolder, path)
}

// TablePartSize returns the size of the parts, or 0 if each object has a file of its own.
func (p *Plan) TablePartSize() int64 { return int64(cmp.Or(p.Spec.PartSize, p.DefaultPartSize)) }

// A layout is a word that tells which objects can share a file, and then that file's extension.
// This word is for the objects that become tables of --kept-format.
const tableLayout = "table"

// IsTableLayout reports whether a layout is that of the tables of --kept-format.
func IsTableLayout(layout string) bool { return strings.HasPrefix(layout, tableLayout+".") }

// IsTable reports whether the copy of a piece's object is a table of --kept-format.
func (p *Plan) IsTable(piece Piece) bool {
	if p.FormatVersion < 3 {
		return p.Spec.KeptFormat != "" && path.Base(piece.Kept) != path.Base(piece.Name)
	}
	return piece.isTable
}

// PartPath names one of so many parts, so that they sort in order.
func PartPath(number, parts int, layout string) string {
	_, extension, _ := strings.Cut(layout, ".")
	return fmt.Sprintf("part-%0*d.%s", max(5, len(strconv.Itoa(parts))), number, extension)
}

var partPath = regexp.MustCompile(`^part-\d{5,}\.[^/]*$`)

// A KeptPart is a file of kept/ that holds a range of documents.
type KeptPart struct {
	Path string `json:"path"`
	// End is the document after its last one.
	End int64 `json:"end"`
}

// KeptFile returns the file of kept/ that holds a document of a piece, and a bound of the
// documents that it holds.
func (p *Plan) KeptFile(m *Manifest, piece Piece, doc int64) (name string, end int64) {
	i, _ := slices.BinarySearchFunc(m.KeptParts, doc+1, func(part KeptPart, end int64) int { return cmp.Compare(part.End, end) })
	if piece.Layout == "" || i == len(m.KeptParts) {
		return p.CopyName(piece.Kept, false), math.MaxInt64 / 2
	}
	return p.CopyName(m.KeptParts[i].Path, false), m.KeptParts[i].End
}

// placeCopy works out where an object's copy goes.
func (v *inventory) placeCopy(ctx context.Context, p *Plan, reader *corpus.Reader, l listed, claimed keptNames) (piece Piece, err error) {
	if !v.copies() {
		return piece, nil
	}
	piece.isTable, err = reader.Flattens(ctx, l.Object)
	switch {
	case err != nil:
	case piece.isTable && p.TablePartSize() > 0:
		piece.Layout = tableLayout + "." + v.spec.KeptFormat
	case v.spec.PartSize > 0 && l.class != companionFile:
		piece.Layout, err = v.layoutOf(ctx, reader, l)
	}
	if err != nil || piece.Layout != "" {
		return piece, err
	}
	name := v.keptName(l)
	if p.TablePartSize() > 0 && partPath.MatchString(name) && (v.spec.PartSize > 0 || v.hasTables) {
		name = "input-" + name
	}
	piece.Kept, err = v.claimName(l, name, piece.isTable, claimed)
	return piece, err
}

// layoutOf returns "" for an object that must stay a file of its own.
func (v *inventory) layoutOf(ctx context.Context, reader *corpus.Reader, l listed) (string, error) {
	// A dataset's own files list its data files by name.
	if v.hasCompanions {
		v.notJoined = cmp.Or(v.notJoined, l.Name)
		return "", nil
	}
	layout, extension, err := reader.Layout(ctx, l.Object)
	if layout == "" || err != nil {
		v.notJoined = cmp.Or(v.notJoined, l.Name)
		return "", err
	}
	return fmt.Sprintf("%x.%s", xxh3.HashString128(layout).Bytes(), strings.TrimPrefix(extension, ".")), nil
}

// findTables notes whether any object becomes a table, since its parts then claim their names.
func (v *inventory) findTables(ctx context.Context, l listed) (err error) {
	if !v.hasTables && v.spec.KeptFormat != "" && len(v.spec.Steps) > 0 {
		reader := v.readers.Get().(*corpus.Reader)
		defer v.readers.Put(reader)
		v.hasTables, err = reader.Flattens(ctx, l.Object)
	}
	return err
}
