package scan

import (
	"errors"
	"fmt"
	"strings"
)

// A RecordError is a fault in the input itself.
type RecordError struct {
	Source string
	Row    int64 // 0 for a fault of the whole file
	Cause  error
	// Hopeless says that --on-error skip would leave nothing to read.
	Hopeless bool
}

func (e *RecordError) Error() string {
	place, advice := e.Source, "fix or replace the file"
	if e.Row > 0 {
		place, advice = fmt.Sprintf("%s: record %d", e.Source, e.Row), "fix it"
	}
	_, hasAdvice := errors.AsType[*advisedError](e.Cause)
	switch {
	case hasAdvice, AboutFields(e.Cause) && (e.Row == 0 || e.Hopeless):
		return fmt.Sprintf("%s: %v", place, e.Cause)
	case e.Hopeless:
		return fmt.Sprintf("%s: %v; %s", place, e.Cause, advice)
	}
	return fmt.Sprintf("%s: %v; %s, or pass --on-error skip to list it in rejects/ and go on", place, e.Cause, advice)
}

// ErrDamaged is the cause of a fault that a decompressor found. The records that came out before
// it may not be those that went in.
var ErrDamaged = errors.New("the compressed data is damaged, so even records that look sound may be altered")

type advisedError struct{ message string }

func (e *advisedError) Error() string { return e.message }

// Refuse returns the error for a sound file that cannot be read as it is. The message
// must say what to do.
func Refuse(format string, args ...any) error { return &advisedError{fmt.Sprintf(format, args...)} }

// A FieldError is fixed by naming other fields, rather than in the file.
type FieldError struct {
	Problem string
	// Advice says which flags to use.
	Advice string
	// Layout, if set, says how else the file could be laid out.
	Layout string
}

func (e *FieldError) Error() string {
	message := e.Problem
	if e.Advice != "" {
		message += ": " + e.Advice
	}
	if e.Layout != "" {
		message += ". " + e.Layout
	}
	return message
}

// AboutFields reports whether err is a *FieldError.
func AboutFields(err error) bool {
	_, is := errors.AsType[*FieldError](err)
	return is
}

// NoField returns the error for fields of which the input has none.
func NoField(flag string, wanted, present []string) *FieldError {
	there := "the fields there are " + quoteAll(present, ", ")
	if len(present) == 0 {
		there = "there are no fields"
	}
	return &FieldError{
		Problem: fmt.Sprintf("no record has the field %s (%s)", quoteAll(wanted, " or "), there),
		Advice:  "choose one with --" + flag,
	}
}

// NoText returns the error for a piece that has none of the text fields.
func (s *Scan) NoText() error {
	err := NoField("text-field", s.TextPaths(), s.Names)
	err.Layout = s.Layout
	return err
}

func quoteAll(names []string, separator string) string {
	const most = 30
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, separator)
}

// WrongType returns the error for a column whose type the job cannot use.
func WrongType(name, kind string) error {
	return &FieldError{
		Problem: fmt.Sprintf("the column %q is %s, which does not suit its use", name, kind),
		Advice:  "choose another with --text-field, --id-field or --keep",
	}
}

// Protect names the format in work's error, and turns the panic with which a file
// library meets bad input into one.
func Protect(what string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil && !AboutFields(err) {
			err = fmt.Errorf("not a readable %s: %s", what, err.Error())
		}
	}()
	return work()
}
