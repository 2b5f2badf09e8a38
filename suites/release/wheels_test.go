package release

import (
	"archive/zip"
	"bytes"
	"debug/buildinfo"
	"io/fs"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

var wheelTags = map[string]string{
	"linux-amd64": "musllinux_1_1_x86_64", "linux-arm64": "musllinux_1_1_aarch64", "darwin-amd64": "macosx_*_x86_64", "darwin-arm64": "macosx_*_arm64",
}

func wheel(t *testing.T, platform string) string {
	wheels, err := filepath.Glob(filepath.Join(Root(t), "dist", "wheels", "minwise-*-py3-none-*"+wheelTags[platform]+".whl"))
	Must(t, err)
	if len(wheels) != 1 {
		t.Fatalf("make wheels left %v for %s", wheels, platform)
	}
	return wheels[0]
}

func TestWheelsCarryTheirPlatformsBinaryAndItsNotices(t *testing.T) {
	for platform := range wheelTags {
		files, err := zip.OpenReader(wheel(t, platform))
		Must(t, err)
		defer files.Close()
		read := func(name string) []byte {
			data, err := fs.ReadFile(files, "minwise/"+name)
			Must(t, err)
			return data
		}
		read("py.typed")
		built, err := buildinfo.Read(bytes.NewReader(read("bin/minwise")))
		Must(t, err)
		system, architecture, _ := strings.Cut(platform, "-")
		for _, want := range []debug.BuildSetting{{Key: "GOOS", Value: system}, {Key: "GOARCH", Value: architecture}, {Key: "CGO_ENABLED", Value: "0"}} {
			if !slices.Contains(built.Settings, want) {
				t.Errorf("the binary for %s was not built with %v", platform, want)
			}
		}
		notices := string(read("bin/THIRD-PARTY-NOTICES.txt"))
		for _, module := range built.Deps {
			if !strings.Contains(notices, module.Path+"@"+module.Version) {
				t.Errorf("the notices for %s lack %s", platform, module.Path)
			}
		}
	}
}

func TestThePythonPackageInstallsAndRunsWithoutGo(t *testing.T) {
	environment, dir := t.TempDir(), t.TempDir()
	Output(t, "python3", "-m", "venv", environment)
	pip := func(args ...string) string {
		return in(t, dir, nil, environment+"/bin/pip", append([]string{"--disable-pip-version-check"}, args...)...)
	}
	withoutGo := []string{"PATH=" + environment + "/bin", "PYTHONPATH=", "MINWISE_BINARY="}
	input := Folder(t, Corpus(1, 300), 2)
	want := Minwise(t, "clean", input, "--out", t.TempDir(), "--json").Succeed(t)

	for _, source := range []string{
		wheel(t, runtime.GOOS+"-"+runtime.GOARCH), "git+file://" + Root(t) + "#subdirectory=python", filepath.Join(Root(t), "python"),
	} {
		pip("install", "--quiet", source)
		kept := in(t, dir, withoutGo, environment+"/bin/python", "-c", "import minwise, sys; print(minwise.clean(sys.argv[1]).kept().count_rows())", input)
		printed := in(t, dir, withoutGo, "/bin/sh", "-c", `minwise clean "$0" --out "$1" --json && minwise version`, input, t.TempDir())
		if figure := `"kept": ` + strings.TrimSpace(kept) + ","; !strings.Contains(want, figure) || !strings.Contains(printed, figure) {
			t.Errorf("from %s, Python kept %s, and the command printed %s", source, kept, printed)
		}
		if !strings.Contains(printed, Output(t, "git", "-C", Root(t), "rev-parse", "HEAD")) {
			t.Errorf("from %s, the version does not name the commit", source)
		}
		if shown := pip("show", "minwise"); !strings.Contains(shown, "\nRequires: pyarrow\n") {
			t.Error(shown)
		}
		pip("uninstall", "--yes", "minwise")
	}
}
