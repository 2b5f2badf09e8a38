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

// A lineFunc prints one of a summary's figures, with a remark.
type lineFunc func(label string, n int64, format string, args ...any)

// PrintSummary writes a summary for a terminal.
func PrintSummary(w io.Writer, s *job.Summary) {
	largest := max(s.Documents, s.Pairs, s.Rejected)
	if s.Trim != nil {
		largest = max(largest, s.Trim.TokensCut)
	}
	line := func(label string, n int64, format string, args ...any) {
		text := fmt.Sprintf("%-10s %*s  %s", label, len(display.Count(largest)), display.Count(n), fmt.Sprintf(format, args...))
		fmt.Fprintln(w, strings.TrimRight(text, " "))
	}
	fmt.Fprintln(w)
	line("Documents", s.Documents, "%s of text in %s", display.Bytes(s.TextBytes), display.Counted(s.Objects, "file"))
	if s.Rejected > 0 {
		line("Rejected", s.Rejected, "bad records")
	}
	line("Kept", s.Kept, "%s%s", display.Percent(s.Kept, s.Documents), when(s.Empty > 0, ", %s of them without any words", display.Count(s.Empty)))

	var proof, lacking string
	switch {
	case s.Trim != nil:
		printTrimSummary(s, line)
		proof = when(s.Trim.Cuts > 0, "Every token that was cut stands earlier in the corpus: cuts/ says where.")
		lacking = "its repeated passages"
	case s.Benchmarks != nil:
		line("Removed", s.Removed, "%s%s", display.Percent(s.Removed, s.Documents), when(s.Removed > 0, ", for containing an item"))
		printBenchmarks(w, s)
		proof = when(s.Removed > 0, "hits/ has the evidence for every removal. ") + "Paraphrases and translations are not found."
		lacking = "those documents"
	default:
		printDedupSummary(s, line)
		proof = when(s.Proven && s.Removed > 0, "Every removed document was compared exactly with a kept one.")
		lacking = "its duplicates"
	}

	fmt.Fprintln(w)
	if proof != "" {
		fmt.Fprintln(w, proof)
	}
	if len(s.PassedOver) > 0 {
		fmt.Fprintf(w, "Passed over: %s.\n", passedOver(s))
	}
	for _, warning := range s.Warnings {
		fmt.Fprintf(w, "Warning: %s.\n", display.Safe(warning))
	}
	fmt.Fprintf(w, "The result is in %s (%s tables).\n", display.Safe(s.Options.Out), s.Options.Format)
	if s.Options.WriteKept {
		fmt.Fprintf(w, "The corpus without %s is in %s.\n", lacking, display.Safe(location.Join(s.Options.Out, "kept")))
	}
	if s.Options.WriteRemoved {
		fmt.Fprintf(w, "The removed records are in %s.\n", display.Safe(location.Join(s.Options.Out, "removed")))
	}
}

func printDedupSummary(s *job.Summary, line lineFunc) {
	line("Removed", s.Removed, "%s%s%s", display.Percent(s.Removed, s.Documents),
		when(s.Removed > 0, ", %s: %s %s, %s near", display.Bytes(s.RemovedBytes), display.Count(s.Identical), sameness(s), display.Count(s.Removed-s.Identical)),
		when(s.RemovedByEarlier > 0, "; %s match earlier results", display.Count(s.RemovedByEarlier)))
	line("Pairs", s.Pairs, "at resemblance %v or more%s", s.Options.Threshold, when(s.Clusters > 0, ", in %s", display.Counted(s.Clusters, "cluster")))
}

// sameness says what documents with the same tokens have in common. Their bytes may differ.
func sameness(s *job.Summary) string {
	switch s.Options.Tokens {
	case job.TokensExact:
		return "identical"
	case job.TokensSymbols:
		return "with the same words and symbols"
	}
	return "with the same words"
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
