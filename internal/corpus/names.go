package corpus

import (
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/minwise/minwise/internal/corpus/arrow"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/csv"
	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/page"
	"github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/internal/corpus/plain"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/warc"
)

// formatNames holds extensions, and the values of --input-format.
var formatNames = map[string]*scan.Format{
	"text": plain.Format, "html": page.Format, "htm": page.Format, "xhtml": page.Format,
	"jsonl": json.Format, "json": json.Format, "ndjson": json.Format, "jsonlines": json.Format, "ldjson": json.Format,
	"csv": csv.Format, "tsv": csv.TabFormat, "tab": csv.TabFormat,
	"warc": warc.Format, "wet": warc.Format, "wat": warc.Format,
	"parquet": parquet.Format, "pq": parquet.Format,
	"arrow": arrow.StreamFormat, "arrows": arrow.StreamFormat, "feather": arrow.StreamFormat, "ipc": arrow.StreamFormat,
	"arrow_file": arrow.StreamFormat,
	"tar":        tarFormat, "tgz": tarFormat, "tbz2": tarFormat, "txz": tarFormat, "tzst": tarFormat, "zip": zipFormat, "wacz": zipFormat,
}

// formatByName returns nil if a name does not tell.
func formatByName(name string) *scan.Format {
	ext, _ := codec.Extension(name)
	return formatNames[strings.TrimPrefix(ext, ".")]
}

// isCorpus reports whether a file of this format holds many documents.
func isCorpus(format *scan.Format) bool {
	return format != nil && !format.Documentless && !format.Single
}

// NamedAsCorpus reports whether a file's name is that of a corpus file.
func NamedAsCorpus(name string) bool { return isCorpus(formatByName(name)) }

// NamedVaguely reports whether only its content can tell what a file is.
func NamedVaguely(name string) bool {
	ext, _ := codec.Extension(name)
	return !strings.ContainsAny(ext, "abcdefghijklmnopqrstuvwxyz") || len(ext) > 6 || strings.ContainsAny(ext, "-_") ||
		slices.Contains([]string{".bin", ".dat", ".data", ".out", ".part", ".stream"}, ext)
}

// NamedAsNoise reports whether a path below an input folder is hidden, or is one of
// the files that data tools leave beside their output.
func NamedAsNoise(relative string) bool {
	for part := range strings.SplitSeq(relative, "/") {
		if strings.HasPrefix(part, ".") || slices.Contains([]string{"_temporary", "_delta_log", "_spark_metadata", "__MACOSX"}, part) {
			return true
		}
	}
	base := path.Base(relative)
	return strings.HasSuffix(base, ".crc") || strings.HasSuffix(base, "_$folder$") ||
		strings.HasPrefix(base, "_started_") || strings.HasPrefix(base, "_committed_") ||
		slices.Contains([]string{
			"_SUCCESS", "_metadata", "_common_metadata", "dataset_info.json", "dataset_infos.json", "dataset_dict.json",
			"state.json", "metadata.json", "manifest.json",
		}, base)
}

// NamedAsArchive reports whether a file's name is that of a tar or zip file.
func NamedAsArchive(name string) bool { return isArchive(formatByName(name)) }

// NamedAsReadme reports whether a file's name says that it describes the data beside it.
func NamedAsReadme(name string) bool {
	stem, _, _ := strings.Cut(strings.ToLower(path.Base(name)), ".")
	return slices.Contains([]string{"readme", "license", "licence", "copying", "notice", "changelog", "citation", "md5sums", "sha256sums"}, stem)
}

// Included returns the first pattern of --include that matches a path, or -1. A pattern
// without a slash is for the file's own name.
func Included(patterns []string, relative string) int {
	return slices.IndexFunc(patterns, func(pattern string) bool {
		if !strings.Contains(pattern, "/") {
			return doublestar.MatchUnvalidated(pattern, path.Base(relative))
		}
		return doublestar.MatchUnvalidated(strings.TrimPrefix(pattern, "./"), relative)
	})
}
