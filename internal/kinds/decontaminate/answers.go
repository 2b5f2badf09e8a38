package decontaminate

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/job"
)

// readAnswers returns the file's answers by row.
func (f *file) readAnswers() (map[int64][]byte, error) {
	if f.answerField == "" {
		return nil, nil
	}
	answers := map[int64][]byte{}
	complete, err := f.fill(answers, f.specFor(f.answerField), textOf)
	if complete || err != nil {
		return answers, err
	}
	// A text field must hold strings, but an id may be a number.
	asID := f.specFor(f.fields...)
	asID.IDField = f.answerField
	_, err = f.fill(answers, asID, numericID)
	return answers, err
}

func textOf(record *corpus.Record) []byte { return record.Text }

// isChoiceLetter reports whether an answer only names a choice, as "B" or "(b)" does.
func isChoiceLetter(answer []byte) bool {
	letter := bytes.Trim(answer, " \t\r\n().:[]")
	return len(letter) == 1 && letter[0]|' ' >= 'a' && letter[0]|' ' <= 'z'
}

// numericID returns a record's id if that is a number, as a document would spell it.
func numericID(record *corpus.Record) []byte {
	_, err := strconv.ParseFloat(string(record.ID), 64)
	if !record.HasID || err != nil {
		return nil
	}
	return bytes.TrimSuffix(record.ID, []byte(".0"))
}

// fill adds the values of the rows that have none yet, and reports whether every record gave one.
// A value that cannot be read counts as none.
func (f *file) fill(values map[int64][]byte, spec job.Spec, valueOf func(*corpus.Record) []byte) (complete bool, err error) {
	complete = true
	err = f.read(spec, corpus.Visitor{
		Reject: func(int64, error) { complete = false },
		Document: func(row int64, record *corpus.Record) error {
			value := valueOf(record)
			if len(value) == 0 {
				complete = false
			} else if values[row] == nil {
				values[row] = bytes.Clone(value)
			}
			return f.ctx.Err()
		},
	})
	if _, bad := errors.AsType[*corpus.RecordError](err); bad {
		return false, nil
	}
	return complete, err
}
