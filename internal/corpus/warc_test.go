package corpus_test

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/andybalholm/brotli"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func record(kind, extra, block string) string {
	return fmt.Sprintf("WARC/1.0\r\nWARC-Type: %s\r\nWARC-Target-URI: <u>\r\nWARC-Date: 1970-01-01T00:01:00Z\r\n%sContent-Length: %d\r\n\r\n%s\r\n\r\n", kind, extra, len(block), block)
}

func response(headers, body string) string {
	return record("response", "", "HTTP/1.1 200 OK\r\n"+strings.ReplaceAll(headers, "\n", "\r\n")+"\r\n\r\n"+body)
}

func through(newWriter func(io.Writer) io.WriteCloser, text string) string {
	var packed strings.Builder
	w := newWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func TestResponsesAreUndone(t *testing.T) {
	const html, page = "Content-Type: text/html", "<p>Привет</p>"
	zipped, legacy := packText(t, "gz", page), encode(t, charmap.Windows1251, page)
	for name, content := range map[string]string{
		"plain":        response(html, page),
		"sniffed":      response("Server: x", page),
		"chunked":      response(html+"\nTransfer-Encoding: chunked\nContent-Encoding: gzip", fmt.Sprintf("5;x=y\r\n%s\r\n%X\n%s\r\n0\r\n\r\n", zipped[:5], len(zipped)-5, zipped[5:])),
		"undone":       response(html+"\ntransfer-encoding: chunked\ncontent-encoding: gzip", page),
		"brotli":       response(html+"\nContent-Encoding: br", through(func(w io.Writer) io.WriteCloser { return brotli.NewWriter(w) }, page)),
		"deflate":      response(html+"\nContent-Encoding: deflate", through(func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) }, page)),
		"header":       response(html+"; charset=\"Windows-1251\"", "<meta charset=gbk>"+legacy),
		"late meta":    response(html, "<!--"+strings.Repeat(" ", 2000)+`--><meta http-equiv="Content-Type" content="text/html; charset=cp1251">`+legacy),
		"mark":         response(html+"; charset=latin1", encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), page)),
		"members":      response(html+"\nContent-Encoding: gzip", packText(t, "gz", page[:7])+packText(t, "gz", page[7:])+"\n"),
		"bad meta":     response(html, `<meta charset="utf8x"><meta name=a content="charset=gbk"><meta charset=><meta charset=cp1251>`+legacy),
		"no trailer":   strings.TrimSuffix(response(html, page), "\r\n\r\n"),
		"conversion":   record("conversion", "", "Привет"),
		"cut by limit": record("response", "WARC-Truncated: length\r\n", "HTTP/1.1 200 OK\r\n"+html+"\r\nContent-Encoding: gzip\r\n\r\n"+zipped[:len(zipped)-6]),
	} {
		others := record("request", "", "GET /") + response("Content-Type: image/png", "x") + record("response", "", "HTTP/1.1 404 No\r\n"+html+"\r\n\r\nx")
		save(t, name+".warc", others+content+others, job.Spec{Keep: "max:date"}).want("u|Привет|60")
	}
}

func TestBadWARCRecords(t *testing.T) {
	good := record("conversion", "", "ok")
	zipped := packText(t, "gz", "some text")
	for bad, cause := range map[string]string{
		strings.Replace(record("conversion", "", "longer"), "Length: 6", "Length: 3", 1):                           "Content-Length is wrong",
		strings.Replace(good, "Content-Length", "Length", 1):                                                       "no Content-Length",
		response("Content-Type: text/plain\nContent-Encoding: gzip", zipped[:20]):                                  "cannot be decoded",
		response("Content-Type: text/plain\nTransfer-Encoding: chunked", "9\r\nshort"):                             "chunked",
		response("Content-Type: text/plain\nContent-Encoding: gzip", packText(t, "gz", strings.Repeat(" ", 9999))): "--max-record",
		"stray\r\nlines\r\n": "not a WARC record",
	} {
		save(t, "a.warc", good+bad+good, job.Spec{MaxRecord: 1000}).wantError("record 2", cause)
		save(t, "a.warc", good+bad+good, job.Spec{MaxRecord: 1000, OnError: "skip"}).want("u|ok", "!"+cause, "u|ok")
	}
	save(t, "a.warc", good+good[:len(good)-5], job.Spec{}).wantError("cut short")
	path := jobtest.Write(t, t.TempDir()+"/a.warc", record("metadata", "", "x"))
	jobtest.Run(t, job.Spec{Inputs: []string{path}}).WantWarning(t, "only WARC metadata records")
}

func TestWARCCopyIsByteForByteWithAMemberForEachRecord(t *testing.T) {
	records := []string{record("warcinfo", "", "x"), response("Content-Type: text/plain", "one"), response("Content-Type: text/plain", "two")}
	_, data := save(t, "a.warc.gz", packText(t, "gz", strings.Join(records, "")), job.Spec{}).copy(func(row int64) bool { return row == 2 })
	in := bytes.NewReader(data)
	for _, want := range []string{records[0], records[2]} {
		member, err := gzip.NewReader(in)
		must(t, err)
		member.Multistream(false)
		if got, err := io.ReadAll(member); string(got) != want {
			t.Errorf("got %q, want %q: %v", got, want, err)
		}
	}
}

func TestVisibleText(t *testing.T) {
	save(t, "page", `<!DOCTYPE html><title>T&amp;C</title><style>p{}</style><script>"<p>no"</script><!-- no -->
<h1>un<b>bold</b>  ed</h1><td>a<td>b<br>c<noscript><p>no</noscript><template><p>no</p></template><script src="x"/>end`, job.Spec{HTML: job.HTMLAll}).want("|T&C\nunbold ed\na\nb\ncend")
	save(t, "a.html", encode(t, simplifiedchinese.GBK, "<meta charset='gb2312'>你好"), job.Spec{Encoding: "latin1"}).want("|你好")
	save(t, "a.html", encode(t, charmap.Windows1252, "<p>café"), job.Spec{Encoding: "latin1"}).want("|café")
}

// Whatever a file holds, reading ends without a panic, and a copy of all its
// documents reads the same.
func FuzzTextFormats(f *testing.F) {
	names := []string{"a.warc", "a.json", "a.csv", "a.tsv", "a.html", "a"}
	f.Add(response("Content-Type: text/html\nTransfer-Encoding: chunked", "2\r\nhi\r\n0\r\n\r\n")+record("request", "", "x"), uint8(0))
	f.Add(`[{"text":"a\\"},{"text":"b","k":"1,5"}]`, uint8(1))
	f.Add("title\ntext;k\n\"a\"\"\";4 March 2024\n", uint8(2))
	f.Fuzz(func(t *testing.T, content string, name uint8) {
		original := save(t, names[int(name)%len(names)], content, job.Spec{Keep: "max:k", MaxRecord: 300})
		rows, err := original.read()
		if err == nil && len(rows) > 0 {
			copied, _ := original.copy(func(int64) bool { return true })
			copied.want(rows...)
		}
		original.spec.OnError = job.OnErrorSkip
		if _, err := original.read(); err != nil {
			t.Errorf("with --on-error skip: %v", err)
		}
	})
}
