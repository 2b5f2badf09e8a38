package decontaminate

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// readAnswers returns a file's answers by row.
func (n *pinner) readAnswers(spec job.Spec, field string, file storage.Object) (map[int64][]byte, error) {
	if field == "" {
		return nil, nil
	}
	answers := map[int64][]byte{}
	asText := spec
	asText.TextField, asText.TextFields = field, nil
	complete, err := n.fillAnswers(answers, asText, file, func(record *corpus.Record) []byte { return record.Text })
	if complete || err != nil {
		return answers, err
	}
	// A text field must hold strings, but an id may be a number.
	asID := spec
	asID.IDField = field
	_, err = n.fillAnswers(answers, asID, file, numericID)
	return answers, err
}

// numericID returns a record's id if that is a number, as a document would spell it.
func numericID(record *corpus.Record) []byte {
	_, err := strconv.ParseFloat(string(record.ID), 64)
	if !record.HasID || err != nil {
		return nil
	}
	return bytes.TrimSuffix(record.ID, []byte(".0"))
}

// fillAnswers adds the answers of the rows that have none yet, and reports whether every record
// gave one. An answer decides nothing, so one that cannot be read counts as none.
func (n *pinner) fillAnswers(answers map[int64][]byte, spec job.Spec, file storage.Object, answerOf func(*corpus.Record) []byte) (complete bool, err error) {
	complete = true
	_, err = corpus.NewReader(n.store, spec).Read(n.ctx, corpus.Piece{Object: file}, corpus.Visitor{
		Reject: func(int64, error) { complete = false },
		Document: func(row int64, record *corpus.Record) error {
			answer := answerOf(record)
			if len(answer) == 0 {
				complete = false
			} else if answers[row] == nil {
				answers[row] = bytes.Clone(answer)
			}
			return n.ctx.Err()
		},
	})
	if _, bad := errors.AsType[*corpus.RecordError](err); bad {
		return false, nil
	}
	return complete, err
}
