package cli

import (
	"github.com/spf13/cobra"

	"github.com/minwise/minwise/job"
)

// addReadingFlags adds the flags that say how input is read.
func addReadingFlags(command *cobra.Command, s *job.Spec) {
	f := command.Flags()
	f.StringArrayVar(&s.Include, "include", nil, "read the files that match this `glob`; repeatable")
	f.StringVar(&s.TextField, "text-field", "text", "field that holds the text; dots reach nested ones")
	f.StringVar(&s.IDField, "id-field", "id", "field that holds the id; without it the id is source:row")
	f.StringVar(&s.InputFormat, "input-format", "", "jsonl, json, parquet, arrow, csv, tsv, warc, html or text (default detected)")
	f.StringVar(&s.Encoding, "encoding", "", "of files that are not Unicode, such as windows-1252 or gbk")
	f.StringVar(&s.DateOrder, "date-order", "", "dmy or mdy, for a --keep field with dates like 01/02/2026")
	f.StringVar(&s.Decimal, "decimal", "", "point or comma, for a --keep field with numbers like 1,234")
	f.StringVar(&s.OnError, "on-error", job.OnErrorFail, "fail, or skip to list bad records in rejects/ and go on")
	s.MaxRecord = 64 << 20
	f.Var(sizeFlag{&s.MaxRecord}, "max-record", "largest record to read")

	complete(command, "on-error", "fail skip")
	complete(command, "input-format", "jsonl json parquet arrow csv tsv warc html text")
}
