// Package compat checks that programs and scripts written for the first release still work:
// that nothing has gone from the exported Go API or from the commands' flags.
//
// testdata holds what that release had, so the check needs neither its source nor git. To
// hold a later release's additions too, save them from its checkout:
//
//	go -C suites test ./compat -save NAME -from CHECKOUT
//
// Save them again in the same way if a newer golang.org/x/tools cannot read the export data.
package compat

import (
	"bytes"
	"flag"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

var (
	saveAs   = flag.String("save", "", "save the API and the flags in testdata, under this name")
	saveFrom = flag.String("from", "", "the checkout whose API and flags -save takes")
)

const (
	module     = "github.com/minwise/minwise"
	exportFile = "api.export"
)

// releases returns the folder of each saved release.
func releases(t *testing.T) []string {
	t.Helper()
	folders, err := filepath.Glob("testdata/*")
	Must(t, err)
	if len(folders) == 0 {
		t.Fatal("no release is saved")
	}
	return folders
}

// publicPackages returns the packages of a checkout that other modules can import.
func publicPackages(t *testing.T, checkout string) (public []*types.Package) {
	t.Helper()
	config := &packages.Config{Dir: checkout, Mode: packages.NeedName | packages.NeedTypes}
	loaded, err := packages.Load(config, "./...")
	Must(t, err)
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		if p.Name != "main" && !slices.Contains(strings.Split(p.PkgPath, "/"), "internal") && p.Types.Scope().Len() > 0 {
			public = append(public, p.Types)
		}
	}
	return public
}

// mayChange reports whether a change that apidiff calls incompatible is allowed. The version
// of the format is there to rise.
func mayChange(change apidiff.Change) bool {
	return strings.HasPrefix(change.Message, "./job.FormatVersion: value changed ")
}

// saveAPI writes each package as export data, in the folder of its import path.
func saveAPI(t *testing.T, release string, public []*types.Package) {
	for _, p := range public {
		var data bytes.Buffer
		// An empty file set leaves out the paths of this machine.
		Must(t, gcexportdata.Write(&data, token.NewFileSet(), p))
		Write(t, filepath.Join(release, strings.TrimPrefix(p.Path(), module), exportFile), data.Bytes())
	}
}

func savedAPI(t *testing.T, release string) (public []*types.Package) {
	saved, imports := os.DirFS(release), map[string]*types.Package{}
	Must(t, fs.WalkDir(saved, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Base(name) != exportFile {
			return err
		}
		data, err := fs.ReadFile(saved, name)
		Must(t, err)
		p, err := gcexportdata.Read(bytes.NewReader(data), token.NewFileSet(), imports, path.Join(module, path.Dir(name)))
		public = append(public, p)
		return err
	}))
	if len(public) == 0 {
		t.Fatalf("%s has no packages", release)
	}
	return public
}

func TestExportedAPIIsKept(t *testing.T) {
	if *saveAs != "" {
		saveAPI(t, filepath.Join("testdata", *saveAs), publicPackages(t, *saveFrom))
	}
	now := &apidiff.Module{Path: module, Packages: publicPackages(t, Root(t))}
	for _, release := range releases(t) {
		then := &apidiff.Module{Path: module, Packages: savedAPI(t, release)}
		for _, change := range apidiff.ModuleChanges(then, now).Changes {
			if !change.Compatible && !mayChange(change) {
				t.Errorf("since %s: %s", filepath.Base(release), change.Message)
			}
		}
	}
}
