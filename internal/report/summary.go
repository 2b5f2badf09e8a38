// Package report tells people what a job removed, and why.
package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// PrintSummary writes a summary for a terminal.
func PrintSummary(w io.Writer, s *job.Summary) {
	width := len(display.Count(max(s.Documents, s.Pairs, s.Rejected)))
	line := func(label string, n int64, format string, args ...any) {
		fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("%-10s %*s  %s", label, width, display.Count(n), fmt.Sprintf(format, args...)), " "))
	}
	fmt.Fprintln(w)
	line("Documents", s.Documents, "%s of text in %s", display.Bytes(s.TextBytes), display.Counted(s.Objects, "file"))
	line("Kept", s.Kept, "%s%s", display.Percent(s.Kept, s.Documents), when(s.Empty > 0, ", %s of them without any words", display.Count(s.Empty)))
	line("Removed", s.Removed, "%s%s%s", display.Percent(s.Removed, s.Documents),
		when(s.Removed > 0, ", %s: %s identical, %s near", display.Bytes(s.RemovedBytes), display.Count(s.Identical), display.Count(s.Removed-s.Identical)),
		when(s.RemovedByEarlier > 0, "; %s match earlier results", display.Count(s.RemovedByEarlier)))
	if s.Rejected > 0 {
		line("Rejected", s.Rejected, "bad records")
	}
	line("Pairs", s.Pairs, "at resemblance %v or more%s", s.Options.Threshold, when(s.Clusters > 0, ", in %s", display.Counted(s.Clusters, "cluster")))

	fmt.Fprintln(w)
	if s.Proven && s.Removed > 0 {
		fmt.Fprintln(w, "Every removed document was compared exactly with a kept one.")
	}
	if len(s.PassedOver) > 0 {
		fmt.Fprintf(w, "Passed over: %s.\n", passedOver(s))
	}
	for _, warning := range s.Warnings {
		fmt.Fprintf(w, "Warning: %s.\n", display.Safe(warning))
	}
	fmt.Fprintf(w, "The result is in %s (%s tables).\n", display.Safe(s.Options.Out), s.Options.Format)
	if s.Options.WriteKept {
		fmt.Fprintf(w, "The corpus without its duplicates is in %s.\n", display.Safe(location.Join(s.Options.Out, "kept")))
	}
}

func when(condition bool, format string, args ...any) string {
	if !condition {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

func passedOver(s *job.Summary) string {
	var parts []string
	for _, what := range slices.Sorted(maps.Keys(s.PassedOver)) {
		parts = append(parts, fmt.Sprintf("%s (%s)", display.Safe(what), display.Count(s.PassedOver[what])))
	}
	return strings.Join(parts, ", ")
}
