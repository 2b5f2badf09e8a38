package dataset

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/storage"
)

// readCheckpoint returns the actions of a Delta checkpoint in Parquet, as far as they matter here.
func readCheckpoint(ctx context.Context, store storage.Store, object storage.Object) (actions []deltaAction, err error) {
	source := scan.NewSource(ctx, store, object)
	err = scan.Protect("checkpoint", func() error {
		file, err := parquet.OpenFile(source, object.Size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(1<<20))
		if err != nil {
			return err
		}
		if file.Root().Column("add") == nil && file.Root().Column("sidecar") == nil {
			return errDamagedLog
		}
		c := &checkpoint{file: file}
		actions = c.actions()
		return c.err
	})
	if failure := source.Close(); failure != nil {
		return nil, failure
	}
	if err != nil {
		return nil, errDamagedLog
	}
	return actions, nil
}

// A checkpoint has a row for each action, and a group of columns for each kind of action.
type checkpoint struct {
	file *parquet.File
	err  error
}

func (c *checkpoint) actions() (actions []deltaAction) {
	vectors := c.column("add", "deletionVector", "storageType")
	for row, name := range c.column("add", "path") {
		if name == "" {
			continue
		}
		added := &deltaFile{Path: name}
		if row < len(vectors) && vectors[row] != "" {
			added.DeletionVector = &struct{}{}
		}
		actions = append(actions, deltaAction{Add: added})
	}
	for _, name := range c.values("sidecar", "path") {
		actions = append(actions, deltaAction{Sidecar: &deltaFile{Path: name}})
	}
	for _, version := range c.values("protocol", "minReaderVersion") {
		actions = append(actions, deltaAction{Protocol: &deltaProtocol{int(number(version)), c.values("protocol", "readerFeatures")}})
	}
	if at := slices.Index(c.column("metaData", "configuration", "key"), columnMappingMode); at >= 0 {
		mode := c.column("metaData", "configuration", "value")[at]
		actions = append(actions, deltaAction{MetaData: &deltaMetadata{map[string]string{columnMappingMode: mode}}})
	}
	return actions
}

// values is column without the nulls.
func (c *checkpoint) values(path ...string) []string {
	return slices.DeleteFunc(c.column(path...), func(value string) bool { return value == "" })
}

// column returns the values of the first leaf whose path has these names, with "" for null.
// Writers differ in what they call the levels of lists and maps.
func (c *checkpoint) column(path ...string) (values []string) {
	index := slices.IndexFunc(c.file.Schema().Columns(), func(leaf []string) bool {
		return len(leaf) >= len(path) && slices.Equal(leaf[:2], path[:2]) && (len(path) == 2 || leaf[len(leaf)-1] == path[2])
	})
	if index < 0 {
		return nil
	}
	for _, group := range c.file.RowGroups() {
		reader := parquet.NewColumnChunkValueReader(group.ColumnChunks()[index])
		var buffer [256]parquet.Value
		var err error
		for n := 0; err == nil; {
			n, err = reader.ReadValues(buffer[:])
			for _, v := range buffer[:n] {
				values = append(values, textOf(v))
			}
		}
		_ = reader.Close() // frees buffers, and cannot fail
		if !errors.Is(err, io.EOF) {
			c.err = err
		}
	}
	return values
}

func textOf(v parquet.Value) string {
	if v.IsNull() {
		return ""
	}
	return v.String()
}
