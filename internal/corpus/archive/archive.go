// Package archive steps through the members of tar and zip files, and writes such files
// again. A member's name is only ever data: nothing here makes a file of it.
package archive

import (
	"io"
	"path"
	"strings"
)

// A Member is one entry of an archive.
type Member struct {
	Name string
	Size int64
	// Regular is false for folders, links and the like, which have no content.
	Regular bool
	// Link is the Path of the target, if the member is a link in a tar file.
	Link string
	// TargetCopied says that it is a hard link, and that the copy has its target.
	TargetCopied bool
}

// Path returns the member's name in its simplest form.
func (m Member) Path() string { return clean(m.Name) }

func clean(name string) string { return strings.TrimPrefix(path.Clean("/"+name), "/") }

// An Archive stands on one member at a time. If it was opened with a writer, the members
// that are neither copied nor replaced are left out there.
type Archive interface {
	// Next returns io.EOF after the last member.
	Next() (Member, error)
	// Open returns the member's content. It may be called once for each.
	Open() (io.Reader, error)
	// Copy writes the member as it is, in place of opening it.
	Copy() error
	// Replace writes the member with other content. A link becomes a regular file.
	Replace(content io.Reader, size int64) error
	// Close ends the copy.
	Close() error
}

// A Guard watches the output of a decompressor.
type Guard func(io.Reader) io.Reader
