package scan

import (
	"bytes"
	"slices"
)

// A Role is the speaker of a string.
type Role uint8

// The roles. Where two apply, the higher holds.
const (
	// NoRole is that of a string outside a chat.
	NoRole Role = iota
	OtherRole
	SystemRole
)

// IsRoleField reports whether a field of a list's element names its speaker.
func IsRoleField(name string) bool { return name == "role" || name == "from" }

// RoleOf takes the value of such a field.
func RoleOf(speaker []byte) Role {
	if bytes.EqualFold(speaker, []byte("system")) || bytes.EqualFold(speaker, []byte("developer")) {
		return SystemRole
	}
	return OtherRole
}

// A Joiner makes one text of the strings of a record: those of its text fields in the
// order of the flags, and those of a list in theirs. A line break stands between two
// of them, and empty ones are left out.
type Joiner struct {
	text   []byte
	buffer []byte
	turns  []Turn
	isChat bool
}

// Reset starts another text.
func (j *Joiner) Reset() { j.text, j.turns, j.isChat = nil, j.turns[:0], false }

// Add appends a string. The first is not copied, so it must last as long as the text.
func (j *Joiner) Add(part []byte, role Role) {
	if len(part) == 0 {
		return
	}
	if len(j.turns) == 1 {
		j.buffer = append(j.buffer[:0], j.text...)
	}
	if len(j.turns) == 0 {
		j.text = part
	} else {
		j.buffer = append(j.buffer, '\n')
		j.buffer = append(j.buffer, part...)
		j.text = j.buffer
	}
	j.turns = append(j.turns, Turn{Span{len(j.text) - len(part), len(j.text)}, role == SystemRole})
	j.isChat = j.isChat || role != NoRole
}

// Turns returns the places of the strings, or nil if none had a role.
func (j *Joiner) Turns() []Turn {
	if !j.isChat {
		return nil
	}
	return j.turns
}

// Text returns the text, which lasts until the next Reset.
func (j *Joiner) Text() []byte { return j.text }

// A Span is a range of the bytes of Record.Text.
type Span struct{ Start, End int }

// A Verdict says what becomes of a row in a copy.
type Verdict struct {
	Keep bool
	// ClusterSize is written as SizeField under --annotate.
	ClusterSize int64
	// Cuts are taken out of the text. They are sorted and disjoint.
	Cuts []Span
}

// SizeField is the field that --annotate adds to a record, or replaces in it.
const SizeField = "minwise_cluster_size"

// AppendCut appends text without its cuts to dst, with one gap between two stretches
// that are left.
func AppendCut(dst, text []byte, cuts []Span, gap byte) []byte {
	start, from := len(dst), 0
	keep := func(stretch []byte) {
		if len(stretch) > 0 && len(dst) > start {
			dst = append(dst, gap)
		}
		dst = append(dst, stretch...)
	}
	for _, cut := range cuts {
		if cut.Start < cut.End && cut.Start < len(text) {
			keep(text[from:max(from, cut.Start)])
			from = min(cut.End, len(text))
		}
	}
	keep(text[from:])
	return dst
}

// A Cutter applies the cuts of a joined text to the strings that it was made of.
type Cutter struct {
	Cuts   []Span
	offset int // of the next string in the joined text
}

// Next takes the sizes of the strings in the order in which a Joiner took those. It returns the
// cuts within one, or nil if none touches it.
func (c *Cutter) Next(size int) (within []Span) {
	if size == 0 {
		return nil
	}
	start, end := c.offset, c.offset+size
	c.offset = end + 1
	for len(c.Cuts) > 0 && c.Cuts[0].End <= start {
		c.Cuts = c.Cuts[1:]
	}
	for _, cut := range c.Cuts {
		if cut.Start >= end {
			break
		}
		within = append(within, Span{max(cut.Start, start) - start, min(cut.End, end) - start})
	}
	return within
}

// An Edit replaces the bytes from Start to End of a stored record.
type Edit struct {
	Start, End int
	With       []byte
}

// ApplyEdits returns a copy of raw with edits that do not overlap, and sorts those.
func ApplyEdits(raw []byte, edits []Edit) []byte {
	slices.SortStableFunc(edits, func(a, b Edit) int { return a.Start - b.Start })
	edited := make([]byte, 0, len(raw)+len(SizeField)+16)
	from := 0
	for _, edit := range edits {
		edited = append(edited, raw[from:edit.Start]...)
		edited = append(edited, edit.With...)
		from = edit.End
	}
	return append(edited, raw[from:]...)
}
