// Command notices prints the licences and notices of all that is linked into the minwise
// command, for the release archives. It runs in the checkout:
//
//	go run ./internal/notices linux-amd64
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const preface = `minwise is linked with the software below, whose licences and notices follow. The source of
each Go module is available, unchanged, from: go mod download NAME@VERSION
`

var noticeFile = regexp.MustCompile(`(?i)licen[cs]e|^(copying|copyright|notice|patents)`)

// A component is a module, or Go itself.
type component struct {
	root string
	// folders holds those of the linked packages and all above them, relative to root. Code
	// that a module took from elsewhere has its licence in one of these.
	folders map[string]bool
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("notices: ")
	if len(os.Args) != 2 {
		log.Fatal("name one platform, such as linux-amd64")
	}
	components, err := linked(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	text := bytes.NewBufferString(preface)
	for _, name := range slices.Sorted(maps.Keys(components)) {
		if err := components[name].write(text, name); err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
	if _, err := text.WriteTo(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func runGo(platform string, args ...string) ([]byte, error) {
	system, architecture, _ := strings.Cut(platform, "-")
	command := exec.Command("go", args...)
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture)
	command.Stderr = os.Stderr
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w", args[0], err)
	}
	return output, nil
}

// linked returns the components of a platform's binary, by their names and versions.
func linked(platform string) (map[string]component, error) {
	toolchain, err := runGo(platform, "env", "GOVERSION", "GOROOT")
	if err != nil {
		return nil, err
	}
	version, root, _ := strings.Cut(strings.TrimSpace(string(toolchain)), "\n")
	components := map[string]component{"Go " + version: {root, map[string]bool{".": true}}}

	listing, err := runGo(platform, "list", "-deps", "-json=Dir,Module", "./cmd/minwise")
	if err != nil {
		return nil, err
	}
	for packages := json.NewDecoder(bytes.NewReader(listing)); packages.More(); {
		var p struct {
			Dir    string
			Module *struct {
				Path, Version, Dir string
				Main               bool
			}
		}
		if err := packages.Decode(&p); err != nil {
			return nil, fmt.Errorf("read the list of packages: %w", err)
		}
		if p.Module == nil || p.Module.Main {
			continue
		}
		name := p.Module.Path + "@" + p.Module.Version
		if _, known := components[name]; !known {
			components[name] = component{p.Module.Dir, map[string]bool{".": true}}
		}
		folder, err := filepath.Rel(p.Module.Dir, p.Dir)
		if err != nil {
			return nil, err
		}
		for ; folder != "."; folder = filepath.Dir(folder) {
			components[name].folders[folder] = true
		}
	}
	return components, nil
}

// write prints each notice of the component under a heading.
func (c component) write(w io.Writer, name string) error {
	found := false
	for _, folder := range slices.Sorted(maps.Keys(c.folders)) {
		entries, err := os.ReadDir(filepath.Join(c.root, folder))
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if entry.IsDir() || !noticeFile.MatchString(entry.Name()) || filepath.Ext(entry.Name()) == ".go" {
				continue
			}
			file := filepath.Join(folder, entry.Name())
			notice, err := os.ReadFile(filepath.Join(c.root, file))
			if err != nil {
				return err
			}
			fmt.Fprintf(w, "\n\n======== %s: %s ========\n\n%s", name, file, notice)
			found = true
		}
	}
	if !found {
		return errors.New("it has no licence file, so it cannot be shipped")
	}
	return nil
}
