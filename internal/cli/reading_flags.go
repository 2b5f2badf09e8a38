package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/job"
)

// A textFieldFlag keeps one field in Spec.TextField, and several in Spec.TextFields.
type textFieldFlag struct {
	spec   *job.Spec
	fields []string
}

func (f *textFieldFlag) Set(field string) error {
	f.fields = append(f.fields, field)
	if len(f.fields) == 1 {
		f.spec.TextField = field
	} else {
		f.spec.TextField, f.spec.TextFields = "", f.fields
	}
	return nil
}

func (f *textFieldFlag) String() string { return cmp.Or(f.spec.TextField, strings.Join(f.fields, ",")) }

func (*textFieldFlag) Type() string { return "stringArray" }

// addReadingFlags adds the flags that say how input is read.
func addReadingFlags(command *cobra.Command, s *job.Spec) {
	f := command.Flags()
	f.StringVar(&s.InputList, "input-list", "", "`file` that names more inputs, one on each line; it may be compressed")
	f.StringVar(&s.InputBase, "input-base", "", "`folder` or address to put before each line of --input-list")
	f.StringArrayVar(&s.Include, "include", nil, "read the files that match this `glob`; repeatable")
	s.TextField = "text"
	f.Var(&textFieldFlag{spec: s}, "text-field", "`field` that holds the text; dots reach into objects and lists; repeat it to join several")
	f.StringVar(&s.IDField, "id-field", "id", "field that holds the id; without it the id is source:row")
	f.StringVar(&s.InputFormat, "input-format", "", "jsonl, json, parquet, arrow, csv, tsv, warc, wet, html, text or lines (default detected)")
	f.BoolVar(&s.NoHeader, "no-header", false, "tables have no header: their columns are named 1, 2, 3 and so on")
	f.StringVar(&s.HTML, "html", "", "main, to compare a page's own content, or all for its whole text (default main)")
	f.StringVar(&s.Encoding, "encoding", "", "of files that are not Unicode, such as windows-1252 or gbk")
	f.StringVar(&s.DateOrder, "date-order", "", "dmy or mdy, for a --keep field with dates like 01/02/2026")
	f.StringVar(&s.Decimal, "decimal", "", "point or comma, for a --keep field with numbers like 1,234")
	f.StringVar(&s.OnError, "on-error", job.OnErrorFail, "fail, or skip to list bad records in rejects/ and go on")
	s.MaxRecord = 64 << 20
	f.Var(sizeFlag{&s.MaxRecord}, "max-record", "largest record to read")

	complete(command, "on-error", "fail skip")
	complete(command, "input-format", "jsonl json parquet arrow csv tsv warc wet html text lines")
	complete(command, "html", "main all")
}
