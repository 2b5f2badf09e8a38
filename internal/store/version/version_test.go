package version_test

import (
	"net/http"
	"testing"

	"github.com/minwise/minwise/internal/store/version"
)

func TestSame(t *testing.T) {
	const monday, tuesday = "Mon, 01 Jan 2024 00:00:00 GMT", "Tue, 02 Jan 2024 00:00:00 GMT"
	of := func(tag, modified string, size int64) string {
		return version.OfWebFile(http.Header{"Etag": {tag}, "Last-Modified": {modified}}, size)
	}
	pinned := of(`"a"`, monday, 4)
	for other, want := range map[string]bool{
		`"a"`:                 true, // as format version 2 stored it
		of(`"a"`, tuesday, 4): true,
		of(`"b"`, monday, 4):  true,
		of(`"b"`, monday, 5):  false,
		of(`"b"`, tuesday, 4): false,
		of("", "", 4):         false,
	} {
		if version.Same(pinned, other) != want {
			t.Errorf("%q and %q: want %t", pinned, other, want)
		}
	}
}
