package scan

import (
	"errors"
	"fmt"
)

// A RecordError is a fault in the input itself.
type RecordError struct {
	Source string
	Row    int64 // 0 for a fault of the whole file
	Cause  error
}

func (e *RecordError) Error() string {
	switch {
	case aboutFields(e.Cause):
		return fmt.Sprintf("%s: %v", e.Source, e.Cause)
	case e.Row == 0:
		return fmt.Sprintf("%s: %v; mend or replace the file, or pass --on-error skip to list it in rejects/ and go on", e.Source, e.Cause)
	}
	return fmt.Sprintf("%s: record %d: %v; mend it, or pass --on-error skip to list it in rejects/ and go on", e.Source, e.Row, e.Cause)
}

// ErrDamaged is the cause of a fault that a decompressor found. The records that came out before
// it may not be those that went in.
var ErrDamaged = errors.New("the compressed data is damaged, so even records that look sound may be altered")

// Protect names the format in work's error, and turns the panic with which a file
// library meets bad input into one.
func Protect(what string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil && !aboutFields(err) {
			err = fmt.Errorf("not a readable %s: %s", what, err.Error())
		}
	}()
	return work()
}
