package location

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	// passingParameter matches the parameters of a query that do not say which file is meant: those
	// of signatures, which change at each renewal, and those that ask a browser to save the file.
	passingParameter = regexp.MustCompile(`(?i)^(x-(amz|goog|oss|obs|tos|cos|bz|id)(-.*)?|q-(sign-.*|ak|key-time|header-list|url-param-list)|` +
		`response-.*|temp_url_.*|.*(signature|token|secret|password|credential|expires|accesskeyid|accessid|api[-_]?key)[-_]*|` +
		`sig|sign|hmac|jwt|auth|auth[-_]?key|authorization|tempauth|exp|expiry|policy|key-pair-id|keyname|urlprefix|download|dl)$`)
	// sasParameters are those of Azure's shared access signature, which are too short to be known
	// for that unless "sig" is among them.
	sasParameters = strings.Fields("sv ss srt sp se st spr sip sr si sdd ses skoid sktid skt ske sks skv saoid suoid scid rscc rscd rsce rscl rsct")
	// dataExtension matches the end of a data file's name.
	dataExtension = regexp.MustCompile(`(?i)\.(jsonl?|ndjson|[ct]sv|parquet|arrows?|feather|warc|wet|wacz|tar|tgz|zip|txt|html?)(\.(gz|zstd?|bz2|xz))?$`)
	queryInText   = regexp.MustCompile(`(?i)\b([a-z][a-z0-9+.-]*://[^\s?]*)\?\S*[^\s:,."']`)
)

// CutQuery splits a web address before its query or fragment. Any other name has neither.
func CutQuery(name string) (file, rest string) {
	if i := strings.IndexAny(name, "?#"); i >= 0 && IsWeb(name) {
		return name[:i], name[i:]
	}
	return name, ""
}

// Public returns the name by which a web address is shown and stored. It has no query, since any
// part of that may be a credential. Parameters that may choose the file, such as id=7, become a
// digest before the extension. So a renewed signature gives the same name, and another file another.
func Public(address string) string {
	file, rest := CutQuery(address)
	if rest == "" {
		return address
	}
	query, _, _ := strings.Cut(rest, "#")
	choosing, extension := readQuery(strings.TrimPrefix(query, "?"))
	if strings.Count(file, "/") == len("//") {
		file += "/"
	}
	if strings.HasSuffix(file, "/") {
		file += "index"
	}
	if !dataExtension.MatchString(file) {
		file += extension
	}
	if len(choosing) == 0 {
		return file
	}
	digest := sha256.Sum256([]byte(strings.Join(choosing, "&")))
	return Marked(file, fmt.Sprintf("%x", digest[:8]))
}

// readQuery returns the parameters that may choose a file, and the extension of a file that one names.
func readQuery(query string) (choosing []string, extension string) {
	parameters := strings.Split(query, "&")
	isSAS := slices.ContainsFunc(parameters, func(p string) bool { return strings.HasPrefix(p, "sig=") })
	for _, parameter := range parameters {
		key, value, _ := strings.Cut(parameter, "=")
		value, _ = url.QueryUnescape(value) // a malformed one names no file
		if found := dataExtension.FindString(strings.TrimRight(value, `";`)); found != "" {
			extension = found
		}
		passing := passingParameter.MatchString(key) || isSAS && slices.Contains(sasParameters, key)
		if parameter != "" && !passing {
			choosing = append(choosing, parameter)
		}
	}
	return choosing, extension
}

// Marked returns a file's name with ~mark before its extensions.
func Marked(name, mark string) string {
	folder, base := path.Split(name)
	stem, _, _ := strings.Cut(base, ".")
	return folder + stem + "~" + mark + base[len(stem):]
}

// WithoutQueries removes the query of each address in a message.
func WithoutQueries(message string) string {
	return queryInText.ReplaceAllStringFunc(message, func(address string) string {
		// In the name of a bucket's or dataset's files, a question mark is a pattern.
		if IsS3(address) || IsHub(address) {
			return address
		}
		before, _, _ := strings.Cut(address, "?")
		return before + "?..."
	})
}

// PrivatePrefix starts the name of a result's file of credentials.
const PrivatePrefix = "credentials-"

// IsPrivate reports whether only its owner may read a local file.
func IsPrivate(name string) bool {
	return strings.HasPrefix(path.Base(name), PrivatePrefix) && path.Base(path.Dir(name)) == "_minwise"
}
