package corpus_test

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/job"
)

func TestJSONLayouts(t *testing.T) {
	large := strings.Repeat("x", 100<<10)
	for _, content := range []string{
		`{"data":[{"text":"a"},{"text":"b"}]}`,
		"{\n \"info\": {\"tags\": [\"x\"], \"by\": [{\"name\": \"n\"}]},\n \"data\": [\n  {\"text\": \"a\"},\n  {\"text\": \"b\"}\n ],\n \"n\": 2\n}\n",
		`{"hits":{"total":2,"rows":[{"text":"a"},{"text":"b"}]}}`,
		`{"train":[{"text":"a"}],"test":[{"text":"b"}]}`,
		`{"data":[{"other":"` + large + `","text":"a"},{"text":"b"}],"about":"` + strings.Repeat(`\\\"x`, 200<<10) + `"}`,
		`["a", "b"]`, "[\n\"a\",\n\"b\"\n]\n", "\"a\"\n\"b\"\n",
	} {
		f := save(t, "a.json", content, job.Spec{MaxRecord: 200 << 10})
		f.want("|a", "|b")
		f.checkCopyAndSplit()
		if _, data := f.copy(func(int64) bool { return true }); string(data) != content {
			t.Errorf("%.100q was copied as %.100q", content, data)
		}
	}
	save(t, "a.json", `{"segments":[{"text":"a"},{"text":"b"}],"text":"a b"}`, job.Spec{}).want("|a b")
	// The turns of conversations are not documents.
	save(t, "a.json", strings.Repeat(`{"messages":[{"text":"a"},{"text":"b"}]}`+"\n", 2), job.Spec{}).wantError("--text-field messages.text")
	for orient, content := range map[string]string{
		"columns": `{"id":{"0":1,"1":2},"text":{"0":"a","1":"b"}}`,
		"index":   `{"0":{"text":"a"},"1":{"text":"b"}}`,
		"split":   `{"columns":["text"],"index":[0,1],"data":[["a"],["b"]]}`,
	} {
		save(t, "a.json", content, job.Spec{}).wantError(`orient="`+orient+`"`, `orient="records"`)
	}
}

func TestNoStringOnAPathIsLeftOut(t *testing.T) {
	const parts = `{"messages":[{"content":"one"},{"content":[{"type":"text","text":"two"},{"type":"image"}]}]}`
	save(t, "a.jsonl", parts, fields("messages.content")).wantError("--text-field messages.content.text")
	save(t, "a.jsonl", parts, fields("messages.content.text")).wantError(`"one"`, "would be left out")
	save(t, "a.jsonl", parts, fields("messages.content", "messages.content.text")).want("|one\ntwo")
	save(t, "a.jsonl", `{"prompt":"p","chosen":"c"}`, fields("prompt", "chosen.content")).wantError(`"c"`, "would be left out")
	save(t, "a.csv", "prompt,chosen\np,c\n", fields("prompt", "chosen.content")).wantError(`"chosen" is not made of`)
	save(t, "a.jsonl", `{"b":"two","a":"no","a":"one","c":null}`, fields("a", "A", "c", "d", "b")).want("|one\ntwo")
}

func TestTextLostToLoneSurrogatesIsNotCompared(t *testing.T) {
	f := save(t, "a.jsonl", `{"text":"2024 \udce3\udcee\udce4 \udce8 \udcec\udce8\udcf0"}`+"\n"+`{"text":"a cut emoji \ud83d"}`, job.Spec{})
	var got []bool
	_, err := f.reader.Read(t.Context(), corpus.Piece{Object: f.object}, corpus.Visitor{Document: func(_ int64, r *corpus.Record) error {
		got = append(got, r.Incomparable)
		return nil
	}})
	if err != nil || !slices.Equal(got, []bool{true, false}) {
		t.Errorf("got %v and %v", got, err)
	}
}

func TestKnownLayoutsAreSuggested(t *testing.T) {
	for record, flags := range map[string]string{
		`{"id":"a long identifier","conversations":[{"from":"human","value":"hi"}],"system":"be kind, and brief, and true"}`: "system conversations.value",
		`{"chosen":[{"content":"yes"}],"rejected":[{"content":"no"}],"prompt":"well?"}`:                                      "prompt chosen.content rejected.content",
		`{"messages":[{"content":"what is the weather like?"},{"tool_calls":[{"function":{"arguments":"Oslo"}}]}]}`:          "messages.content messages.tool_calls.function.arguments",
		`{"answer":"four","question":"two and two"}`:                                                                         "question answer",
		`{"title":"Note","page body":"the longest of the fields"}`:                                                           "'page body'",
	} {
		want := "--text-field " + strings.ReplaceAll(flags, " ", " --text-field ")
		if strings.HasPrefix(flags, "'") {
			want = "--text-field " + flags
		}
		save(t, "a.jsonl", record, job.Spec{}).wantError("try " + want + ", with which")
	}
}

func TestARowOfDataIsNoHeader(t *testing.T) {
	for _, content := range []string{
		"type,content\nimage,a cat\ntext,hello\n", ",type,content\n0,text,hello\n", "id;type;content\r\r\n1;text;hello\r\r\n2;image;a cat\r\r\n",
		"content\nhello\ntext\nbye\n", "id,content\n1,\"a\ntext\nb\"\n2,c\n",
	} {
		save(t, "a.csv", content, job.Spec{}).wantError(`"content"`, "--text-field")
	}
	save(t, "a.csv", "1,text,hello\n2,text,bye\n", job.Spec{}).wantError("--no-header")
	for _, title := range []string{"Exported by,Ada\n\n", "# one, two\n"} {
		save(t, "a.csv", title+"id,text\n1,hello\n", job.Spec{}).want("1|hello")
	}
	for name, content := range map[string]string{"a.csv": "\ufeff1;a, b\n2;c\n", "a.tsv": "1\ta, b\n2\tc", "a.txt": "1|a, b\n2|c\n"} {
		f := save(t, name, content, job.Spec{NoHeader: true, TextField: "2", IDField: "1"})
		f.want("1|a, b", "2|c")
	}
}

func TestQuotesThatAreText(t *testing.T) {
	save(t, "a.tsv", "id\ttext\n1\t\"one\n2\ttwo\"\n3\t\"three\n", job.Spec{}).want(`1|"one`, `2|two"`, `3|"three`)
	save(t, "a.csv", "id|text|n\na|\"one|1\nb|two\"|2\n", job.Spec{}).want(`a|"one`, `b|two"`)
	save(t, "a.tsv", "text\tother\n\"one\ttwo\"\n", job.Spec{}).want(`|"one`)
	save(t, "a.tsv", "id\ttext\na\t\"def f():\n\treturn 1\"\n", job.Spec{}).want("a|def f():\n\treturn 1")
	save(t, "a.csv", "id,text\n1,\"C:\\\"\n2,\"a \\\"b\\\", c\"\n3,\"d \\\"\ne\\\"\"\n4,\"f \"\"g\"\"\"\n", job.Spec{}).
		want(`1|C:\`, `2|a "b", c`, "3|d \"\ne\"", `4|f "g"`)

	var warnings []string
	f := save(t, "a.csv", "id,text\n1,\"one\n2,two\n3,three\"\n", job.Spec{})
	_, err := f.reader.Read(t.Context(), corpus.Piece{Object: f.object}, corpus.Visitor{
		Document: func(int64, *corpus.Record) error { return nil },
		Warn:     func(warning string) { warnings = append(warnings, warning) },
	})
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "look like rows") {
		t.Errorf("got %q and %v", warnings, err)
	}
}

func TestLines(t *testing.T) {
	lines := job.Spec{InputFormat: "lines"}
	for _, content := range []string{"one\n{two\n", "\ufeffone\r\n\r\n{two", "one\r{two\r", packText(t, "gz", "one\n{two")} {
		f := save(t, "a.en", content, lines)
		f.want("|one", "|{two")
		f.checkCopyAndSplit()
	}
	if pieces := save(t, "a.txt", strings.Repeat("a line\n", 100), lines).checkCopyAndSplit(); pieces != 7 {
		t.Errorf("the file was split in %d", pieces)
	}
	save(t, "a.png", picture, lines).want()
	save(t, "a.txt", "one\x00\ntwo", lines).want("|one\x00", "|two")
}

func TestLegacyEncodingsAreNamed(t *testing.T) {
	const russian = "Вечером мы долго гуляли по старому городу и говорили о книгах."
	for name, text := range map[string]string{
		"windows-1251": russian, "koi8-r": russian, "ibm866": russian,
		"windows-1253": "Το βράδυ περπατήσαμε στην παλιά πόλη και μιλήσαμε για τα βιβλία που διαβάσαμε.",
		"windows-1255": "בערב טיילנו בעיר העתיקה ודיברנו על הספרים שקראנו השנה.",
		"windows-1256": "في المساء مشينا في المدينة القديمة وتحدثنا عن الكتب التي قرأناها.",
		"gbk":          "晚上我们在老城里走了很久，一直在谈论今年读过的书和以后的生活。",
		"big5":         "晚上我們在老城裡走了很久，一直在談論今年讀過的書和以後的生活。",
		"shift_jis":    "夕方、私たちは古い町を長い間歩いて、今年読んだ本について話しました。",
		"euc-kr":       "저녁에 우리는 오래된 도시를 걸으며 올해 읽은 책에 대해 이야기했다.",
	} {
		from, err := htmlindex.Get(name)
		must(t, err)
		for file, content := range map[string]string{"a.txt": text, "a.jsonl": strings.Repeat(`{"url":"`+strings.Repeat("long/", 40)+`","text":"`+text+`"}`+"\n", 3)} {
			save(t, file, encode(t, from, content), job.Spec{}).wantError("--encoding " + name)
		}
		save(t, "a.txt", encode(t, from, text), job.Spec{Encoding: name}).want("|" + text)
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			save(t, "a.txt", encode(t, unicode.UTF16(order, unicode.IgnoreBOM), text), job.Spec{}).want("|" + text)
		}
	}
	accents := encode(t, charmap.Windows1252, "L'été, l'élève a été réélu à Besançon. Größe, ação, coração.")
	save(t, "a.txt", accents, job.Spec{}).want("|" + accents)
	asItIs := encode(t, charmap.Windows1251, russian)
	save(t, "a.txt", asItIs, job.Spec{Encoding: "utf-8"}).want("|" + asItIs)
}

// Whatever a file holds, a copy with cuts and cluster sizes has as many documents.
func FuzzEditedCopies(f *testing.F) {
	names := []string{"a.json", "a.jsonl", "a.csv", "a.tsv"}
	f.Add(`{"v":1,"data":[{"text":["a b","c\u00e9"],"more":{"x":"d"}}]}`, uint8(0), uint8(1))
	f.Add(`{"text":"a b","more":[{"x":"d"}]}`+"\n{}", uint8(1), uint8(2))
	f.Add("id,text\n1,\"a \\\"b\\\"\"\n", uint8(2), uint8(0))
	f.Add("id\ttext\n1\t\"a\n2\tb\"\n", uint8(3), uint8(1))
	f.Fuzz(func(t *testing.T, content string, name, at uint8) {
		original := save(t, names[int(name)%len(names)], content, annotating(fields("text", "more.x")))
		rows, err := original.read()
		if err != nil || len(rows) == 0 || original.reader.CheckRewrite(t.Context(), original.object, true) != nil {
			return
		}
		copied, data := original.rewrite(cutting(corpus.Span{Start: int(at), End: int(at) + 1}))
		if got, err := copied.read(); err != nil || len(got) != len(rows) {
			t.Errorf("%q became %q, with %d documents of %d: %v", content, data, len(got), len(rows), err)
		}
	})
}

func FuzzLines(f *testing.F) {
	f.Add("\ufeffone\r\n\n two\n"+strings.Repeat("x", 50), uint8(3))
	f.Fuzz(func(t *testing.T, content string, n uint8) {
		file := save(t, "a.txt", content, job.Spec{InputFormat: "lines", OnError: job.OnErrorSkip, MaxRecord: 40})
		pieces, err := file.reader.Split(t.Context(), file.object, int64(n))
		must(t, err)
		if got, want := file.numbered(pieces), file.numbered([]corpus.Piece{{Object: file.object}}); !slices.Equal(got, want) {
			t.Errorf("%d pieces give %q, and the whole %q", len(pieces), got, want)
		}
	})
}

// Whatever a table without a header holds, a copy of all its documents reads the same.
func FuzzTablesWithoutHeader(f *testing.F) {
	f.Add("1;\"a \\\"b\\\"\"\r\n2;c", false)
	f.Add("\ufeff1\t\"a\n\n2\tb\"\n", true)
	f.Fuzz(func(t *testing.T, content string, tabs bool) {
		name := "a.csv"
		if tabs {
			name = "a.tsv"
		}
		original := save(t, name, content, job.Spec{NoHeader: true, TextField: "2", MaxRecord: 300})
		rows, err := original.read()
		if err == nil && len(rows) > 0 {
			copied, _ := original.copy(func(int64) bool { return true })
			copied.want(rows...)
		}
	})
}
