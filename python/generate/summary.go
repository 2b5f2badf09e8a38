package main

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/minwise/minwise/internal/estimate"
	"github.com/minwise/minwise/job"
)

const summaryHead = `"""The content of summary.json, which docs/results.md describes."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any
`

const estimateHead = `"""What a job would cost, which docs/options.md describes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any
`

// classes holds the structs that have a class, in the order in which they were met.
type classes []reflect.Type

func summary() string { return summaryHead + classesOf[job.Summary]() }

func estimateClass() string { return estimateHead + classesOf[estimate.Estimate]() }

// classesOf returns the class of a struct, and those of the structs in it.
func classesOf[T any]() (text string) {
	all := classes{reflect.TypeFor[T]()}
	for i := 0; i < len(all); i++ { //nolint:intrange // the list grows
		text += all.class(all[i])
	}
	return text
}

func (c *classes) class(t reflect.Type) string {
	var fields, values strings.Builder
	for _, field := range reflect.VisibleFields(t) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous || name == "" || name == "-" {
			continue
		}
		annotation, value := c.field(field.Type, name)
		fmt.Fprintf(&fields, "    %s: %s\n", name, annotation)
		fmt.Fprintf(&values, "            %s=%s,\n", name, value)
	}
	return fmt.Sprintf(`

@dataclass(frozen=True)
class %s:
%s
    @classmethod
    def _from_json(cls, value: dict[str, Any]) -> %[1]s:
        return cls(
%[3]s        )
`, t.Name(), &fields, &values)
}

// field returns the annotation of a field, and the expression that reads it. As in Go, a field
// that an earlier release did not write has its zero value.
func (c *classes) field(t reflect.Type, name string) (annotation, value string) {
	get := fmt.Sprintf("value.get(%q)", name)
	switch {
	case t == reflect.TypeFor[time.Time]():
		return "datetime", fmt.Sprintf("datetime.fromisoformat(value[%q])", name)
	case t == reflect.TypeFor[job.Spec]():
		return "dict[str, Any]", get + " or {}"
	case t == reflect.TypeFor[job.Size]():
		return "str", fmt.Sprintf("value[%q]", name)
	case t.Kind() == reflect.Pointer:
		class := c.name(t.Elem())
		return class + " | None", fmt.Sprintf("%s._from_json(value[%q]) if %s else None", class, name, get)
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct:
		class := c.name(t.Elem())
		return "list[" + class + "]", fmt.Sprintf("[%s._from_json(item) for item in %s or []]", class, get)
	case t.Kind() == reflect.Slice:
		return "list[" + c.name(t.Elem()) + "]", get + " or []"
	case t.Kind() == reflect.Map:
		return "dict[str, " + c.name(t.Elem()) + "]", get + " or {}"
	}
	zero := map[string]string{"int": "0", "float": "0.0", "bool": "False", "str": `""`}[c.name(t)]
	return c.name(t), fmt.Sprintf("value.get(%q, %s)", name, zero)
}

func (c *classes) name(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct:
		if !slices.Contains(*c, t) {
			*c = append(*c, t)
		}
		return t.Name()
	case reflect.String:
		return "str"
	case reflect.Bool:
		return "bool"
	case reflect.Float64:
		return "float"
	case reflect.Int, reflect.Int64, reflect.Uint64:
		return "int"
	}
	panic("no Python type stands for " + t.String())
}
