package plan

import (
	"path"
	"regexp"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/store/location"
)

// commonFolder returns the folder above all inputs, or "" if some are local and some in S3.
func (v *inventory) commonFolder() string {
	common := v.inputs[0].folder
	for _, in := range v.inputs {
		for _, ok := location.Relative(common, in.folder); !ok; _, ok = location.Relative(common, in.folder) {
			if common == "/" || common == "s3:/" {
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
		if relative, _ = location.Relative(*v.keptRoot, l.Name); *v.keptRoot == "" {
			relative = "local" + l.Name
			if bucket, key := location.SplitS3(l.Name); location.IsS3(l.Name) {
				relative = "s3/" + bucket + "/" + key
			}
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
