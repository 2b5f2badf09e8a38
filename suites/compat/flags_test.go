package compat

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

var (
	// flagHelp matches a flag's line of help: its letter, name, kind of value and description.
	flagHelp = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  +(.*)$`)
	// plainDefault matches a default that is a value, and not a phrase such as "from --threshold".
	plainDefault = regexp.MustCompile(`\(default "?([^ "]+)"?\)$`)
)

// promises lists what a script may rely on in a command and those below it, one fact on a line.
func promises(t *testing.T, binary string, path ...string) []string {
	t.Helper()
	command := strings.Join(append([]string{"minwise"}, path...), " ")
	facts := []string{command}
	help := Output(t, binary, append(slices.Clone(path), "--help")...)
	for _, m := range flagHelp.FindAllStringSubmatch(help, -1) {
		letter, flag, value, description := m[1], command+" "+m[2], m[3], m[4]
		if value == "" {
			facts = append(facts, flag+" is a switch")
		} else {
			facts = append(facts, flag+" takes a value")
		}
		if letter != "" {
			facts = append(facts, flag+" is also "+letter)
		}
		if d := plainDefault.FindStringSubmatch(description); d != nil {
			facts = append(facts, flag+" defaults to "+d[1])
		}
	}
	if !strings.Contains(help, command+" [command]") {
		return facts
	}
	// Shells are offered each subcommand as its name, a tab and a description.
	offered := Output(t, binary, slices.Concat([]string{"__complete"}, path, []string{""})...)
	for line := range strings.Lines(offered) {
		if name, _, ok := strings.Cut(line, "\t"); ok && name != "help" {
			facts = append(facts, promises(t, binary, append(slices.Clone(path), name)...)...)
		}
	}
	return facts
}

func TestCommandsAndFlagsAreKept(t *testing.T) {
	binary := Binary(t)
	// The help names the temporary folder as a default.
	t.Setenv("TMPDIR", "/tmp")
	if *saveAs != "" {
		released := filepath.Join(t.TempDir(), "minwise")
		Output(t, "go", "build", "-C", *saveFrom, "-o", released, "./cmd/minwise")
		Write(t, filepath.Join("testdata", *saveAs, "flags.txt"), strings.Join(promises(t, released), "\n")+"\n")
	}
	now := promises(t, binary)
	for _, release := range releases(t) {
		saved, err := os.ReadFile(filepath.Join(release, "flags.txt"))
		Must(t, err)
		for fact := range strings.SplitSeq(strings.TrimSpace(string(saved)), "\n") {
			if !slices.Contains(now, fact) {
				t.Errorf("true of %s, and no longer: %s", filepath.Base(release), fact)
			}
		}
	}
}
