package documents

import (
	"cmp"
	"io"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/corpus/flat"
	"github.com/minwise/minwise/internal/result/plan"
)

// writeTableOf writes the wanted documents of one object as a table. It reports false if there is
// no file to write: the object is a single document that is not wanted, or nothing readable.
func (k *copier) writeTableOf(piece plan.Piece, to io.Writer) (bool, error) {
	holdsRecords := corpus.NamedAsCorpus(piece.Name)
	if k.inObject() {
		holdsRecords = string(k.c.ID()) != piece.Name
	}
	if !k.nextWanted(k.inObject) && !holdsRecords {
		return false, nil
	}
	return true, k.writeTable(to, k.inObject)
}

// nextWanted skips the documents that do not belong in the copy, for as long as more reports one.
func (k *copier) nextWanted(more func() bool) bool {
	for ; more(); k.doc++ {
		if k.isWanted() {
			return true
		}
	}
	return false
}

// writeTable writes the wanted documents in --kept-format. The text of pages comes from the work
// files, so they are not extracted again.
func (k *copier) writeTable(to io.Writer, more func() bool) error {
	groups := slices.ContainsFunc(k.steps, func(s *Step) bool { return s.ending.Groups })
	rows, err := flat.NewWriter(to, k.Spec.KeptFormat, flat.Options{ClusterSize: groups, Annotated: k.Spec.Annotate})
	if err != nil {
		return err
	}
	var cut []byte
	err = k.rereader.read(Rereading{
		Next: func() (int64, bool) {
			ok := k.nextWanted(more)
			return k.doc, ok
		},
		Use: func(c *Cursor, record *corpus.Record) error {
			e := k.take()
			k.doc++
			row := flat.Row{
				ID: c.ID(), Text: record.Text, Date: record.Date, Title: record.Title, URL: record.URL, Site: c.Site,
				Tokens: c.Tokens - e.tokensCut, Compared: !c.Incomparable, ClusterSize: e.clusterSize,
			}
			if len(e.cuts) > 0 {
				cut = corpus.ApplyCuts(cut[:0], record.Text, e.cuts)
				row.Text = cut
			}
			return rows.Write(row)
		},
	})
	closeErr := rows.Close()
	return cmp.Or(err, closeErr)
}
