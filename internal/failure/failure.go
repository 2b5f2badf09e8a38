// Package failure names the ways in which a command can fail, for the programs that call it.
// docs/api.md lists the codes, and they are promised.
package failure

import "fmt"

// A Code says what kind of failure an error is.
type Code string

// The codes. Those that the cluster's API also has mean the same there.
const (
	Invalid     Code = "invalid"
	BadInput    Code = "bad_input"
	NotFound    Code = "not_found"
	Conflict    Code = "conflict"
	Changed     Code = "changed"
	Forbidden   Code = "forbidden"
	NotAllowed  Code = "not_allowed"
	Unavailable Code = "unavailable"
	NoSpace     Code = "no_space"
	Unfinished  Code = "unfinished"
	Damaged     Code = "damaged"
	TooNew      Code = "too_new"
	NotShared   Code = "not_shared"
	Interrupted Code = "interrupted"
	Found       Code = "found"
	Failed      Code = "failed"
)

// An Error is a failure whose code does not follow from any other error that it wraps.
type Error struct {
	Code  Code
	cause error
}

// Errorf is fmt.Errorf with a code.
func Errorf(code Code, format string, args ...any) error {
	return &Error{code, fmt.Errorf(format, args...)}
}

func (e *Error) Error() string { return e.cause.Error() }

func (e *Error) Unwrap() error { return e.cause }
