package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// maxListLine bounds a line of --input-list.
const maxListLine = 64 << 10

// readInputList returns the inputs that --input-list names. Each stands below --input-base
// if there is one. Without it, a relative name is below the folder of the list.
func (pl Planner) readInputList(ctx context.Context, book *addresses.Book, spec job.Spec) (names []string, err error) {
	store := pl.Store
	if spec.InputList == "" {
		return nil, nil
	}
	object, err := store.Stat(ctx, spec.InputList)
	if err != nil {
		return nil, fmt.Errorf("--input-list: %w", err)
	}
	if object.Size < 0 {
		return nil, fmt.Errorf("--input-list %s is not a regular file: save it to one first", spec.InputList)
	}
	reader := corpus.NewReader(store, job.Spec{Inputs: []string{object.Name}, InputFormat: "lines", MaxRecord: maxListLine})
	_, err = reader.Read(ctx, corpus.Piece{Object: object}, corpus.Visitor{Document: func(_ int64, record *corpus.Record) error {
		line := strings.TrimSpace(string(record.Text))
		if strings.HasPrefix(line, "#") {
			return nil
		}
		name, err := pl.listedName(book, spec, line)
		if err != nil {
			return fmt.Errorf("--input-list %s: %w", spec.InputList, err)
		}
		names = append(names, name)
		return nil
	}})
	if bad, ok := errors.AsType[*corpus.RecordError](err); ok {
		err = fmt.Errorf("--input-list %s is not a list of names: %w", spec.InputList, bad.Cause)
	}
	if err == nil && names == nil && len(spec.Inputs) == 0 && !spec.Incremental {
		err = fmt.Errorf("--input-list %s names no input", spec.InputList)
	}
	return names, err
}

// splitBase returns --input-base apart from its query. That, such as the signature for a whole
// container, serves each line without its own.
func splitBase(book *addresses.Book, spec job.Spec) (base, query string) {
	base, query = location.CutQuery(book.Address(spec.InputBase))
	if query != "" {
		base = strings.TrimRight(base, "/")
	}
	return base, query
}

func (pl Planner) listedName(book *addresses.Book, spec job.Spec, line string) (string, error) {
	base, query := splitBase(book, spec)
	file := line
	if i := strings.IndexByte(line, '?'); i >= 0 && location.IsWeb(cmp.Or(base, spec.InputList)) {
		file, query = line[:i], line[i:]
	}
	switch {
	case strings.Contains(file, "://"):
	case base != "":
		line = location.Join(base, strings.TrimPrefix(path.Clean("/"+file), "/")) + query
	case !filepath.IsAbs(line):
		line = location.Join(location.Parent(spec.InputList), path.Clean(file)) + query
	}
	name, err := location.Absolute(line)
	name = book.Hide(name)
	if err == nil && spec.Out != "" && pl.belongsTo(spec.Out, name) {
		err = fmt.Errorf("%s is part of the result in %s: choose another --out", name, spec.Out)
	}
	return name, err
}
