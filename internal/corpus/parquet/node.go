package parquet

import (
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding"
	pq "github.com/parquet-go/parquet-go/format"
)

// A node is a column of a copy. It keeps its type and compression, but takes an encoding
// that every reader knows. parquet-go guesses a file's own from a list that also names
// those of its levels, and then cannot write it.
type node struct {
	*parquet.Column
	kind   parquet.Type
	fields []parquet.Field
}

// copyNode consumes the elements that describe a column and those below it.
func copyNode(column *parquet.Column, elements *[]pq.SchemaElement) *node {
	n := &node{Column: column, kind: column.Type()}
	declared := (*elements)[0].LogicalType
	*elements = (*elements)[1:]
	for _, child := range column.Columns() {
		n.fields = append(n.fields, copyNode(child, elements))
	}
	switch {
	case !column.Leaf():
	case leaf{Column: column}.isAllNull():
		// parquet-go writes pages of its own null type that other readers refuse.
		n.kind = annotatedType{parquet.Int32Type, column.Type().LogicalType()}
	case declared.Value != nil && n.kind.LogicalType() == nil:
		n.kind = annotatedType{n.kind, &declared}
	}
	return n
}

func (n *node) Type() parquet.Type { return n.kind }

func (n *node) Fields() []parquet.Field { return n.fields }

func (n *node) Encoding() encoding.Encoding {
	if !n.Leaf() {
		return nil
	}
	was := n.Column.Encoding()
	_, unknown := n.kind.(annotatedType)
	inDictionary := was != nil && (was.Encoding() == pq.PlainDictionary || was.Encoding() == pq.RLEDictionary) //nolint:staticcheck // files still have it
	if inDictionary && !unknown && n.kind.Kind() != parquet.Boolean {
		return &parquet.RLEDictionary
	}
	return &parquet.Plain
}

// An annotatedType is a physical type with a logical one that parquet-go cannot write,
// such as FLOAT16.
type annotatedType struct {
	parquet.Type
	logical *pq.LogicalType
}

func (t annotatedType) LogicalType() *pq.LogicalType { return t.logical }

func (annotatedType) ConvertedType() *deprecated.ConvertedType { return nil }

// alone returns a schema for each leaf below n, in which nothing else is.
func (n *node) alone() (schemas []*node) {
	if n.Leaf() {
		return []*node{n}
	}
	for _, field := range n.fields {
		for _, below := range field.(*node).alone() {
			schemas = append(schemas, &node{Column: n.Column, kind: n.kind, fields: []parquet.Field{below}})
		}
	}
	return schemas
}
