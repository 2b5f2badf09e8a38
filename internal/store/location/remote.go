package location

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const s3Scheme = "s3://"

// IsS3 reports whether name is in S3.
func IsS3(name string) bool { return strings.HasPrefix(name, s3Scheme) }

// IsHub reports whether name is on the Hugging Face Hub.
func IsHub(name string) bool { return strings.HasPrefix(name, "hf://") }

// IsWeb reports whether name is a file on a web server.
func IsWeb(name string) bool {
	return strings.HasPrefix(name, "https://") || strings.HasPrefix(name, "http://")
}

// IsRemote reports whether name is reached over the network, and not as a local path.
func IsRemote(name string) bool { return IsS3(name) || IsHub(name) || IsWeb(name) }

// SplitS3 returns the bucket and key of a name in S3.
func SplitS3(name string) (bucket, key string) {
	bucket, key, _ = strings.Cut(strings.TrimPrefix(name, s3Scheme), "/")
	return bucket, key
}

// A HubName holds the parts of hf://datasets/OWNER/NAME[@REVISION]/PATH.
type HubName struct{ Repository, Revision, Path string }

// The Hub's own references hold slashes. In any other revision they are written %2F.
var hubName = regexp.MustCompile(`(?s)^hf://datasets/([\w.-]+/[\w.-]+)(?:@(refs/(?:convert|pr)/[^/]+|[^/]+))?(?:/(.*))?$`)

// SplitHub returns the parts of a name on the Hub. The revision is main unless it names one.
func SplitHub(name string) (HubName, error) {
	m := hubName.FindStringSubmatch(name)
	if m == nil || Climbs(name) {
		return HubName{}, fmt.Errorf("%s names no dataset: write hf://datasets/OWNER/NAME[@REVISION]/PATH", name)
	}
	revision, err := url.PathUnescape(m[2])
	if err != nil {
		return HubName{}, fmt.Errorf("the revision of %s: %w", name, err)
	}
	switch revision {
	case "":
		revision = "main"
	case "~parquet":
		revision = "refs/convert/parquet"
	}
	return HubName{Repository: m[1], Revision: revision, Path: m[3]}, nil
}

// checkRemote refuses a name that is neither an object nor a folder that holds some.
func checkRemote(name string) error {
	switch {
	case IsS3(name):
		if bucket, _ := SplitS3(name); bucket == "" {
			return fmt.Errorf("%s names no bucket: write s3://BUCKET/PREFIX", name)
		}
	case IsHub(name):
		if !strings.HasPrefix(name+"/", "hf://datasets/") {
			return fmt.Errorf("%s is not a dataset: write hf://datasets/OWNER/NAME[@REVISION]/PATH", name)
		}
	default:
		// The name is not shown, because it may hold a password.
		u, err := url.Parse(name)
		if err != nil || u.Host == "" {
			return errors.New("a web address is not valid: write https://HOST/PATH")
		}
		if u.User != nil {
			return fmt.Errorf("an address at %s holds a user or a password, which would be stored with the result: leave them out", u.Host)
		}
	}
	return nil
}

// Climbs reports whether a name has a part "..", which some servers and proxies resolve, as some
// do with a backslash for the slash or a parameter after the dots.
func Climbs(name string) bool {
	return slices.Contains(strings.FieldsFunc(name, func(r rune) bool { return r == '/' || r == '\\' || r == ';' }), "..")
}

// Covers reports whether a remote name lies within a prefix, however a server reads it. A dataset
// on the Hub covers its revisions.
func Covers(prefix, name string) bool {
	decoded := name
	if IsWeb(name) {
		name, _, _ = strings.Cut(name, "?")
		name, _, _ = strings.Cut(name, "#")
		var err error
		decoded, err = url.PathUnescape(name)
		if err != nil {
			return false
		}
	}
	_, within := Relative(prefix, name)
	if IsHub(name) && strings.Count(prefix, "/") == strings.Count("hf://datasets/OWNER/NAME", "/") {
		within = within || strings.HasPrefix(name, prefix+"@")
	}
	return within && !Climbs(decoded)
}
