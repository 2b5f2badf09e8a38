// Package json reads and rewrites JSON Lines and JSON.
package json

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// Format is JSON Lines, records that follow each other, an array of records, or an
// object around such arrays. A record is an object, or a string among strings.
var Format = &scan.Format{Name: "JSON", Read: read, Split: split, ReadPart: readPart, CheckEdits: checkEdits, Layout: layout}

// A reader is one pass over a JSON file.
type reader struct {
	*scan.Scan
	*scratch
	// ofStrings says that the first record was a string, so all must be.
	ofStrings bool
	// record is the current one. In a copy, it is the end of the row's raw bytes.
	record []byte
	// recordStart is its offset in the stored object, if isStored.
	recordStart int64
	isStored    bool
}

type scratch struct {
	parser parser
	joiner scan.Joiner
}

func newReader(s *scan.Scan) *reader {
	r := &reader{Scan: s, scratch: scan.Scratch[scratch](s)}
	r.parser.want(s)
	return r
}

func read(s *scan.Scan, c scan.Content) error {
	r, in := newReader(s), c.In
	if len(r.parser.fields) > maxFields {
		return scan.Refuse("the flags name %d fields, and the most for JSON is %d: name fewer", len(r.parser.fields), maxFields)
	}
	s.Edit = r.edit
	if bytes.HasPrefix(in.Peek(len(charset.Mark)), []byte(charset.Mark)) {
		if err := s.AtStart(in.Take(len(charset.Mark))); err != nil {
			return err
		}
	}
	if r.isWrapper(in) {
		return (&stream{reader: r, in: in}).readWrapper()
	}
	sample := in.Peek(window.SampleSize)
	r.ofStrings = startsWithString(sample)
	if !r.isLines(sample) {
		return (&stream{reader: r, in: in}).readValues()
	}
	return r.readLines(in, in.LineEnd(s.MaxRecord), math.MaxInt64)
}

func split(s *scan.Scan, c scan.Content, n int64) []int64 {
	sample := c.In.Peek(window.SampleSize)
	// Whether no record has the text field can only be told of a whole file.
	_, hasText := FirstRecord(s, sample)
	if len(s.Paths) >= maxFields || !c.AsStored() || !hasText || !newReader(s).isLines(sample) || c.In.LineEnd(s.MaxRecord) != '\n' {
		return nil
	}
	return scan.EvenBounds(s.Piece.Size, n)
}

// layout lists the fields of the first record of JSON Lines.
func layout(s *scan.Scan, c scan.Content) string {
	r := newReader(s)
	if r.isWrapper(c.In) {
		return ""
	}
	sample := c.In.Peek(window.SampleSize)
	r.ofStrings = startsWithString(sample)
	blank := len(sample) - len(charset.TrimBlank(sample))
	if !r.isLines(sample) {
		return ""
	}
	size, _ := peekValue(c.In, blank, s.MaxRecord)
	var names []string
	r.parser.names = &names
	_ = r.parser.parse(c.In.Unread[blank : blank+size]) // the task that reads it will tell of a fault
	r.parser.names = nil
	for i, name := range names {
		names[i], _, _ = strings.Cut(name, ".")
	}
	slices.Sort(names)
	return fmt.Sprintf("%t %q %q", r.ofStrings, c.In.LineEnd(s.MaxRecord), slices.Compact(names))
}

func readPart(s *scan.Scan) error {
	in, size, err := s.OpenLines()
	if err != nil {
		return err
	}
	return newReader(s).readLines(in, '\n', size)
}

// firstElement returns sample from its first record on, be that in an array or not.
func firstElement(sample []byte) []byte {
	return charset.TrimBlank(bytes.TrimPrefix(charset.TrimBlank(sample), []byte("[")))
}

// startsWithString reports whether the first records are strings. One string before
// objects is a bad record, and so is a line that is an array of them.
func startsWithString(sample []byte) bool {
	first := firstElement(sample)
	if !bytes.HasPrefix(first, []byte(`"`)) {
		return false
	}
	size, _ := frame(first)
	_, nextLine, _ := bytes.Cut(sample, []byte("\n"))
	next := bytes.TrimLeft(first[size:], ", \t\r\n")
	return !bytes.HasPrefix(next, []byte("{")) && !bytes.HasPrefix(nextLine, []byte("{")) && !bytes.HasPrefix(nextLine, []byte(`["`))
}

// FirstRecord reports whether sample starts like JSON objects, and whether one of the
// first of them has a text field.
func FirstRecord(s *scan.Scan, sample []byte) (object, hasText bool) {
	p := &newReader(s).parser
	for sample = firstElement(sample); bytes.HasPrefix(sample, []byte("{")); {
		size, whole := frame(sample)
		err := p.parse(sample[:size])
		cutBySample := !whole && errors.Is(err, errEnds) && size >= window.SampleSize/2
		if err != nil && !cutBySample {
			break
		}
		if p.hasText() {
			return true, true
		}
		object = true
		sample = bytes.TrimLeft(sample[size:], ", \t\r\n")
	}
	return object, false
}

// isLines tells JSON Lines from an array, or objects that span lines.
func (r *reader) isLines(sample []byte) bool {
	sample = charset.TrimBlank(sample)
	size, whole := frame(sample)
	if bytes.HasPrefix(sample, []byte("[")) {
		// One line that is an array, and then more, is a bad record among others.
		return whole && bytes.HasPrefix(charset.TrimBlank(sample[size:]), []byte("{"))
	}
	if r.ofStrings || !bytes.ContainsAny(sample[:size], "\r\n") {
		return true
	}
	err := r.parser.parse(sample[:size])
	return err != nil && (whole || !errors.Is(err, errEnds) || len(sample) < window.SampleSize/2)
}

// readLines reads the lines that start within size bytes.
func (r *reader) readLines(in *window.Window, end byte, size int64) error {
	return r.EachLine(in, end, size, func(line []byte) error {
		r.record = charset.TrimBlank(line)
		r.recordStart, r.isStored = r.StoredOffset(in)
		r.recordStart -= int64(len(r.record))
		return r.Next(line, r.decode)
	})
}

func (r *reader) parse() error {
	if r.ofStrings && !bytes.HasPrefix(r.record, []byte("[")) {
		return r.parser.parseString(r.record)
	}
	return r.parser.parse(r.record)
}

// parseFirst is parse, but also notes the record's fields.
func (r *reader) parseFirst() error {
	r.Names = nil
	r.parser.names = &r.Names
	err := r.parse()
	r.parser.names = nil
	if err == nil {
		r.Layout = pandasLayout(r.Names, r.Paths[r.FirstText].Name)
	}
	return err
}

func (r *reader) decode(record *scan.Record) error {
	var err error
	if r.SawRecord {
		err = r.parse()
	} else {
		err = r.parseFirst()
	}
	if err != nil {
		return err
	}
	if err := r.decodeText(record); err != nil {
		return err
	}
	if id := r.first(scan.IDField); id.kind != 'n' {
		record.ID, record.HasID = id.text, true
	}
	r.decodeOrigin(record)
	for rule := 0; rule < len(record.Keys) && err == nil; rule++ {
		record.Keys[rule], err = r.key(rule)
	}
	return err
}

func (r *reader) key(rule int) (scan.Key, error) {
	switch v := r.first(scan.FirstKey + rule); v.kind {
	case 'n':
		return scan.Key{}, nil
	case '0':
		number, _ := strconv.ParseFloat(string(v.text), 64) // out of range is infinite
		return scan.Key{Value: number, Known: true}, nil
	case '"':
		return r.ParseKey(rule, v.text, false)
	default:
		return scan.Key{}, fmt.Errorf("its %q is %s, not a number or a date", r.KeyField(rule), scan.Quote(v.text))
	}
}

// decodeOrigin sets the site and the title of a record.
func (r *reader) decodeOrigin(record *scan.Record) {
	p := &r.parser
	if compared := p.page[scan.PageCompared]; compared.End > 0 && p.page[scan.PageTokens].End > 0 {
		if first := p.data[compared.Start]; first == 't' || first == 'f' {
			record.SetPage(func(field int) []byte { return plainText(p.data[p.page[field].Start:p.page[field].End]) })
		}
	}
	if r.SiteField >= 0 && p.fields[r.SiteField].present {
		record.HasSite = true
		record.SetSite(r.first(r.SiteField).text)
	}
	if r.TitleField >= 0 && p.fields[r.TitleField].present {
		record.Title, record.HasTitle = r.first(r.TitleField).text, true
	}
}

// plainText returns the content of a value that is a string, nil for null, or else the value as written.
func plainText(raw []byte) []byte {
	switch {
	case len(raw) == 0 || raw[0] == 'n':
		return nil
	case raw[0] != '"':
		return raw
	case bytes.IndexByte(raw, '\\') < 0:
		return raw[1 : len(raw)-1]
	}
	var p parser
	p.start(raw)
	text, _ := p.text() // it was parsed before
	return text
}

// first returns a field's value, which is null and has no text if the record lacks it.
func (r *reader) first(field int) *value {
	values := r.parser.fields[field].values
	if len(values) == 0 || values[0].kind == 'n' {
		return &null
	}
	return &values[0]
}

var null = value{kind: 'n'}

func (r *reader) decodeText(record *scan.Record) error {
	r.joiner.Reset()
	last := &null
	for i := r.FirstText; i < len(r.Paths); i++ {
		f := &r.parser.fields[i]
		if f.present {
			record.HasText = true
			r.SawField(i)
		}
		for j := range f.values {
			switch v := &f.values[j]; v.kind {
			case 'n':
			case '"':
				r.joiner.Add(v.text, max(v.role, r.Roles[i]))
				last = v
			case tooShallow:
				problem := fmt.Sprintf("the string %s stands on the way to %q, and would be left out", scan.Quote(v.text), f.path.Written)
				return &scan.FieldError{Problem: problem, Advice: "name it with another --text-field"}
			default:
				problem := fmt.Sprintf("its %q holds %s, not a string", f.path.Written, scan.Quote(v.text))
				return &scan.FieldError{Problem: problem, Advice: r.adviseWithin(&f.path), Layout: r.Layout}
			}
		}
	}
	record.Text, record.Turns = r.joiner.Text(), r.joiner.Turns()
	if r.isStored && len(last.text) == len(record.Text) {
		record.Quoted = scan.Extent{From: r.recordStart + int64(last.start), Size: int64(last.end - last.start)}
	}
	// Python writes bytes that it could not decode as lone surrogates. What they leave of a
	// text in another script, such as its numbers, is not enough to compare.
	const fewLost = 4
	if r.parser.lost > fewLost {
		lost := bytes.Count(record.Text, []byte("\ufffd"))
		record.Incomparable = lost > fewLost && 4*lost > utf8.RuneCount(record.Text)
	}
	return nil
}

// adviseWithin names the field that is likely to hold the text of an object in the current record.
func (r *reader) adviseWithin(path *scan.Path) string {
	var names []string
	r.parser.names = &names
	_ = r.parse() // it succeeded before
	r.parser.names = nil
	for _, inner := range []string{".content", ".value", ".text"} {
		if slices.Contains(names, path.Name+inner) {
			return "add or use --text-field " + path.Written + inner
		}
	}
	return ""
}

// pandasLayout recognises a table that is stored as one object, by that object's fields.
func pandasLayout(names []string, text string) string {
	isChat := slices.Contains(names, text+".content") || slices.Contains(names, text+".value")
	var byColumn, byRow int
	for _, name := range names {
		outer, inner, _ := strings.Cut(name, ".")
		if outer == text && inner != "" && !isChat || inner != "" && strings.Trim(inner, "0123456789") == "" {
			byColumn++
		}
		if inner == text || inner != "" && strings.Trim(outer, "0123456789") == "" {
			byRow++
		}
	}
	const advice = `If this is a table that pandas wrote with orient=%q, write it again with orient="records"`
	switch {
	case slices.Contains(names, "columns") && slices.Contains(names, "data"):
		return fmt.Sprintf(advice, "split")
	case byColumn > 1:
		return fmt.Sprintf(advice, "columns")
	case byRow > 1:
		return fmt.Sprintf(advice, "index")
	}
	return ""
}
