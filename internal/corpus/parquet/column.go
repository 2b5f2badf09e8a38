package parquet

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// A leaf is a column that holds values.
type leaf struct {
	*parquet.Column
	// name is the dotted path as in JSON, without the levels that only make up a list.
	name string
	// lists has the length of the name of each list around the values.
	lists []int
}

// leavesOf returns the leaves below a column, in the file's order.
func leavesOf(column *parquet.Column, name string, outerLists []int) (leaves []leaf) {
	for _, child := range column.Columns() {
		path, lists := strings.TrimPrefix(name+"."+child.Name(), "."), slices.Clip(outerLists)
		if isListLevel(column, child) {
			path = name
			// Older writers put the element's own fields right into the repeated group.
			ownFields := len(child.Columns()) != 1 || child.Name() == "array" || strings.HasSuffix(child.Name(), "_tuple")
			if !ownFields {
				child, lists = child.Columns()[0], append(lists, len(path))
			}
		}
		if child.Repeated() {
			lists = append(lists, len(path))
		}
		if child.Leaf() {
			leaves = append(leaves, leaf{child, path, lists})
		} else {
			leaves = append(leaves, leavesOf(child, path, lists)...)
		}
	}
	return leaves
}

func isListLevel(parent, child *parquet.Column) bool {
	_, annotated := leaf{Column: parent}.logicalType().(*pq.ListType)
	return child.Repeated() && len(parent.Columns()) == 1 && annotated
}

func (l leaf) logicalType() pq.LogicalTypeValue {
	if logical := l.Type().LogicalType(); logical != nil {
		return logical.Value
	}
	return nil
}

func (l leaf) isList() bool { return l.MaxRepetitionLevel() > 0 }

func (l leaf) isAllNull() bool {
	_, is := l.logicalType().(*pq.NullType)
	return is
}

func (l leaf) describe() scan.Column {
	kind := l.Type().Kind()
	return scan.Column{
		Name: l.name, Lists: l.lists, Type: l.Type().String(),
		IsText: kind == parquet.ByteArray || l.isAllNull(), IsBool: kind == parquet.Boolean,
	}
}

// A cursor steps through the rows of a column chunk.
type cursor struct {
	// row holds the values of the current row, which last until the next advance.
	row []parquet.Value
	// described follows row, once it was asked for.
	described []scan.Value

	repeated bool
	pages    parquet.Pages
	page     parquet.Page
	values   parquet.ValueReader
	buffer   [64]parquet.Value
	unread   []parquet.Value
}

var errFewerRows = errors.New("a column has fewer rows than its footer says")

// describe returns the places of the row's values.
func (c *cursor) describe() []scan.Value {
	if len(c.described) > 0 {
		return c.described
	}
	var at scan.Position
	for _, v := range c.row {
		// A value's repetition level is the depth of the list in which it starts an element.
		if level := v.RepetitionLevel(); level > 0 && level <= len(at) {
			at[level-1]++
			clear(at[level:])
		}
		c.described = append(c.described, scan.Value{At: at, Null: v.IsNull()})
	}
	return c.described
}

func (c *cursor) advance() error {
	c.described = c.described[:0]
	if err := c.fill(); err != nil {
		return err
	}
	if !c.repeated {
		c.row, c.unread = c.unread[:1], c.unread[1:]
		return nil
	}
	// The next value tells whether the row goes on, and may be on another page.
	for c.row = c.row[:0]; len(c.row) == 0 || c.unread[0].RepetitionLevel() > 0; {
		c.row = append(c.row, c.unread[0].Clone())
		c.unread = c.unread[1:]
		err := c.fill()
		if errors.Is(err, errFewerRows) {
			break
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *cursor) fill() error {
	for len(c.unread) == 0 {
		if c.values != nil {
			n, err := c.values.ReadValues(c.buffer[:])
			c.unread = c.buffer[:n]
			if n > 0 {
				break
			}
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
		}
		parquet.Release(c.page)
		c.page, c.values = nil, nil
		next, err := c.pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return errFewerRows
		}
		if err != nil {
			return err
		}
		c.page, c.values = next, next.Values()
	}
	return nil
}

func (c *cursor) close() {
	parquet.Release(c.page)
	_ = c.pages.Close() // frees buffers, and cannot fail
	*c = cursor{}
}
