package scan

import (
	"fmt"
	"slices"
	"strings"
)

// A Column describes a column of a table, or a leaf below one that is nested.
type Column struct {
	// Name is the dotted path as in JSON.
	Name string
	// Lists has, for each list around the values from the outermost, the length of its name.
	Lists []int
	// Type names the values' type in messages.
	Type           string
	IsText, IsBool bool
}

// maxLists is the depth of lists to which a Position goes.
const maxLists = 4

// A Position has a value's index in each list around it.
type Position [maxLists]int32

// A Value is one of those that a column has in a row.
type Value struct {
	At   Position
	Null bool
}

// A Row is the current row of a table. What it returns lasts until the next row.
type Row interface {
	// Values returns a column's values in order. An empty list has one null.
	Values(column int) []Value
	// Text returns a value that is not null, as an id would show it.
	Text(column, value int) []byte
	// Key returns a value that is not null as that of the given --keep rule.
	Key(column, value, rule int) (Key, error)
}

// A Table places the job's fields among the columns of a file, and makes records of its rows.
type Table struct {
	scan *Scan
	// fields follows Options.Paths.
	fields []placedField
	// page has the columns of a table of pages that minwise wrote, or is nil.
	page   []int
	joiner Joiner
	id     []byte
}

type placedField struct {
	// column is -1 if the table lacks the field.
	column  int
	filters []filter
	// role has the speaker of each element of a chat. Its column is -1 outside one.
	role sibling
}

// A sibling is another field of the elements of a list.
type sibling struct {
	column int
	// depth counts the lists down to that one.
	depth int
}

type filter struct {
	Selector
	sibling
}

// NewTable places the job's fields. Only one text column must be there.
func (s *Scan) NewTable(columns []Column) (*Table, error) {
	s.Names = make([]string, len(columns))
	for i, c := range columns {
		s.Names[i] = c.Name
	}
	t := &Table{scan: s, fields: make([]placedField, len(s.Paths)), page: pageColumns(columns)}
	hasText := false
	for i := range s.Paths {
		f, err := s.place(columns, &s.Paths[i])
		switch {
		case err != nil:
			return nil, err
		case f.column < 0 && i >= s.FirstText:
			err = s.checkAbsent(s.Paths[i].Name)
		case f.column < 0:
		case i >= s.FirstText:
			s.SawField(i)
			hasText = true
			if c := columns[f.column]; !c.IsText {
				err = WrongType(c.Name, c.Type)
			}
		case i != IDField && len(f.filters) < len(columns[f.column].Lists):
			err = WrongType(columns[f.column].Name, "a list")
		}
		if err != nil {
			return nil, err
		}
		t.fields[i] = f
	}
	if !hasText {
		return nil, s.NoText()
	}
	return t, nil
}

func (s *Scan) place(columns []Column, path *Path) (f placedField, err error) {
	f.column, err = findColumn(s.Names, path.Written)
	var selectors []Selector
	if f.column < 0 && err == nil {
		selectors = path.Selectors
		f.column, err = findColumn(s.Names, path.Name)
	}
	if f.column < 0 {
		return f, err
	}
	c := columns[f.column]
	for _, selector := range selectors {
		depth := slices.Index(c.Lists[:min(len(c.Lists), maxLists)], selector.At) + 1
		if depth == 0 {
			return f, WrongType(path.Name[:selector.At], "not a list")
		}
		by := sibling{f.column, depth}
		if selector.Field != "" {
			wanted := path.Name[:selector.At] + "." + selector.Field
			by.column, _ = findColumn(s.Names, wanted)
			if by.column < 0 {
				return f, &FieldError{
					Problem: fmt.Sprintf("%q chooses by the field %q, which is not there (the fields are %s)", path.Written, wanted, quoteAll(s.Names, ", ")),
					Advice:  "name another between the brackets",
				}
			}
		}
		f.filters = append(f.filters, filter{selector, by})
	}
	f.role = findRole(columns, c)
	return f, nil
}

// findRole looks for a speaker in the elements of the lists around a column, from the innermost.
func findRole(columns []Column, of Column) sibling {
	for depth := min(len(of.Lists), maxLists); depth > 0; depth-- {
		prefix := of.Name[:of.Lists[depth-1]] + "."
		column := slices.IndexFunc(columns, func(c Column) bool {
			name, within := strings.CutPrefix(c.Name, prefix)
			return within && IsRoleField(name) && c.IsText && len(c.Lists) == depth
		})
		if column >= 0 {
			return sibling{column, depth}
		}
	}
	return sibling{column: -1}
}

// checkAbsent fails if a text field is there in another shape. To leave it out would compare
// records by the rest alone.
func (s *Scan) checkAbsent(wanted string) error {
	texts := s.Paths[s.FirstText:]
	inside := func(name string) bool { return strings.HasPrefix(name, wanted+".") }
	if slices.ContainsFunc(s.Names, inside) && !slices.ContainsFunc(texts, func(p Path) bool { return inside(p.Name) }) {
		return WrongType(wanted, "made of other fields")
	}
	for _, name := range s.Names {
		if strings.HasPrefix(wanted, name+".") && !slices.ContainsFunc(texts, func(p Path) bool { return p.Name == name }) {
			return WrongType(name, "not made of other fields")
		}
	}
	return nil
}

func pageColumns(columns []Column) []int {
	page := slices.Repeat([]int{-1}, PageFields)
	for i, c := range columns {
		if field := PageField(c.Name); field >= 0 && c.Lists == nil {
			page[field] = i
		}
	}
	if page[PageTokens] < 0 || page[PageCompared] < 0 || !columns[page[PageCompared]].IsBool {
		return nil
	}
	page[PageTokens] = -1 // it need not be read
	return page
}

// Columns returns those that Decode reads, in rising order.
func (t *Table) Columns() []int {
	columns := slices.Clone(t.page)
	for _, f := range t.fields {
		columns = append(columns, f.column)
		if f.column >= 0 {
			columns = append(columns, f.role.column)
		}
		for _, by := range f.filters {
			columns = append(columns, by.column)
		}
	}
	slices.Sort(columns)
	return slices.DeleteFunc(slices.Compact(columns), func(column int) bool { return column < 0 })
}

// TextColumns returns those that hold the text fields.
func (t *Table) TextColumns() (columns []int) {
	for _, f := range t.fields[t.scan.FirstText:] {
		if f.column >= 0 {
			columns = append(columns, f.column)
		}
	}
	return columns
}

// text returns the sibling's value in the element that holds a position.
func (s sibling) text(row Row, at *Position) (text []byte, known bool) {
	values := row.Values(s.column)
	i, found := slices.BinarySearchFunc(values, at, func(v Value, at *Position) int { return slices.Compare(v.At[:s.depth], at[:s.depth]) })
	if !found || values[i].Null {
		return nil, false
	}
	return row.Text(s.column, i), true
}

// length returns that of the list that holds a position.
func (s sibling) length(row Row, at *Position) int {
	values := row.Values(s.column)
	end, _ := slices.BinarySearchFunc(values, at, func(v Value, at *Position) int {
		return 2*slices.Compare(v.At[:s.depth-1], at[:s.depth-1]) - 1 // never 0, to land after the list
	})
	return int(values[end-1].At[s.depth-1]) + 1
}

func (f *placedField) chooses(row Row, v *Value) bool {
	for i := range f.filters {
		by := &f.filters[i]
		if by.Field == "" && !by.ChoosesIndex(int(v.At[by.depth-1]), by.length(row, &v.At)) {
			return false
		}
		if by.Field != "" && !by.ChoosesValue(by.text(row, &v.At)) {
			return false
		}
	}
	return !v.Null
}

// first returns the first value of a field, or -1.
func (f *placedField) first(row Row) int {
	if f.column < 0 {
		return -1
	}
	return slices.IndexFunc(row.Values(f.column), func(v Value) bool { return f.chooses(row, &v) })
}

func (f *placedField) firstText(row Row) []byte {
	if i := f.first(row); i >= 0 {
		return row.Text(f.column, i)
	}
	return nil
}

// eachText visits the strings of a row in the order in which they are joined. A string is part of
// the text once, however many of the fields name it.
func (t *Table) eachText(row Row, visit func(field, value int, at *Position)) {
	for field := t.scan.FirstText; field < len(t.fields); field++ {
		f := &t.fields[field]
		if f.column < 0 {
			continue
		}
		values := row.Values(f.column)
		for i := range values {
			takes := func(other placedField) bool { return other.column == f.column && other.chooses(row, &values[i]) }
			if f.chooses(row, &values[i]) && !slices.ContainsFunc(t.fields[t.scan.FirstText:field], takes) {
				visit(field, i, &values[i].At)
			}
		}
	}
}

// Decode fills a record from the current row.
func (t *Table) Decode(row Row, r *Record) (err error) {
	s := t.scan
	t.joiner.Reset()
	t.eachText(row, func(field, value int, at *Position) {
		f, role := &t.fields[field], s.Roles[field]
		if f.role.column >= 0 {
			if speaker, known := f.role.text(row, at); known {
				role = max(role, RoleOf(speaker))
			}
		}
		t.joiner.Add(row.Text(f.column, value), role)
	})
	r.Text, r.Turns, r.HasText = t.joiner.Text(), t.joiner.Turns(), true
	t.decodeID(row, r)
	if t.page != nil {
		r.SetPage(func(field int) []byte { return (&placedField{column: t.page[field]}).firstText(row) })
	}
	if s.SiteField >= 0 && t.fields[s.SiteField].column >= 0 {
		r.HasSite = true
		r.SetSite(t.fields[s.SiteField].firstText(row))
	}
	if s.TitleField >= 0 && t.fields[s.TitleField].column >= 0 {
		r.Title, r.HasTitle = t.fields[s.TitleField].firstText(row), true
	}
	for rule := 0; rule < len(r.Keys) && err == nil; rule++ {
		f := &t.fields[FirstKey+rule]
		if i := f.first(row); i >= 0 {
			r.Keys[rule], err = row.Key(f.column, i, rule)
		}
	}
	return err
}

// decodeID joins the values of an id that is a list.
func (t *Table) decodeID(row Row, r *Record) {
	f := &t.fields[IDField]
	if f.column < 0 {
		return
	}
	t.id = t.id[:0]
	values := row.Values(f.column)
	for i := range values {
		if f.chooses(row, &values[i]) {
			t.id = append(t.id, row.Text(f.column, i)...)
			r.ID, r.HasID = t.id, true
		}
	}
}

// EachCut visits the strings of the current row that cuts touch, with the cuts within each.
func (t *Table) EachCut(row Row, cuts []Span, visit func(column, value int, within []Span)) {
	if len(cuts) == 0 {
		return
	}
	cutter := Cutter{Cuts: cuts}
	t.eachText(row, func(field, value int, _ *Position) {
		column := t.fields[field].column
		if within := cutter.Next(len(row.Text(column, value))); within != nil {
			visit(column, value, within)
		}
	})
}
