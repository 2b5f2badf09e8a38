package documents

import (
	"math"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// A keepRule is one value of --keep, parsed.
type keepRule struct {
	// name is longest, input, max or min.
	name, field string
	// key is the place of the field's value in a record's Keys.
	key int
}

// parseKeepRules returns the rules that make keep order differ from the order of the input.
func parseKeepRules(spec *job.Spec) (rules []keepRule) {
	keys := 0
	for _, text := range append([]string{spec.Keep}, spec.KeepRules...) {
		name, field, _ := strings.Cut(text, ":")
		if name != "" && name != "first" {
			rules = append(rules, keepRule{name, field, keys})
		}
		if field != "" {
			keys++
		}
	}
	// The input is in the order of its arguments, so a last rule for those breaks no tie differently.
	for len(rules) > 0 && rules[len(rules)-1].name == "input" {
		rules = rules[:len(rules)-1]
	}
	return rules
}

// NeedsRanking reports whether keep order has more rules than a Document's Key can hold. A step
// must then sort the documents by AppendKeepOrder, and give each its place as its key.
func (j *Job) NeedsRanking() bool { return len(j.keepRules) > 1 }

// HasKeepKeys reports whether keep order differs from the order of the input.
func (t *Task) HasKeepKeys() bool { return len(t.keepRules) > 0 || t.Map.hasTruncated }

// AppendKeepOrder appends bytes that sort first for the document that is best to keep. It takes a
// document of the job's first step.
func (j *Job) AppendKeepOrder(to shuffle.Record, d *Scanned) shuffle.Record {
	to = to.Bool(d.Record.Truncated)
	for _, rule := range j.keepRules {
		to = to.Uint(rule.keyOf(d))
	}
	return to
}

// The keys above that of infinity are free for the documents that come last.
const (
	keyWithoutValue = 0xfff0_0000_0000_0001
	firstTruncated  = 0xfff8_0000_0000_0000
)

// keepKey returns a number that is lower for a document that is better to keep by the first rule.
// A truncated capture comes after every whole document.
func (j *Job) keepKey(d *Scanned) (key uint64) {
	if len(j.keepRules) > 0 {
		key = j.keepRules[0].keyOf(d)
	}
	if !d.Record.Truncated {
		return key
	}
	if len(j.keepRules) > 0 && j.keepRules[0].field != "" {
		key >>= 13 // which fits the free keys, and still tells dates a second apart
	}
	return firstTruncated + key
}

func (k keepRule) keyOf(d *Scanned) uint64 {
	switch {
	case k.name == "longest":
		return 1<<35 - 1 - uint64(d.Tokens)
	case k.name == "input":
		return uint64(d.argument)
	case !k.isKnownIn(d.Record):
		return keyWithoutValue
	}
	value := d.Record.Keys[k.key].Value
	if k.name == "max" {
		value = -value
	}
	// Flipping makes a float's bits sort as the float does. Adding 0 turns -0 into 0.
	bits := math.Float64bits(value + 0)
	return bits ^ (uint64(int64(bits)>>63) | 1<<63)
}

func (k keepRule) isKnownIn(record *corpus.Record) bool {
	return k.key < len(record.Keys) && record.Keys[k.key].Known
}

// missingCount names the count of the records that have no value for the rule's field.
func (k keepRule) missingCount() string { return "without_keep_field " + k.field }
