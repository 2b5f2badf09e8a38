// Package version compares the versions of remote objects, and keeps the revisions that one
// job has looked up.
package version

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
)

const (
	modifiedPrefix = "modified "
	// either separates the marks of a version that has two.
	either = "\n"
	// Some tools give every file one date, in 1970 or 1980, which tells nothing.
	firstRealYear = 1990
)

// OfWebFile returns the version of a file of the given size from its server's headers, or "" if
// they give none. The servers of one farm may each have their own ETag for a file, so its time
// of modification and size are a second mark.
func OfWebFile(header http.Header, size int64) string {
	tag, modified := header.Get("ETag"), header.Get("Last-Modified")
	if tag == "" && modified != "" {
		return modifiedPrefix + modified
	}
	date, err := http.ParseTime(modified)
	if err != nil || date.Year() < firstRealYear {
		return tag
	}
	return fmt.Sprintf("%s%s%s%s, %d bytes", tag, either, modifiedPrefix, modified, size)
}

// Marks returns the parts of a version, each of which is enough to recognise it.
func Marks(version string) []string { return strings.Split(version, either) }

// Same reports whether two versions of one name have the same content.
func Same(a, b string) bool {
	return a == b || slices.ContainsFunc(Marks(a), func(mark string) bool { return slices.Contains(Marks(b), mark) })
}

type pinsKey struct{}

// Pinning returns a context under which each branch is looked up once, however long it is in use.
func Pinning(ctx context.Context) context.Context {
	if Pins(ctx) != nil {
		return ctx
	}
	return context.WithValue(ctx, pinsKey{}, new(sync.Map))
}

// Pins returns where a store keeps the branches that it looked up, or nil outside Pinning.
func Pins(ctx context.Context) *sync.Map {
	pins, _ := ctx.Value(pinsKey{}).(*sync.Map)
	return pins
}
