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
func (t *Task) HasKeepKeys() bool { return parseKeep(t.Spec.Keep) != keepRule{} || t.Map.hasTruncated }

// The keys above that of infinity are free for the documents that come last.
const (
	keyWithoutValue = 0xfff0_0000_0000_0001
	firstTruncated  = 0xfff8_0000_0000_0000
)

// key returns a number that is lower for a document that is better to keep. A truncated
// capture comes after every whole document.
func (k keepRule) key(record *corpus.Record, tokens int) uint64 {
	key := k.keyByRule(record, tokens)
	if !record.Truncated {
		return key
	}
	if k.byField() {
		key >>= 13 // which fits the free keys, and still tells dates a second apart
	}
	return firstTruncated + key
}

func (k keepRule) keyByRule(record *corpus.Record, tokens int) uint64 {
	switch {
	case k.longest:
		return 1<<35 - 1 - uint64(tokens)
	case !k.byField():
		return 0
	case !record.Keys[0].Known:
		return keyWithoutValue
	}
	value := record.Keys[0].Value
	if k.highest {
		value = -value
	}
	// Flipping makes a float's bits sort as the float does. Adding 0 turns -0 into 0.
	bits := math.Float64bits(value + 0)
	return bits ^ (uint64(int64(bits)>>63) | 1<<63)
}
