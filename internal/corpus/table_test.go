package corpus_test

import (
	"encoding/csv"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/minwise/minwise/job"
)

func TestTablesAsPeopleSaveThem(t *testing.T) {
	clean := "id,text\n1,café\n2,\"a, \"\"b\"\"; c\"\n3,5\" disk\n"
	semicolons := "id;text\n1;café\n2;\"a, \"\"b\"\"; c\"\n3;5\" disk\n"
	for name, content := range map[string]string{
		"clean.csv": clean, "misnamed.tsv": clean, "export.txt": clean, "part-0": clean,
		"marked.csv":     "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"cr.csv":         strings.ReplaceAll(clean, "\n", "\r"),
		"unended.csv":    strings.TrimSpace(clean),
		"semicolons.csv": semicolons, "sep.csv": "sep=;\n" + semicolons,
		"utf16.tsv":  encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "id\ttext\r\n1\tcafé\r\n2\ta, \"b\"; c\r\n3\t5\" disk\r\n"),
		"header.csv": strings.Replace(clean, "id,text", " ID , \"Text\" ", 1),
		"title.csv":  "Crawl of May, by site,\nText,\n,\n\n" + clean,
		"empty.csv":  strings.ReplaceAll(clean, "\n", ",,\n,,,\n\n"),
		"joined.csv": strings.Replace(clean, "3,", "id,text\n3,", 1),
	} {
		f := save(t, name, content, job.Spec{})
		f.want("1|café", `2|a, "b"; c`, `3|5" disk`)
		f.checkCopyAndSplit()
		if _, data := f.copy(func(int64) bool { return true }); string(data) != content {
			t.Errorf("%s was copied as %q", name, data)
		}
	}
	save(t, "one.csv", "text\nfirst; second\n\"\"\ntext\n", job.Spec{}).want("|first; second", "|", "|text")
	save(t, "raw.tsv", "text\tid\n\"Hi\" she said\t1\n\"open\t2\n", job.Spec{}).want(`1|"Hi" she said`, `2|"open`)
	long := strings.Repeat("line\n", 200000)
	save(t, "long.csv", "text\n\""+long+"\"\nnext", job.Spec{}).want("|"+long, "|next")
}

func TestBadTables(t *testing.T) {
	save(t, "a.csv", "url,body\nu,x\n", job.Spec{}).wantError(`"url", "body"`, "--text-field")
	save(t, "a.csv", "Text,TEXT\na,b\n", job.Spec{}).wantError("both named")
	save(t, "a.csv", "id,text\n1,a\n2,\"open\n3,c\n", job.Spec{}).wantError("after record 1", "never closed")
	save(t, "a.csv", "id,text\n1,a,b\n2\n3,\"a\"b\n4,d\n", skip).want("!3 cells and the header has 2", "!1 cells", "!follows the quote", "4|d")
}

func TestKeepValues(t *testing.T) {
	const march4 = "1.7095104e+09"
	for want, spellings := range map[string][]string{
		"1234.5":          {"1234.5", "1,234.5", "1.234,5", "1234,5", "1 234,50", "1'234.5", "$1,234.50", "1.234,50 €", "+1.2345E3", "１２３４.５"},
		"-12":             {"-12", "−12", "(12)", "12-", "-$12"},
		"1.234567e+06":    {"1,234,567", "1.234.567", "12,34,567"},
		"0.5":             {".5", "0,500", "50%"},
		"1.234":           {"1.234"},
		march4:            {"2024-03-04", "2024/3/4", "04.03.2024", "4.3.24", "4 March 2024", "Mar 4, 2024", "March 4th, 2024", "04-Mar-24", "2024年3月4日", "Monday, March 4, 2024"},
		"1.7095608e+09":   {"2024-03-04T14:00:00Z", "2024-03-04 15:00:00+01", "2024-03-04 14:00", "Mon, 04 Mar 2024 14:00:00 GMT", "Mar 4, 2024 2:00 pm", "2024-03-04T14:00:00.000", "20240304T140000Z"},
		"1.7113248e+09":   {"25/03/2024", "3/25/2024", "3/25/24"},
		"none":            {"", "N/A", "null"},
		"--date-order":    {"03/04/2024", "3-4-24"},
		"--decimal":       {"1,234"},
		"neither a numbe": {"soon", "1,23,4", "2024-13-45", "4 March 2024 10:00 EST", "0x10", "--1"},
	} {
		for _, spelling := range spellings {
			rows, err := save(t, "a.csv", fmt.Sprintf("text,k\nx,\"%s\"\n", spelling), job.Spec{Keep: "max:k"}).read()
			if got := fmt.Sprint(rows); got != "[|x|"+want+"]" && (want != "none" || got != "[|x]") && (err == nil || !strings.Contains(err.Error(), want)) {
				t.Errorf("%q: got %s and %v, want %s", spelling, got, err, want)
			}
		}
	}
	table := "text;k\nx;1.234\ny;03/04/2024\n"
	save(t, "a.csv", table, job.Spec{Keep: "min:k"}).wantError("--decimal")
	save(t, "a.csv", table, job.Spec{Keep: "min:k", Decimal: "comma", DateOrder: "mdy"}).want("|x|1234", "|y|"+march4)
}

func FuzzTableEqualsEncodingCSV(f *testing.F) {
	f.Add("a, \"b\"\nc", "\"", uint8(0))
	f.Add("", " x;\t", uint8(1))
	f.Fuzz(func(t *testing.T, a, b string, delimiter uint8) {
		if !utf8.ValidString(a+b) || strings.ContainsAny(a+b, "\x00") {
			return
		}
		var content strings.Builder
		w := csv.NewWriter(&content)
		w.Comma = []rune(",;\t|")[delimiter%4]
		must(t, w.WriteAll([][]string{{"id", "text", "other"}, {"1", a, b}, {"2", b, a}}))
		save(t, "a.csv", content.String(), job.Spec{InputFormat: "csv"}).want("1|"+a, "2|"+b)
	})
}
