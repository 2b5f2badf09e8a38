package json

import (
	"io"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/memory"
)

// An Unquoter reads the text of records again, from the places that their Quoted gave. The zero value is ready.
type Unquoter struct {
	parser parser
	quoted []byte
}

// Read returns a text, which lasts until the next call. It is nil if the bytes there are not one JSON string.
func (u *Unquoter) Read(file io.ReaderAt, at scan.Extent) ([]byte, error) {
	u.quoted = memory.Grow(u.quoted[:0], int(at.Size)+padding)[:at.Size]
	if _, err := file.ReadAt(u.quoted, at.From); err != nil {
		return nil, err
	}
	u.parser.start(u.quoted)
	if u.parser.skipSpace() != '"' {
		return nil, nil
	}
	text, _ := u.parser.text()
	if u.parser.at < len(u.quoted) {
		return nil, nil
	}
	return text, nil
}
