package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A problem is a failure as a program is told of it.
type problem struct {
	Code    failure.Code `json:"code,omitempty"`
	Message string       `json:"error,omitempty"`
}

func problemOf(err error) problem {
	message := location.WithoutQueries(err.Error())
	// Only cobra's suggestions are meant to have several lines.
	if before, suggestions, ok := strings.Cut(message, "\n\nDid you mean this?\n"); ok {
		message = before + ": did you mean " + strings.Join(strings.Fields(suggestions), " or ") + "?"
	}
	return problem{codeOf(err), display.Safe(message)}
}

func has[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// codeOf tests for the more specific errors first, since one error may wrap several.
func codeOf(err error) failure.Code {
	coded, isCoded := errors.AsType[*failure.Error](err)
	refusal, isRefusal := errors.AsType[*client.Error](err)
	switch {
	case isCoded:
		return coded.Code
	case has[*job.SpecError](err):
		return failure.Invalid
	case isRefusal && refusal.Code != "":
		return failure.Code(refusal.Code)
	case has[kind.FoundError](err):
		return failure.Found
	case errors.Is(err, context.Canceled):
		return failure.Interrupted
	case errors.Is(err, storage.ErrChanged):
		return failure.Changed
	case errors.Is(err, engine.ErrReplaced):
		return failure.Conflict
	case errors.Is(err, storage.ErrUnavailable):
		return failure.Unavailable
	case errors.Is(err, storage.ErrNotAllowed):
		return failure.NotAllowed
	case errors.Is(err, fs.ErrPermission):
		return failure.Forbidden
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return failure.NoSpace
	case has[*corpus.RecordError](err), kinds.Hopeless(err):
		return failure.BadInput
	case errors.Is(err, plan.ErrUnfinished), has[*engine.NotReadyError](err):
		return failure.Unfinished
	case has[*objects.VersionError](err):
		return failure.TooNew
	case errors.Is(err, objects.ErrMalformed):
		return failure.Damaged
	case errors.Is(err, plan.ErrNoPlan), errors.Is(err, fs.ErrNotExist):
		return failure.NotFound
	}
	return failure.Failed
}

// asksForJSON reads a command line that could not be parsed.
func asksForJSON(args []string) bool {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	return slices.Contains(args, "--json") || slices.Contains(args, "--json=true")
}

// printProblem tells a person of a failure, and under --json a program too. The one JSON value
// also has the fields of what the command had to say before it failed.
func (a *app) printProblem(p problem) {
	if a.progressAsJSON {
		a.emit(struct {
			Event string `json:"event"`
			problem
		}{"error", p})
	} else {
		fmt.Fprintln(a.stderr, "minwise:", p.Message)
	}
	if !a.json {
		return
	}
	fields := map[string]json.RawMessage{}
	if a.value != nil && json.Unmarshal(a.value, &fields) != nil {
		fields = map[string]json.RawMessage{"value": a.value}
	}
	// Texts and valid JSON always encode.
	fields["code"], _ = json.Marshal(p.Code)
	if fields["error"] == nil {
		fields["error"], _ = json.Marshal(p.Message)
	}
	data, _ := json.Marshal(fields)
	if a.value != nil {
		data, _ = json.MarshalIndent(fields, "", "  ")
	}
	fmt.Fprintln(a.stdout, display.SafeJSON(data))
}
