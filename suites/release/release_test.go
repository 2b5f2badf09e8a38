// Package release tries what make dist ships, and the module as others get it.
package release

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func in(t *testing.T, dir string, env []string, name string, args ...string) string {
	t.Helper()
	command := exec.Command(name, args...)
	command.Dir, command.Env = dir, append(os.Environ(), env...)
	return Start(t, command).Succeed(t)
}

// unpack returns the binary from one platform's archive.
func unpack(t *testing.T, platform string) string {
	archives, err := filepath.Glob(filepath.Join(Root(t), "dist", "release", "*-"+platform+".tar.gz"))
	Must(t, err)
	if len(archives) != 1 {
		t.Fatalf("make dist left %v", archives)
	}
	dir := t.TempDir()
	Output(t, "tar", "-xzf", archives[0], "-C", dir, "--strip-components=1")
	for _, name := range []string{"README.md", "completions/minwise.bash", "completions/minwise.zsh", "completions/minwise.fish"} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Size() == 0 {
			t.Errorf("%s lacks %s", archives[0], name)
		}
	}
	return filepath.Join(dir, "minwise")
}

// checkMainJob runs the README's job with a command, outside the checkout.
func checkMainJob(t *testing.T, command ...string) {
	t.Helper()
	dir := t.TempDir()
	// Go's own sources, in part, and text in other scripts.
	inputs := []string{filepath.Join(Output(t, "go", "env", "GOROOT"), "src", "syscall"), Write(t, dir+"/scripts.go", "Straße ＡＢＣ 日本語のテキスト हिन्दी ภาษาไทย مرحبًا")}
	in(t, dir, nil, command[0], append(append(command[1:], "run", "--include", "*.go", "--out", "out"), inputs...)...)
	got := Read(t, dir+"/out")
	got.WantSame(t, Run(t, job.Spec{Inputs: inputs, Include: []string{"*.go"}}))
	if got.Removed == 0 {
		t.Error("nothing was removed")
	}
	if version := in(t, dir, nil, command[0], append(command[1:], "version")...); !strings.Contains(version, Output(t, "git", "-C", Root(t), "rev-parse", "HEAD")) {
		t.Errorf("the version does not name the commit: %s", version)
	}
}

func TestArchives(t *testing.T) {
	if sums := in(t, filepath.Join(Root(t), "dist", "release"), nil, "sha256sum", "-c", "SHA256SUMS"); strings.Count(sums, ": OK") != 4 {
		t.Error(sums)
	}
	unpack(t, "darwin-amd64")
	unpack(t, "darwin-arm64")
	binary := unpack(t, "linux-amd64")
	file, err := elf.Open(binary)
	Must(t, err)
	defer file.Close()
	if file.Section(".interp") != nil {
		t.Error("the binary is not static")
	}
	checkMainJob(t, binary)
}

func TestArm64GivesTheSameSketches(t *testing.T) {
	binary := unpack(t, "linux-arm64")
	if version := Output(t, "qemu-aarch64", binary, "version"); !strings.Contains(version, "neon kernels") {
		t.Error(version)
	}
	checkMainJob(t, "qemu-aarch64", binary)
	in(t, Root(t), []string{"GOARCH=arm64", "MINWISE_TEST_KERNEL=neon"},
		"go", "test", "-trimpath", "-exec", "qemu-aarch64", "-run", "Twin|Kernel|Golden", "./internal/text/simd", "./sketch/...")
}

func TestInstallFromACloneAndImportIt(t *testing.T) {
	clone, bin, user := t.TempDir(), t.TempDir(), t.TempDir()
	Output(t, "git", "clone", "--quiet", "file://"+Root(t), clone)
	in(t, clone, []string{"GOBIN=" + bin, "GOFLAGS=-trimpath"}, "go", "install", "./cmd/minwise")
	checkMainJob(t, bin+"/minwise")

	example, err := os.ReadFile(clone + "/example_test.go")
	Must(t, err)
	Write(t, user+"/example_test.go", strings.NewReplacer("package minwise_test", "package user", "ExampleRun", "Example").Replace(string(example)))
	Write(t, user+"/go.mod", "module example.com/user\n\ngo 1.26.0\n\nrequire github.com/minwise/minwise v0.0.0\n\nreplace github.com/minwise/minwise => "+clone+"\n")
	if printed := in(t, user, []string{"GOFLAGS=-mod=mod -trimpath"}, "go", "test", "-v", "."); !strings.Contains(printed, "--- PASS: Example") {
		t.Error(printed)
	}
}
