package cli_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

func decode(t *testing.T, text string) (value map[string]any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return value
}

func decodeLines(t *testing.T, text string) (values []map[string]any) {
	t.Helper()
	for line := range strings.Lines(text) {
		values = append(values, decode(t, line))
	}
	return values
}

func TestAFailurePrintsOneValueWithACode(t *testing.T) {
	docs := Corpus(1, 50)
	in, dir := Folder(t, docs, 2), t.TempDir()
	bad := Write(t, dir+"/bad.jsonl", "{\"text\":\"fine\"}\n{oops}\n")
	Minwise(t, "plan", in, "--out", dir+"/planned").Succeed(t)
	changing := Write(t, dir+"/changing.jsonl", JSONL(docs))
	Minwise(t, "plan", changing, "--out", dir+"/changed").Succeed(t)
	Must(t, os.Remove(changing))
	Write(t, dir+"/damaged/_minwise/plan.json", "{")
	Write(t, dir+"/newer/_minwise/plan.json", `{"format_version":1000}`)

	for _, c := range []struct {
		code string
		exit int
		args []string
	}{
		{"invalid", 2, []string{"run", in, "--no-such-flag"}},
		{"invalid", 2, []string{"rnu"}},
		{"invalid", 2, []string{"run", in, "--out", dir + "/a", "--threshold", "7"}},
		{"bad_input", 1, []string{"run", bad, "--out", dir + "/b"}},
		{"bad_input", 1, []string{"run", in, "--out", dir + "/c", "--text-field", "body"}},
		{"not_found", 1, []string{"report", dir + "/nothing"}},
		{"not_found", 1, []string{"run", dir + "/nothing", "--out", dir + "/e"}},
		{"not_found", 1, []string{"run", dir + "/*.nothing", "--out", dir + "/e"}},
		{"conflict", 1, []string{"run", bad, "--out", dir + "/planned"}},
		{"unfinished", 1, []string{"report", dir + "/planned"}},
		{"unfinished", 1, []string{"task", dir + "/planned", "--stage", "summary", "--index", "0"}},
		{"changed", 1, []string{"task", dir + "/changed", "--stage", "sketch", "--index", "0"}},
		{"damaged", 1, []string{"report", dir + "/damaged"}},
		{"too_new", 1, []string{"report", dir + "/newer"}},
		{"found", 3, []string{"decontaminate", in, "--benchmark", in, "--out", dir + "/d", "--fail-if-found"}},
	} {
		p := Minwise(t, append(c.args, "--json")...)
		p.Fail(t, c.exit)
		got := decode(t, p.Printed())
		sentence, _ := got["error"].(string)
		if got["code"] != c.code || sentence == "" || !strings.Contains(p.Log(), "minwise: "+sentence+"\n") {
			t.Errorf("%v printed %s and logged %s, want the code %s", c.args, p.Printed(), p.Log(), c.code)
		}
		if c.code == "found" && got["documents"] != 50.0 {
			t.Errorf("the summary is missing: %v", got)
		}
	}

	plain := Minwise(t, "run", bad, "--out", dir+"/b")
	plain.Fail(t, 1)
	if plain.Printed() != "" {
		t.Errorf("without --json it printed %s", plain.Printed())
	}
}

func TestProgressAsJSONLines(t *testing.T) {
	p := Minwise(t, "clean", Folder(t, Corpus(1, 200), 2), "--out", t.TempDir(), "--progress", "json")
	p.Succeed(t)
	var finished []string
	for _, event := range decodeLines(t, p.Log()) {
		if event["event"] == "progress" && event["share"] == 1.0 {
			finished = append(finished, event["phase"].(string))
		}
	}
	if got := strings.Join(finished, " "); got != "dedup trim write" {
		t.Errorf("the phases that finished are %q in %s", got, p.Log())
	}

	p = Minwise(t, "run", "--progress", "json")
	p.Fail(t, 2)
	if event := decode(t, p.Log()); event["event"] != "error" || event["code"] != "invalid" {
		t.Error(event)
	}
}
