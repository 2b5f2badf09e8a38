package plan

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/store/location"
)

// commonFolder returns the folder above all inputs, or "" if they are in more than one kind of store.
func (v *inventory) commonFolder() string {
	common := v.inputs[0].folder
	for _, in := range v.inputs {
		for _, ok := location.Relative(common, in.folder); !ok; _, ok = location.Relative(common, in.folder) {
			if common == "/" || strings.HasSuffix(common, ":/") {
				return ""
			}
			common = location.Parent(common)
		}
	}
	return common
}

// unsafePart matches the parts of an S3 key that would leave a local folder or
// vanish in it, and what escaping makes of them.
var unsafePart = regexp.MustCompile(`^%*\.{0,2}$`)

// keptName returns an object's path below kept/.
func (v *inventory) keptName(l listed) string {
	relative, _ := location.Relative(v.inputs[l.input].folder, l.Name)
	if v.keptRoot != nil {
		relative, _ = location.Relative(*v.keptRoot, l.Name)
		if *v.keptRoot == "" {
			relative = underStore(l.Name)
		}
	}
	parts := strings.Split(relative, "/")
	for i, part := range parts {
		if len(strings.Trim(part, "%.")) == 0 && unsafePart.MatchString(part) {
			parts[i] = "%" + part
		}
	}
	return strings.Join(parts, "/")
}

// underStore turns a name into a path that starts with its kind of store.
func underStore(name string) string {
	if location.IsRemote(name) {
		return strings.Replace(name, "://", "/", 1)
	}
	return "local" + name
}

// claimName returns the path of an object's own copy. A table of --kept-format takes that
// extension in place of one for compression.
func (v *inventory) claimName(l listed, name string, isTable bool, claimed keptNames) (string, error) {
	if v.spec.KeptFormat == "" {
		return name, nil
	}
	choices := []string{name}
	if isTable {
		suffix := "." + v.spec.KeptFormat
		choices = []string{name + suffix, name + ".2" + suffix}
		if _, compressed := codec.Extension(name); compressed {
			choices = slices.Insert(choices, 0, strings.TrimSuffix(name, path.Ext(name))+suffix)
		}
	}
	for _, choice := range choices {
		if claimed.claim(choice) {
			return choice, nil
		}
	}
	return "", fmt.Errorf("%s and another input would both be written as %s: rename one, or leave it out", l.Name, choices[0])
}

// keptNames holds true for the files below kept/, and false for the folders.
type keptNames map[uint64]bool

func (k keptNames) claim(name string) bool {
	_, used := k[xxh3.HashString(name)]
	k[xxh3.HashString(name)] = true
	for folder := path.Dir(name); folder != "." && !used; folder = path.Dir(folder) {
		used, k[xxh3.HashString(folder)] = k[xxh3.HashString(folder)], false
	}
	return !used
}
