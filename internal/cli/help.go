package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const headingKey = "heading"

// underHeading groups the flags that add adds in the command's help.
func underHeading(command *cobra.Command, heading string, add func(*pflag.FlagSet)) {
	before := map[string]bool{}
	command.Flags().VisitAll(func(flag *pflag.Flag) { before[flag.Name] = true })
	add(command.Flags())
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if !before[flag.Name] {
			// This fails only for a flag that the command lacks.
			_ = command.Flags().SetAnnotation(flag.Name, headingKey, []string{heading})
		}
	})
}

// groupedFlags describes some flags under their headings, and those without one last.
func groupedFlags(flags *pflag.FlagSet) string {
	var headings []string
	groups := map[string]*pflag.FlagSet{}
	flags.VisitAll(func(flag *pflag.Flag) {
		heading := strings.Join(flag.Annotations[headingKey], "")
		if flag.Hidden {
			return
		}
		if groups[heading] == nil {
			groups[heading] = pflag.NewFlagSet(heading, pflag.ContinueOnError)
			groups[heading].SortFlags = false
			headings = append(headings, heading)
		}
		groups[heading].AddFlag(flag)
	})
	if flags.Lookup("out") == nil || len(headings) == 1 {
		return "Flags:\n" + strings.TrimRight(flags.FlagUsages(), "\n")
	}
	var sections []string
	for _, heading := range slices.DeleteFunc(headings, func(heading string) bool { return heading == "" }) {
		sections = append(sections, heading+":\n"+groups[heading].FlagUsages())
	}
	if rest := groups[""]; rest != nil {
		sections = append(sections, "Other flags:\n"+rest.FlagUsages())
	}
	return strings.TrimRight(strings.Join(sections, "\n"), "\n")
}

// groupFlagsInHelp changes the help of a command and of all those below it.
func groupFlagsInHelp(root *cobra.Command) {
	cobra.AddTemplateFunc("groupedFlags", groupedFlags)
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(),
		"Flags:\n{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}", "{{groupedFlags .LocalFlags}}", 1))
}
