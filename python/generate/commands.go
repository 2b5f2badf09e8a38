package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/minwise/minwise/internal/cli"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/option"
	"github.com/minwise/minwise/job"
)

const commandsHead = `"""A function for each command, and a keyword for each flag. None leaves the command's default."""

from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Literal, overload

from ._command import Path
from ._engine import Engine
from ._estimate import Estimate
from ._find import Hit, run_find
from ._inputs import Input
from ._job import run_job
from ._progress import Progress
from ._result import Result
`

// A keyword is a parameter of a function.
type keyword struct{ name, annotation, help string }

// ownKeywords are those of a job that are no flags of its command.
var ownKeywords = []keyword{
	{"on", "Engine | None = None", "minwise.Ray() or minwise.Spark(session); threads, memory and temp_dir are then for each worker"},
	{"progress", "Callable[[Progress], object] | None = None", "called a few times a second, in place of the display"},
	{"quiet", "bool = False", "show no progress"},
}

const inputsHelp = "files, folders, globs, s3://, hf:// or https:// addresses, Arrow tables or streams, " +
	"Polars or pandas frames, or Hugging Face datasets"

func commands() string {
	text := commandsHead
	all := cli.Commands().Commands()
	named := func(name string) *cobra.Command {
		return all[slices.IndexFunc(all, func(c *cobra.Command) bool { return c.Name() == name })]
	}
	for _, k := range kinds.All {
		command := named(strings.Fields(k.Command.Use)[0])
		inputs := keyword{"*inputs", "Input | Sequence[Input]", inputsHelp}
		keywords := slices.Concat([]keyword{inputs}, keywordsOf(command), ownKeywords)
		text += overload(command.Name(), keywords, "Literal[False] | None = None", "Result")
		text += overload(command.Name(), keywords, "Literal[True]", "Estimate")
		text += function(command.Name(), k.Command.Long, keywords, "Result | Estimate", fmt.Sprintf("run_job(%q, locals())", command.Name()))
	}
	find := named("find")
	arguments := []keyword{
		{"result", "Path", "a Result that has an index, its folder, or that of a series"},
		{"text", "str | None = None", "the query"},
		{name: "*"},
	}
	// The rest of its help is about the terminal.
	description, _, _ := strings.Cut(find.Long, "\n\n")
	return text + function("find", description, append(arguments, keywordsOf(find)...), "list[Hit]", "run_find(locals())")
}

// overload tells type checkers what a job's function returns if its estimate keyword has some annotation.
func overload(name string, keywords []keyword, estimate, result string) string {
	keywords = slices.Clone(keywords)
	keywords[slices.IndexFunc(keywords, func(k keyword) bool { return k.name == "estimate" })].annotation = estimate
	return "\n\n@overload\n" + signature(name, keywords, result) + " ...\n"
}

func signature(name string, keywords []keyword, result string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "def %s(\n", name)
	for _, k := range keywords {
		if k.name == "*" {
			text.WriteString("    *,\n")
			continue
		}
		fmt.Fprintf(&text, "    %s: %s,\n", k.name, k.annotation)
	}
	fmt.Fprintf(&text, ") -> %s:", result)
	return text.String()
}

func function(name, description string, keywords []keyword, result, body string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "\n\n%s\n", signature(name, keywords, result))
	indent := `    """`
	for paragraph := range strings.SplitSeq(description, "\n\n") {
		text.WriteString(wrap(inPython(paragraph), indent, "    ") + "\n")
		indent = "    "
	}
	text.WriteString("    Args:\n")
	for _, k := range keywords {
		if k.name != "*" {
			text.WriteString(wrap(k.name+": "+k.help, "        ", "            "))
		}
	}
	fmt.Fprintf(&text, "    \"\"\"\n    return %s\n", body)
	return text.String()
}

var flagName = regexp.MustCompile(`--[a-z][a-z0-9-]*`)

// inPython rewrites a sentence of the command's help for a caller of the function.
func inPython(help string) string {
	help = strings.NewReplacer("exit with 3", "raise FoundError", "print what the job would cost", "return the job's cost as an Estimate",
		"; repeatable", "; one or a list", "repeat it", "give a list").Replace(help)
	return flagName.ReplaceAllStringFunc(help, func(flag string) string { return "`" + strings.ReplaceAll(flag[2:], "-", "_") + "`" })
}

func keywordsOf(command *cobra.Command) (keywords []keyword) {
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || flag.Name == "help" {
			return
		}
		placeholder, help := pflag.UnquoteUsage(flag)
		if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, flag.DefValue) && !strings.Contains(help, "(default") {
			help += " (default " + flag.DefValue + ")"
		}
		if flag.Name == "out" {
			help += " (default a temporary folder, which lives as long as the Result does)"
		}
		name := strings.ReplaceAll(flag.Name, "-", "_")
		keywords = append(keywords, keyword{name, annotation(flag, placeholder) + " | None = None", inPython(help)})
	})
	return keywords
}

var pythonTypes = map[string]string{
	"bool": "bool", "int": "int", "int64": "int", "uint64": "int", "float": "float", "float64": "float",
	"size": "int | str", "duration": "timedelta | str",
}

func annotation(flag *pflag.Flag, placeholder string) string {
	switch flag.Name {
	case "benchmark":
		return "Input | Sequence[Input] | Mapping[str, Input]"
	case "queries":
		return "Input"
	}
	if known, ok := pythonTypes[flag.Value.Type()]; ok {
		return known
	}
	one := "str"
	if slices.Contains([]string{"file", "folder", "result"}, placeholder) {
		one = "Path"
	}
	for _, o := range option.Of[job.Spec]() {
		if o.Flag == flag.Name && len(o.Words) > 0 {
			one = `Literal["` + strings.Join(o.Words, `", "`) + `"]`
		}
	}
	if flag.Value.Type() == "stringArray" {
		return fmt.Sprintf("%s | Sequence[%[1]s]", one)
	}
	return one
}
