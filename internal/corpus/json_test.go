package corpus_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestJSONAsPeopleSaveIt(t *testing.T) {
	a, b, c := `{"id":"a","text":"café"}`, `{"id":"b","text":"[two], {\"2\"}\\"}`, `{"id":"c","text":"three"}`
	clean := a + "\n" + b + "\n" + c + "\n"
	for name, content := range map[string]string{
		"clean.jsonl": clean, "lines.json": clean, "lines.txt": clean, "lines.csv": clean,
		"no-final-newline.jsonl": strings.TrimSpace(clean),
		"blank.jsonl":            "\n" + a + "\n \t\n\n" + b + "\n" + c + "\n\n\x1a",
		"crlf.jsonl":             strings.ReplaceAll(clean, "\n", "\r\n"),
		"cr.jsonl":               strings.ReplaceAll(clean, "\n", "\r"),
		"marks.jsonl":            "\ufeff" + a + "\n\ufeff" + b + "\n" + c,
		"array.json":             "[" + a + "," + b + "," + c + "]",
		"pretty.json":            "\ufeff[\r\n  " + strings.ReplaceAll(a+",\n"+b+",\n"+c, `,"text"`, ",\r\n  \"text\"") + "\r\n]\r\n",
		"spread.json":            strings.ReplaceAll(clean, `{"id"`, "{\n \"id\""),
		"case.jsonl":             strings.NewReplacer(`"id"`, `"ID"`, `"text"`, `" Text"`).Replace(clean),
		"utf16le.jsonl":          encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		"utf16be.jsonl":          encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"unmarked16.jsonl":       encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"cp1252.jsonl":           encode(t, charmap.Windows1252, clean),
	} {
		f := save(t, name, content, job.Spec{Encoding: "cp1252"})
		f.want("a|café", `b|[two], {"2"}\`, "c|three")
		f.checkCopyAndSplit()
		if _, data := f.copy(func(int64) bool { return true }); string(data) != content {
			t.Errorf("%s was copied as %q", name, data)
		}
	}
	// The second byte of 表 is a backslash.
	save(t, "sjis.jsonl", encode(t, japanese.ShiftJIS, `{"text":"表"}`), job.Spec{Encoding: "cp932"}).want("|表")
}

func TestJSONGivesTheRightText(t *testing.T) {
	for line, want := range map[string]string{
		`{"text":"\u0041\u00e9\n\/\ud83d\ude42"}`:                        "|Aé\n/🙂",
		`{"text":"a\ud83db\ude42\ud83d\u0041"}`:                          "|a\ufffdb\ufffd\ufffdA",
		`{"score":NaN,"low":-Infinity,"text":"x","id":NaN}`:              "|x",
		`{"meta":{"text":"no","id":1},"text":"yes","l":[{"text":"no"}]}`: "|yes",
		`{"text":"yes","Text":"no","te\u0078t":"last","id":-1.5e3}`:      "-1.5e3|last",
	} {
		save(t, "a.jsonl", line, job.Spec{}).want(want)
	}
	nested := job.Spec{TextField: "page.body", IDField: "page.meta.url", Keep: "max:page.body"}
	save(t, "a.jsonl", `{"body":"no","page":{"body":"7","meta":{"url":"u"}}}`+"\n"+`{"page.body":"8"}`, nested).want("u|7|7", "|8|8")
}

func TestBadJSONRecords(t *testing.T) {
	good := `{"text":"ok"}` + "\n"
	for line, cause := range map[string]string{
		`{"text":"open`: "ends too soon", `{"text":"a",}`: "quoted name", `{"text":"a"} x`: "end of the record", `["text"]`: "not a JSON object",
		`<html>`: "not JSON", `{"text":["a",1]}`: "not a string", "{\"text\":\"a\tb\"}": "control character", `{"text":"\x"}`: "no escape",
		`{"a":` + strings.Repeat("[", 100000):           "nested more than",
		`{"text":"` + strings.Repeat("x", 1<<20) + `"}`: "--max-record",
	} {
		spec := job.Spec{MaxRecord: 1 << 20}
		save(t, "a.jsonl", good+line+"\n"+good, spec).wantError("record 2", cause, "--on-error skip")
		spec.OnError = job.OnErrorSkip
		save(t, "a.jsonl", good+line+"\n"+good, spec).want("|ok", "!"+cause, "|ok")
		save(t, "a.jsonl", line+"\n"+good, spec).want("!"+cause, "|ok")
	}
	large := `{"text":"` + strings.Repeat(`\\\"`, 300000) + `"}`
	save(t, "a.json", "["+good+","+large+",7,"+good+"]", job.Spec{MaxRecord: 1000, OnError: "skip"}).want("|ok", "!--max-record", "!not a JSON object", "|ok")
	save(t, "a.json", "["+good+","+good, job.Spec{}).wantError("cut short")
	save(t, "a.json", "["+good+good+"]", job.Spec{}).wantError("comma")
	save(t, "a.jsonl", `{"url":"u","meta":{"lang":"en"}}`, job.Spec{}).wantError(`"url", "meta.lang"`, "--text-field")
}

func TestSplitAtEveryByte(t *testing.T) {
	f := save(t, "a.jsonl", "\ufeff{\"text\":\"a\"}\n\n{\"text\":\"bb\"}\r\n{bad\n{\"text\":\"ccc\"}", skip)
	want, err := f.read()
	must(t, err)
	pieces, err := f.reader.Split(t.Context(), f.object, 1000)
	must(t, err)
	if got, err := f.read(pieces...); int64(len(pieces)) != f.object.Size || len(want) != 4 || fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%d pieces gave %q, want %q: %v", len(pieces), got, want, err)
	}
}

// joinedText is the text of a string, of null, or of lists of those.
func joinedText(value json.RawMessage) (text string, err error) {
	var list []json.RawMessage
	if json.Unmarshal(value, &list) != nil {
		err = json.Unmarshal(value, &text)
		return text, err
	}
	var parts []string
	for _, element := range list {
		part, err := joinedText(element)
		if err != nil {
			return "", err
		}
		if part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, "\n"), nil
}

// checkLine holds the reader against encoding/json on one line.
func checkLine(t *testing.T, path string, line []byte) {
	if bytes.ContainsAny(line, "\n\r\x1a\x00") || !utf8.Valid(line) || len(bytes.TrimSpace(line)) == 0 ||
		bytes.Contains(line, []byte("NaN")) || bytes.Contains(line, []byte("Infinity")) || bytes.Contains(line, []byte("\ufeff")) {
		return // there the reader is meant to differ
	}
	var fields map[string]json.RawMessage
	var text string
	err := json.Unmarshal(line, &fields)
	if err == nil && fields != nil && fields["text"] == nil {
		return
	} else if err == nil {
		text, err = joinedText(fields["text"])
	}
	rows, got := open(t, jobtest.Write(t, path, append([]byte(`{"text":""}`+"\n"), line...)), job.Spec{IDField: "no such field"}).read()
	if (got == nil) != (err == nil) || err == nil && rows[1] != "|"+text {
		t.Fatalf("%q: got %q and %v; encoding/json says %v", line, rows, got, err)
	}
}

func TestJSONEqualsEncodingJSON(t *testing.T) {
	rng, path := rand.New(rand.NewPCG(1, 1)), t.TempDir()+"/a.jsonl"
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	text := func() string {
		s := `"`
		for range rng.IntN(12) {
			s += pick("word ", "a longer run of plain text, past one vector ", `\n`, `\"`, `\\`, `\u00E9`, `\ud83d`, `\ude42`, "é日", `\/`, "{[")
		}
		return s + `"`
	}
	var value func(depth int) string
	value = func(depth int) string {
		if depth > 0 && rng.IntN(2) == 0 {
			return pick("[]", "{}", "["+value(depth-1)+" , "+value(depth-1)+"]", `{"text":`+value(depth-1)+"}")
		}
		return pick("0", "-12.5e+3", "1E2", "true", "false", "null", text())
	}
	for range 6000 {
		line := []byte(`{"a":` + value(3) + pick(",", " ,\t") + `"text" :` + pick(text(), text(), text(), value(1)) + `,"z":` + value(2) + "}")
		at := rng.IntN(len(line))
		if rng.IntN(2) == 0 {
			line = append(append(line[:at:at], pick("", "", `"`, `\`, ",", "0", "}", "]", "u", ".", "\t")...), line[at+rng.IntN(2):]...)
		}
		checkLine(t, path, line)
	}
}

func FuzzJSONLine(f *testing.F) {
	f.Add([]byte(`{"a":[1,{"text":2}],"text":"x\u00e9\ud83d\ude42\n","b":-0.1e-2}`))
	path := f.TempDir() + "/a.jsonl"
	f.Fuzz(func(t *testing.T, line []byte) { checkLine(t, path, line) })
}

func TestOnlyOneStoredStringIsQuoted(t *testing.T) {
	const lines = "\ufeff \t{\"a\":\"one\\u00e9\"}\r\n\n{\"a\":\"x\",\"b\":\"y\"}\n{\"a\":[\"\", \"two\\n\"],\"b\":null}"
	quoted := func(f file) (all []string) {
		_, err := f.reader.Read(t.Context(), corpus.Piece{Object: f.object}, corpus.Visitor{Document: func(_ int64, r *corpus.Record) error {
			all = append(all, lines[r.Quoted.From:][:r.Quoted.Size])
			return nil
		}})
		must(t, err)
		return all
	}
	if got := quoted(save(t, "a.jsonl", lines, fields("a", "b"))); !slices.Equal(got, []string{`"one\u00e9"`, "", `"two\n"`}) {
		t.Errorf("in a plain file: %q", got)
	}
	if got := quoted(save(t, "a.jsonl.gz", packText(t, "gz", lines), fields("a", "b"))); !slices.Equal(got, []string{"", "", ""}) {
		t.Errorf("in gzip: %q", got)
	}
	for _, changed := range []string{`one"`, `"one`, `"o"e"`, `"on\"`, `    `} {
		if text, err := new(corpus.Unquoter).Read(strings.NewReader(changed), corpus.Extent{Size: int64(len(changed))}); text != nil || err != nil {
			t.Errorf("%s gave %q, %v", changed, text, err)
		}
	}
}

// The parser remembers the names of the record before.
func TestARecordIsReadAsIfItWereAlone(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	names := []string{`"text"`, `"text" `, `"Text"`, `"te\u0078t"`, `"id"`, `"ID"`, `"a"`, `"a.text"`, `"a[0]"`, `"url"`, `"tokens"`, `"compared"`}
	values := []string{`"one"`, ` "t\nwo"`, `null`, `["x","y"]`, `{"text":"inner"}`, `false`}
	for _, spec := range []job.Spec{{}, fields("a.text", "text"), fields("a[0]", "a"), {IDField: "text"}} {
		spec.OnError = job.OnErrorSkip
		var lines, want []string
		members := []int{0, 4}
		for range 150 {
			if rng.IntN(3) == 0 {
				members = append(members[rng.IntN(len(members)):], rng.IntN(len(names)), rng.IntN(len(names)))
			}
			var line []string
			for _, member := range members {
				line = append(line, names[member]+":"+values[rng.IntN(1+rng.IntN(len(values)))])
			}
			lines = append(lines, "{"+strings.Join(line, ",")+"}\n")
			alone, err := save(t, "a.jsonl", lines[len(lines)-1], spec).read()
			must(t, err)
			for _, row := range alone {
				row, _, _ = strings.Cut(row, ". If this is a table") // advice for a file of one record
				want = append(want, row)
			}
		}
		save(t, "a.jsonl", strings.Join(lines, ""), spec).want(want...)
	}
}
