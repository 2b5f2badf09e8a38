package cli

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/internal/text/simd"
	"github.com/minwise/minwise/job"
)

// The Makefile sets these. Otherwise they come from what go build recorded.
var release, commit string

func buildInfo() (name, revision string) {
	if info, ok := debug.ReadBuildInfo(); ok {
		name = info.Main.Version
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				revision = setting.Value
			}
		}
	}
	return cmp.Or(release, name, "(devel)"), cmp.Or(commit, revision, "unknown")
}

func version() string {
	name, revision := buildInfo()
	return fmt.Sprintf("%s, commit %s", name, revision)
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the release, its commit and its formats", Args: exactly(),
		RunE: func(*cobra.Command, []string) error {
			name, revision := buildInfo()
			platform := runtime.GOOS + "/" + runtime.GOARCH
			model := text.Model{Version: text.Latest}.Name()
			return a.print(map[string]any{
				"version": name, "commit": revision, "go": runtime.Version(), "platform": platform, "kernels": simd.Best.Name,
				"format_version": job.FormatVersion, "text_model": model,
			}, func(w io.Writer) {
				fmt.Fprintf(w, "minwise %s\n%s %s, %s kernels, format version %d, text model %s\n",
					version(), runtime.Version(), platform, simd.Best.Name, job.FormatVersion, model)
			})
		},
	}
}
