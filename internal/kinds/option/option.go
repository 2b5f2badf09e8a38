// Package option says which kinds of job have which options. Package job refuses the others by
// it, and the command leaves them out of its help.
package option

import (
	"slices"
	"strings"
)

// owned lists the options that only some kinds have, by their flags. The kinds are spelled out
// because package job imports this one.
var owned = []struct{ kinds, flags string }{
	{"dedup", `threshold hashes seed family independence bits bands rows verify link max-pairs annotate
		no-sketches against only-against relocate incremental window ready-marker`},
	{"dedup trim", "keep date-order decimal"},
	{"dedup decontaminate", "shingle"},
	{"trim", "min-tokens boundary unit min-count min-kept"},
	{"decontaminate", `benchmark benchmark-field answer-field coverage benchmark-id-field benchmark-include
		benchmark-format benchmark-no-header benchmark-encoding`},
}

// Kinds returns the kinds that have the option of a flag, named without its dashes. It returns
// nil for an option that every kind has.
func Kinds(flag string) []string {
	for _, o := range owned {
		if slices.Contains(strings.Fields(o.flags), flag) {
			return strings.Fields(o.kinds)
		}
	}
	return nil
}
