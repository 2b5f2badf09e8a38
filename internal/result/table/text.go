package table

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"
)

// appendPlain appends a value that is neither null nor text.
func (c Column) appendPlain(dst []byte) []byte {
	switch {
	case c.number != nil:
		return strconv.AppendInt(dst, *c.number, 10)
	case c.truth != nil:
		return strconv.AppendBool(dst, *c.truth)
	case *c.real == 1:
		return append(dst, "1.0"...) // so that readers which guess types see a float
	}
	return strconv.AppendFloat(dst, *c.real, 'f', -1, 64)
}

func (c Column) parsePlain(text string) (err error) {
	switch {
	case c.number != nil:
		*c.number, err = strconv.ParseInt(text, 10, 64)
	case c.truth != nil:
		*c.truth, err = strconv.ParseBool(text)
	default:
		*c.real, err = strconv.ParseFloat(text, 64)
	}
	return err
}

type jsonWriter struct {
	to      io.Writer
	columns []Column
	line    []byte
}

func (w *jsonWriter) Write() error {
	line := w.line[:0]
	line = append(line, '{')
	for _, c := range w.columns {
		line = append(append(append(line, '"'), c.name...), '"', ':')
		switch {
		case c.isNull():
			line = append(line, "null"...)
		case c.text == nil:
			line = c.appendPlain(line)
		case !bytes.ContainsFunc(*c.text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }):
			line = append(append(append(line, '"'), *c.text...), '"')
		default:
			quoted, err := json.Marshal(string(c.utf8Text()))
			if err != nil {
				return err
			}
			line = append(line, quoted...)
		}
		line = append(line, ',')
	}
	line = append(line[:len(line)-1], '}', '\n')
	w.line = line
	_, err := w.to.Write(w.line)
	return err
}

func (*jsonWriter) Close() error { return nil }

func readJSON(in io.Reader, columns []Column, visit func() error) error {
	rows := json.NewDecoder(in)
	rows.UseNumber()
	for row := map[string]any{}; ; clear(row) {
		err := rows.Decode(&row)
		if errors.Is(err, io.EOF) {
			return nil
		}
		for _, c := range columns {
			_, present := row[c.name]
			switch {
			case err != nil:
			case !present && c.valid == nil:
				err = fmt.Errorf("it has no column %s", c.name)
			case !c.setValid(row[c.name] != nil):
			case c.text != nil:
				*c.text = append((*c.text)[:0], row[c.name].(string)...)
			case c.truth != nil:
				*c.truth = row[c.name].(bool)
			default:
				err = c.parsePlain(row[c.name].(json.Number).String())
			}
		}
		if err == nil {
			err = visit()
		}
		if err != nil {
			return err
		}
	}
}

type csvWriter struct {
	file    *csv.Writer
	columns []Column
	cells   []string
}

func newCSVWriter(to io.Writer, columns []Column) (Writer, error) {
	w := &csvWriter{file: csv.NewWriter(to), columns: columns}
	for _, c := range columns {
		w.cells = append(w.cells, c.name)
	}
	return w, w.file.Write(w.cells)
}

// defuse puts an apostrophe before text that a spreadsheet would run as a formula,
// and before a leading apostrophe, so that removing one always undoes it.
func defuse(text string) string {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(text, " \u00a0\u3000\ufeff"))
	if strings.ContainsRune("=+-@\t\r\n'＝＋－＠", first) {
		return "'" + text
	}
	return text
}

func (w *csvWriter) Write() error {
	for i, c := range w.columns {
		switch {
		case c.isNull():
			w.cells[i] = ""
		case c.text != nil:
			w.cells[i] = defuse(string(c.utf8Text()))
		default:
			w.cells[i] = string(c.appendPlain(nil))
		}
	}
	return w.file.Write(w.cells)
}

func (w *csvWriter) Close() error {
	w.file.Flush()
	return w.file.Error()
}

func readCSV(in io.Reader, columns []Column, visit func() error) error {
	rows := csv.NewReader(in)
	rows.ReuseRecord = true
	names, err := rows.Read()
	if err != nil {
		return err
	}
	places, err := findColumns(columns, names)
	if err != nil {
		return err
	}
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		for i := 0; i < len(columns) && err == nil; i++ {
			switch c := columns[i]; {
			case !c.setValid(places[i] >= 0 && cells[places[i]] != ""):
			case c.text != nil:
				*c.text = append((*c.text)[:0], strings.TrimPrefix(cells[places[i]], "'")...)
			default:
				err = c.parsePlain(cells[places[i]])
			}
		}
		if err == nil {
			err = visit()
		}
		if err != nil {
			return err
		}
	}
}
