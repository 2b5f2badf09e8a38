// Package sandbox runs tests where other people's servers and engines can reach nothing but the
// test's own links, and runs the project's images without a container engine. It needs Linux and root.
package sandbox

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/testkit/jobtest"
)

const marker = "MINWISE_TEST_SANDBOX"

// Enter runs a top-level test again in new network, mount and process namespaces, whose only link is
// loopback. It returns true there. Outside it returns false when that run is over, and the test must return.
func Enter(t *testing.T) bool {
	t.Helper()
	if os.Getenv(marker) != "" {
		jobtest.Output(t, "ip", "link", "set", "lo", "up")
		jobtest.Output(t, "mount", "-t", "tmpfs", "tmpfs", "/run")
		return true
	}
	jobtest.Binary(t) // which may have to download modules
	self, err := os.Executable()
	jobtest.Must(t, err)
	inner := exec.Command("unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc",
		self, "-test.v", "-test.timeout=15m", "-test.run=^"+regexp.QuoteMeta(t.Name())+"$")
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			inner.Args = append(inner.Args, "-"+f.Name+"="+f.Value.String())
		}
	})
	inner.Env = slices.DeleteFunc(append(os.Environ(), marker+"=1"), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return strings.HasSuffix(strings.ToLower(name), "_proxy")
	})
	output, err := inner.CombinedOutput()
	t.Logf("%s", output)
	jobtest.Must(t, err)
	if strings.Contains(string(output), "--- SKIP: "+t.Name()+" ") {
		t.SkipNow()
	}
	return false
}

// Tool returns a program that make installs from conda-forge.
func Tool(t *testing.T, name string) string {
	t.Helper()
	return jobtest.Need(t, filepath.Join(jobtest.Root(t), ".tools", "servers", "bin", name), "make installs it")
}
