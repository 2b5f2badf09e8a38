package documents

import (
	"math"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
)

// A keepRule is the --keep option, parsed.
type keepRule struct {
	longest, highest bool
	field            string
}

func parseKeep(option string) keepRule {
	rule, field, _ := strings.Cut(option, ":")
	return keepRule{longest: rule == "longest", highest: rule == "max", field: field}
}

func (k keepRule) byField() bool { return k.field != "" }

// HasKeepKeys reports whether keep order differs from the order of the input.
func (j *Job) HasKeepKeys() bool { return parseKeep(j.Spec.Keep) != keepRule{} }

// key returns a number that is lower for a document that is better to keep.
func (k keepRule) key(record *corpus.Record, tokens int) uint64 {
	switch {
	case k.longest:
		return 1<<35 - 1 - uint64(tokens)
	case !k.byField():
		return 0
	case !record.HasKey:
		return math.MaxUint64
	}
	value := record.Key
	if k.highest {
		value = -value
	}
	// Flipping makes a float's bits sort as the float does. Adding 0 turns -0 into 0.
	bits := math.Float64bits(value + 0)
	return bits ^ (uint64(int64(bits)>>63) | 1<<63)
}
