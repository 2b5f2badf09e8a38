package release

import (
	"debug/buildinfo"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

// The binary's own record of its modules says what the notices must cover.
func TestArchivesCarryTheLicencesOfWhatIsLinkedIn(t *testing.T) {
	for _, platform := range []string{"linux-amd64", "linux-arm64", "darwin-amd64", "darwin-arm64"} {
		t.Run(platform, func(t *testing.T) {
			binary := unpack(t, platform)
			notices, err := os.ReadFile(filepath.Join(filepath.Dir(binary), "THIRD-PARTY-NOTICES.txt"))
			Must(t, err)
			built, err := buildinfo.ReadFile(binary)
			Must(t, err)
			if len(built.Deps) == 0 {
				t.Fatal("the binary names no module")
			}

			folders := map[string]string{"Go " + built.GoVersion: Output(t, "go", "env", "GOROOT")}
			list := []string{"list", "-m", "-f", "{{.Path}}@{{.Version}} {{.Dir}}"}
			for _, module := range built.Deps {
				list = append(list, module.Path+"@"+module.Version)
			}
			for line := range strings.Lines(in(t, Root(t), nil, "go", list...)) {
				name, folder, _ := strings.Cut(strings.TrimSpace(line), " ")
				folders[name] = folder
			}
			for name, folder := range folders {
				wantNotices(t, string(notices), name, folder)
			}
			// The zstd decoder holds code under a licence that is not its module's.
			if !strings.Contains(string(notices), ": zstd/internal/xxhash/LICENSE.txt ") {
				t.Error("a licence below the top of a module is missing")
			}
		})
	}
}

// wantNotices checks that the licence and any NOTICE file in a folder stand whole under their headings.
func wantNotices(t *testing.T, notices, name, folder string) {
	t.Helper()
	licences, _ := filepath.Glob(filepath.Join(folder, "*LICENSE*"))
	others, _ := filepath.Glob(filepath.Join(folder, "NOTICE*"))
	if len(licences) == 0 {
		t.Errorf("%s has no licence in %s", name, folder)
	}
	for _, file := range append(licences, others...) {
		text, err := os.ReadFile(file)
		Must(t, err)
		if !strings.Contains(notices, name+": "+filepath.Base(file)+" ========\n\n"+string(text)) {
			t.Errorf("the notices lack %s of %s", filepath.Base(file), name)
		}
	}
}
