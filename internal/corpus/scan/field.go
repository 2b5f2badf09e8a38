package scan

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The places in Options.Paths of the fields that a job reads from a record.
const (
	IDField = iota
	// FirstKey is followed by the fields of the other --keep rules.
	FirstKey
)

// Quote shows the start of a user's value in a message.
func Quote[T string | []byte](value T) string {
	if len(value) > 60 {
		return strconv.Quote(strings.ToValidUTF8(string(value[:60]), "")) + "..."
	}
	return strconv.Quote(string(value))
}

// SameName compares field names as a person would.
func SameName(name, wanted string) bool {
	return wanted != "" && strings.EqualFold(strings.TrimSpace(name), wanted)
}

// findColumn returns the column of exactly the wanted name, or else the only one
// that is the same to a person, or -1.
func findColumn(names []string, wanted string) (int, error) {
	exactly := func(name, wanted string) bool { return name == wanted && wanted != "" }
	for _, matches := range []func(string, string) bool{exactly, SameName} {
		found := -1
		for i, name := range names {
			if !matches(name, wanted) {
				continue
			}
			if found >= 0 {
				return -1, fmt.Errorf("columns %d and %d are both named %q: rename one", found+1, i+1, wanted)
			}
			found = i
		}
		if found >= 0 {
			return found, nil
		}
	}
	return -1, nil
}

// SawField notes that the piece has the text field at this place in Paths.
func (s *Scan) SawField(field int) { s.Seen |= 1 << (field - s.FirstText) }

// KeyField names the field of a --keep rule.
func (s *Scan) KeyField(rule int) string { return s.Paths[FirstKey+rule].Written }

// ParseKey reads the text of a --keep rule's field. In a file that separates its columns by
// semicolons, a point is as likely to group thousands as not.
func (s *Scan) ParseKey(rule int, text []byte, semicolons bool) (Key, error) {
	value, known, err := parseKey(string(text), keyStyle{s.Spec.DateOrder, s.Spec.Decimal, semicolons})
	if err != nil {
		return Key{}, fmt.Errorf("its %q is %s, which %w", s.KeyField(rule), Quote(text), err)
	}
	return Key{value, known}, nil
}

// ParseNumberKey reads a typed value from its plain text.
func (s *Scan) ParseNumberKey(rule int, text []byte) (Key, error) {
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return Key{}, fmt.Errorf("its %q is %s, which %w", s.KeyField(rule), Quote(text), errNotKey)
	}
	return Key{value, !math.IsNaN(value)}, nil
}
