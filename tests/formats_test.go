package tests

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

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
