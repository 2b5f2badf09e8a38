package corpus

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus/archive"
	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// An Unread is a format that minwise knows, and does not read.
type Unread struct {
	Name string
	// Convert says how to make something readable of such a file.
	Convert    string
	extensions string
	// records is false for a format whose files are single documents, which may lie
	// among others.
	records bool
	// matches, if set, tells the format by the start of a file.
	matches func(sample []byte) bool
}

func startsWith(magics ...string) func([]byte) bool {
	return func(sample []byte) bool {
		return slices.ContainsFunc(magics, func(magic string) bool { return bytes.HasPrefix(sample, []byte(magic)) })
	}
}

// zipHolding matches a zip file whose first members have all these words in their names
// or their stored content.
func zipHolding(words ...string) func([]byte) bool {
	return func(sample []byte) bool {
		lacks := func(word string) bool { return !bytes.Contains(sample, []byte(word)) }
		const firstName = 30
		if !archive.IsZip(sample) || len(sample) < firstName || slices.ContainsFunc(words, lacks) {
			return false
		}
		return startsWith("[Content_Types]", "_rels/", "docProps/", "mimetype", "xl/", "word/", "ppt/")(sample[firstName:])
	}
}

// xmlRoot matches XML by its outermost element.
func xmlRoot(element string) func([]byte) bool {
	root := regexp.MustCompile(`^(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*` + element)
	return func(sample []byte) bool {
		sample = charset.TrimBlank(sample)
		return bytes.HasPrefix(sample, []byte("<")) && root.Match(sample[:min(len(sample), 1024)])
	}
}

var mailSeparator = regexp.MustCompile(`(?m)^From \S+ .*\d\d:\d\d.*\r?\n[\w-]+:`)

// isMailbox asks for two messages, since a file of one is a document like any other.
func isMailbox(sample []byte) bool {
	return bytes.HasPrefix(sample, []byte("From ")) && len(mailSeparator.FindAllIndex(sample, 2)) == 2
}

const (
	toJSONLines = "write it as JSON Lines or Parquet"
	unpackIt    = "unpack it, or pack it again with gzip, zstd, tar or zip"
)

var unreadFormats = []*Unread{
	{"mbox", "write its messages as JSON Lines, as with Python's mailbox module", "mbox mbx", true, isMailbox},
	{"Excel (xlsx)", "save the sheet as CSV, as with soffice --convert-to csv", "xlsx xlsm xlsb", true, zipHolding("xl/")},
	{"Excel (xls)", "save the sheet as CSV, as with soffice --convert-to csv", "xls", true, nil},
	{"OpenDocument spreadsheet", "save the sheet as CSV, as with soffice --convert-to csv", "ods", true, zipHolding("opendocument.spreadsheet")},
	{"ARC", "convert it to WARC, as with warcio recompress", "arc", true, startsWith("filedesc://")},
	{"SQLite", "export the table, as with sqlite3 -json FILE 'SELECT * FROM TABLE'", "sqlite sqlite3 db3", true, startsWith("SQLite format 3\x00")},
	{"DuckDB", "export the table with COPY TABLE TO 'table.parquet'", "duckdb", true, func(sample []byte) bool {
		return len(sample) > 12 && string(sample[8:12]) == "DUCK" && bytes.IndexByte(sample, 0) >= 0
	}},
	{"MediaWiki dump", "extract its articles as JSON Lines, as with wikiextractor --json", "", true, xmlRoot(`<mediawiki[\s>]`)},
	{"Stack Exchange dump", toJSONLines, "", true, xmlRoot(`<(posts|comments|posthistory)>\s*<row\s`)},
	{"an XML export of records", toJSONLines, "", true, xmlRoot(`(<!DOCTYPE[^>]*>\s*)?<(xml>\s*<records|PubmedArticleSet|OAI-PMH|dblp|modsCollection|(marc:)?collection[^>]*MARC21\S*)[\s>]`)},
	{"TMX", toJSONLines, "tmx", true, nil},
	{"Avro", toJSONLines + ", as with avro-tools tojson", "avro", true, startsWith("Obj\x01")},
	{"ORC", "write it as Parquet, as with pyarrow.orc", "orc", true, nil},
	{"Feather 1", "write it again as Feather 2 or Parquet, as with pyarrow.feather", "", true, startsWith("FEA1\x00")},
	{"Lance", "export the table as Parquet", "lance", true, nil},
	{"HDF5", toJSONLines, "h5 hdf5", true, startsWith("\x89HDF\r\n")},
	{"TFRecord", toJSONLines, "tfrecord tfrecords", true, nil},
	{"MosaicML shard", toJSONLines, "mds", true, nil},
	{"Python pickle", toJSONLines, "pkl pickle", true, startsWith("\x80\x04\x95", "\x80\x05\x95")},
	{"BSON", "write it as JSON Lines, as with bsondump", "bson", true, nil},
	{"7z", unpackIt, "7z", true, startsWith("7z\xbc\xaf\x27\x1c")},
	{"RAR", unpackIt, "rar", true, startsWith("Rar!\x1a\x07")},
	{"LZ4", unpackIt, "lz4", true, startsWith("\x04\x22\x4d\x18")},
	{"Snappy", unpackIt, "sz snappy", true, startsWith("\xff\x06\x00\x00sNaPpY")},
	{"Brotli", unpackIt, "br", true, nil},
	{"lzip or LZMA", unpackIt, "lz lzma", true, startsWith("LZIP\x01")},
	{"Git LFS pointer", "fetch the file that it stands for with git lfs pull", "", true, startsWith("version https://git-lfs.github.com/spec/")},
	{"PDF", "extract its text, as with pdftotext", "pdf", false, startsWith("%PDF-")},
	{"Word", "extract its text, as with pandoc -t plain", "docx doc", false, zipHolding("word/")},
	{"PowerPoint", "extract its text", "pptx ppt", false, zipHolding("ppt/")},
	{"OpenDocument text", "extract its text, as with pandoc -t plain", "odt", false, zipHolding("opendocument.text")},
	{"EPUB", "extract its text, as with pandoc -t plain", "epub", false, zipHolding("application/epub+zip")},
}

var unreadByExtension = func() map[string]*Unread {
	index := map[string]*Unread{}
	for _, u := range unreadFormats {
		for ext := range strings.FieldsSeq(u.extensions) {
			index["."+ext] = u
		}
	}
	return index
}()

// NamedAsUnread returns the format that a file's name says it has, or nil.
func NamedAsUnread(name string) *Unread {
	ext, _ := codec.Extension(name)
	return unreadByExtension[ext]
}

func unreadByContent(sample []byte) *Unread {
	for _, u := range unreadFormats {
		if u.matches != nil && u.matches(sample) {
			return u
		}
	}
	return nil
}

// HoldsRecords reports whether a file of this format holds many documents. It is false for nil.
func (u *Unread) HoldsRecords() bool { return u != nil && u.records }

// Refusal says why such a file is not read, and what to do.
func (u *Unread) Refusal() error {
	return scan.Refuse("its format is %s, which minwise does not read: %s", u.Name, u.Convert)
}

// format returns what stands for u in a file that was identified. Among the files of a
// folder, a single document is only passed over.
func (u *Unread) format(s *scan.Scan) *scan.Format {
	if !u.records && !isArgument(s) {
		return passedOver(u.Name + " files")
	}
	return refused(u.Refusal())
}
