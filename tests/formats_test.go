package tests

import (
	"archive/tar"
	"archive/zip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func formatFault(t *testing.T, name string) string { return Shared(t, "faults", "formats", name) }

// keptCopy returns what a job wrote to kept/ for an input file.
func keptCopy(t *testing.T, r *Result, input string) string {
	return contentOf(t, filepath.Join(r.Options.Out, "kept", filepath.Base(input)))
}

func TestLegacyEncodingsAreWrittenBackByteForByte(t *testing.T) {
	for _, c := range []struct {
		name, encoding string
		undecodable    bool
	}{
		{"gb18030.csv", "gbk", false}, {"gb18030.csv", "gb2312", false},
		{"private-use-gbk.csv", "gbk", true}, {"private-use-sjis.csv", "shift_jis", false},
	} {
		input := formatFault(t, c.name)
		r := runOn(t, input, job.Spec{Encoding: c.encoding, WriteKept: true})
		r.WantRemoved(t)
		if keptCopy(t, r, input) != contentOf(t, input) {
			t.Errorf("%s in %s: kept/ differs from the input", c.name, c.encoding)
		}
		if counted := r.InvalidBytes > 0; counted != c.undecodable {
			t.Errorf("%s in %s: %d bytes did not decode", c.name, c.encoding, r.InvalidBytes)
		}
	}
}

func TestUTF8ThatStartsInASCIIIsLeftAlone(t *testing.T) {
	late := "text\n" + strings.Repeat("x", 70<<10) + "\nshe said “no more” and left\n"
	dir := folderOf(t, "a.csv", late, "b.csv", "text\nshe said \x93no more\x94 and left\n")
	r := runOn(t, dir, job.Spec{Encoding: "windows-1252", WriteKept: true})
	if r.Removed != 1 || keptCopy(t, r, "a.csv") != late {
		t.Errorf("%d rows were removed, and kept/ ends in %q", r.Removed, keptCopy(t, r, "a.csv")[70<<10:])
	}
}

func TestPagesLabelledGBKAreReadAsGB18030(t *testing.T) {
	r := runOn(t, formatFault(t, "tibetan-labelled-gbk.warc"), job.Spec{})
	r.WantRemoved(t)
	if r.Documents != 2 || r.InvalidBytes > 0 {
		t.Errorf("%d documents with %d bytes that did not decode", r.Documents, r.InvalidBytes)
	}
}

func TestWholeCaptureOutranksATruncatedOne(t *testing.T) {
	input := formatFault(t, "truncated-first.warc")
	for _, keep := range []string{"first", "longest", "max:date", "min:Content-Length"} {
		r := runOn(t, input, job.Spec{Keep: keep, WriteKept: true})
		if r.Removed != 1 || strings.Contains(keptCopy(t, r, input), "WARC-Truncated") {
			t.Errorf("--keep %s: %d removed, and kept/ has %.200q", keep, r.Removed, keptCopy(t, r, input))
		}
	}
}

func TestKeptAndRemovedDatasetsHaveTheirOwnFingerprints(t *testing.T) {
	const state = `{"_data_files": [{"filename": "data.arrow"}], "_fingerprint": "0123456789abcdef"}`
	dir := folderOf(t, "state.json", state, "data.arrow", arrowStreamOf(t, "one", "two", "one"))
	r := runOn(t, dir, job.Spec{WriteKept: true, WriteRemoved: true})
	removed, err := os.ReadFile(r.Options.Out + "/removed/state.json")
	Must(t, err)
	if keptCopy(t, r, "state.json") == string(removed) {
		t.Errorf("both have %s", removed)
	}
}

func TestArchivesOfMixedContent(t *testing.T) {
	r := runOn(t, formatFault(t, "texts-and-index.zip"), job.Spec{OnError: job.OnErrorSkip})
	r.WantWarning(t, "300 files were passed over")
	r.WantWarning(t, "--include")

	input := formatFault(t, "late-table.tar")
	r = runOn(t, input, job.Spec{WriteKept: true})
	again := runOn(t, r.Options.Out+"/kept", job.Spec{})
	if r.Documents != 1008 || again.Documents != r.Kept {
		t.Errorf("%d documents were read, and %d of the %d kept", r.Documents, again.Documents, r.Kept)
	}

	input = formatFault(t, "reports.tar")
	runOn(t, input, job.Spec{}).WantWarning(t, "WebDataset")
	r = runOn(t, input, job.Spec{Include: []string{"*.txt"}, WriteKept: true})
	if members := tarMembers(t, keptCopy(t, r, input)); r.Removed != 1 || members["r/a.pdf"] == "" || members["r/b.pdf"] == "" {
		t.Errorf("with the warning's advice, kept/ has %q", members)
	}

	dir := folderOf(t, "a.zip", zipArchive(t, "a.txt", "some words", "b.html", "<html><p>other words"))
	_, err := Try(t, job.Spec{Kind: job.KindTrim, Inputs: []string{dir}, Out: dir + "-out", WriteKept: true})
	WantError(t, err, "a.zip: HTML can only be written again unchanged")
}

func zipArchive(t *testing.T, members ...string) string {
	var data strings.Builder
	w := zip.NewWriter(&data)
	for member := range slices.Chunk(members, 2) {
		content, err := w.Create(member[0])
		Must(t, err)
		_, err = io.WriteString(content, member[1])
		Must(t, err)
	}
	Must(t, w.Close())
	return data.String()
}

// tarMembers returns the content of each member, which for a link is an arrow to its target.
func tarMembers(t *testing.T, data string) map[string]string {
	members := map[string]string{}
	r := tar.NewReader(strings.NewReader(data))
	for header, err := r.Next(); !errors.Is(err, io.EOF); header, err = r.Next() {
		Must(t, err)
		content, err := io.ReadAll(r)
		Must(t, err)
		members[header.Name] = string(content)
		if header.Linkname != "" {
			members[header.Name] = "-> " + header.Linkname
		}
	}
	return members
}

func TestKeptSamplesGetTheBytesOfTheirLinks(t *testing.T) {
	input := formatFault(t, "linked-image.tar")
	r := runOn(t, input, job.Spec{WriteKept: true})
	stored, kept := tarMembers(t, contentOf(t, input)), tarMembers(t, keptCopy(t, r, input))
	if len(kept) != 4 || kept["2.jpg"] != stored["1.jpg"] || len(r.Warnings) > 0 {
		t.Errorf("kept/ has %.20q, with the warnings %q", kept, r.Warnings)
	}

	var data strings.Builder
	w := tar.NewWriter(&data)
	for _, member := range []string{
		"0.txt one", "0.jpg A", "1.txt one", "1.jpg B", "2.txt two", "2.jpg hard 1.jpg", "3.txt three", "3.jpg hard 1.jpg",
		"4.txt four", "4.jpg soft 5.jpg", "5.txt hard 2.txt", "5.jpg C", "6.txt one", "6.jpg hard 0.jpg",
	} {
		words := strings.Fields(member)
		if len(words) == 3 {
			kind := map[string]byte{"hard": tar.TypeLink, "soft": tar.TypeSymlink}[words[1]]
			Must(t, w.WriteHeader(&tar.Header{Name: words[0], Typeflag: kind, Linkname: words[2]}))
			continue
		}
		Must(t, w.WriteHeader(&tar.Header{Name: words[0], Size: int64(len(words[1]))}))
		_, err := io.WriteString(w, words[1])
		Must(t, err)
	}
	Must(t, w.Close())
	r = runOn(t, folderOf(t, "a.tar", data.String()), job.Spec{WriteKept: true})
	const want = "map[0.jpg:A 0.txt:one 2.jpg:B 2.txt:two 3.jpg:-> 2.jpg 3.txt:three 4.jpg:C 4.txt:four]"
	if got := fmt.Sprint(tarMembers(t, keptCopy(t, r, "a.tar"))); got != want {
		t.Errorf("kept/ has %s", got)
	}
}

func TestNoRevisitRecordDangles(t *testing.T) {
	crawl := contentOf(t, formatFault(t, "revisit.warc"))
	revisit := func(header string) string {
		return "WARC/1.1\r\nWARC-Type: revisit\r\n" + header + "\r\nContent-Length: 0\r\n\r\n\r\n\r\n"
	}
	ofKept := revisit("WARC-Refers-To: <urn:x:1>") + revisit("WARC-Refers-To-Target-URI: http://example.org/c\r\nWARC-Refers-To-Date: 2026-01-01T00:00:00Z")
	dir := folderOf(t, "a.warc", crawl+ofKept, "b.warc", revisit("WARC-Refers-To: <urn:x:2>"))
	r := runOn(t, dir, job.Spec{WriteKept: true, WriteRemoved: true})
	r.WantRemoved(t, "http://example.org/b")
	r.WantWarning(t, "revisit")
	if kept := keptCopy(t, r, "a.warc") + keptCopy(t, r, "b.warc"); strings.Contains(kept, "urn:x:2") || !strings.HasSuffix(kept, ofKept) {
		t.Errorf("kept/ has %q", kept)
	}
	removed := contentOf(t, r.Options.Out+"/removed/a.warc") + contentOf(t, r.Options.Out+"/removed/b.warc")
	if n := strings.Count(removed, "WARC-Type: revisit"); n != 2 {
		t.Errorf("removed/ has %d revisit records", n)
	}
}

func TestCopyOfNestedViewsIsSmaller(t *testing.T) {
	input := formatFault(t, "nested-views.arrows")
	spec := job.Spec{TextField: "messages.content", WriteKept: true}
	r := runOn(t, input, spec)
	again := runOn(t, r.Options.Out+"/kept", spec)
	if was, is := len(contentOf(t, input)), len(keptCopy(t, r, input)); is >= was || again.Documents != r.Kept || again.Removed > 0 {
		t.Errorf("%d bytes became %d, with %d of %d rows", was, is, again.Documents, r.Kept)
	}
}

func TestXMLExportsAreNamed(t *testing.T) {
	records := strings.Repeat("<record><title>On tides</title><abstract>The sea comes and goes.</abstract></record>\n", 50)
	wantRefusal(t, folderOf(t, "a.xml", `<?xml version="1.0"?><xml><records>`+records+"</records></xml>"), job.Spec{}, "XML export", "does not read")
	runOn(t, folderOf(t, "a.xml", "<export><about/><list>"+records+"</list></export>"), job.Spec{}).WantWarning(t, "if each <record> is one")
	article := "<article><body>" + strings.Repeat("<sec><title>Tides</title><p>The sea comes and goes.</p></sec>", 50) + "</body></article>"
	if r := runOn(t, folderOf(t, "a.xml", article), job.Spec{}); len(r.Warnings) > 0 {
		t.Errorf("an article gets the warnings %q", r.Warnings)
	}
}

type (
	checkpointRow struct {
		Add      *checkpointFile `parquet:"add"`
		Sidecar  *checkpointFile `parquet:"sidecar"`
		Protocol *struct {
			MinReaderVersion int32    `parquet:"minReaderVersion"`
			ReaderFeatures   []string `parquet:"readerFeatures,list"`
		} `parquet:"protocol"`
		MetaData *struct {
			Configuration map[string]string `parquet:"configuration"`
		} `parquet:"metaData"`
	}
	checkpointFile struct {
		Path           string `parquet:"path"`
		DeletionVector *struct {
			StorageType string `parquet:"storageType"`
		} `parquet:"deletionVector"`
	}
)

// checkpointOf turns the lines of a Delta commit into Parquet.
func checkpointOf(t *testing.T, actions ...string) string {
	var rows []checkpointRow
	Must(t, json.Unmarshal([]byte("["+strings.Join(actions, ",")+"]"), &rows))
	var data strings.Builder
	Must(t, parquet.Write(&data, rows))
	return data.String()
}

func TestDeltaTablesWithCheckpoints(t *testing.T) {
	const (
		nine, ten  = "_delta_log/00000000000000000009", "_delta_log/00000000000000000010"
		addA, addB = `{"add": {"path": "a%20a.parquet"}}`, `{"add": {"path": "b.parquet"}}`
	)
	tableWith := func(log ...string) string {
		return folderOf(t, append(log, ten+".json", `{"remove": {"path": "b.parquet"}}`+"\n"+`{"add": {"path": "c.parquet"}}`,
			"a a.parquet", parquetFileOf(t, "one"), "b.parquet", parquetFileOf(t, "dead"), "c.parquet", parquetFileOf(t, "two", "one"),
			"old.parquet", parquetFileOf(t, "dead too"))...)
	}
	for _, log := range [][]string{
		{nine + ".checkpoint.parquet", checkpointOf(t, addA, addB, `{"protocol": {"minReaderVersion": 3, "readerFeatures": ["timestampNtz"]}}`)},
		{
			nine + ".checkpoint.0000000001.0000000002.parquet", checkpointOf(t, addA), nine + ".checkpoint.0000000002.0000000002.parquet", checkpointOf(t, addB),
			ten + ".checkpoint.0000000001.0000000002.parquet", checkpointOf(t, addB),
		},
		{nine + ".checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json", `{"sidecar": {"path": "s.parquet"}}`, "_delta_log/_sidecars/s.parquet", checkpointOf(t, addA, addB)},
	} {
		wantRows(t, runOn(t, tableWith(log...), job.Spec{}), 3, 3)
	}
	for why, action := range map[string]string{
		`feature "catalogManaged"`: `{"protocol": {"minReaderVersion": 3, "readerFeatures": ["catalogManaged"]}}`,
		"reader of version 4":      `{"protocol": {"minReaderVersion": 4}}`,
		"renames its columns":      `{"metaData": {"configuration": {"a": "b", "delta.columnMapping.mode": "name"}}}`,
		"deletes rows within":      `{"add": {"path": "old.parquet", "deletionVector": {"storageType": "u"}}}`,
	} {
		wantRefusal(t, tableWith(nine+".checkpoint.parquet", checkpointOf(t, addA, action)), job.Spec{}, why)
		wantRefusal(t, folderOf(t, "_delta_log/00000000000000000000.json", action, "old.parquet", parquetFileOf(t, "one")), job.Spec{}, why)
	}
	wantRefusal(t, tableWith("_delta_log/00000000000000000008.checkpoint.parquet", checkpointOf(t, addA)), job.Spec{}, "lacks version 9")
	wantRefusal(t, tableWith(nine+".checkpoint.parquet", "PAR1"), job.Spec{}, "damaged")
}

func TestOnlyFilesThatSparkCommittedAreRead(t *testing.T) {
	batch := func(name string) string {
		return `v1` + "\n" + `{"path":"file:///moved/since/` + name + `","action":"add"}`
	}
	dir := folderOf(t, "_spark_metadata/8", batch("expired.parquet"), "_spark_metadata/9.compact", batch("day=1%202/a.parquet"),
		"_spark_metadata/10", batch("day=2/b.parquet"), "day=1 2/a.parquet", parquetFileOf(t, "one"), "day=2/b.parquet", parquetFileOf(t, "two"),
		"day=2/failed.parquet", parquetFileOf(t, "two"))
	wantRows(t, runOn(t, dir, job.Spec{}), 2)
	wantRows(t, runOn(t, dir+"/day=2", job.Spec{}), 1)
}
