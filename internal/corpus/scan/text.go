package scan

import (
	"slices"
)

// A Joiner makes one text of the strings of a record: those of its text fields in the
// order of the flags, and those of a list in theirs. A line break stands between two
// of them, and empty ones are left out.
type Joiner struct {
	text   []byte
	buffer []byte
	parts  int
}

// Reset starts another text.
func (j *Joiner) Reset() { j.text, j.parts = nil, 0 }

// Add appends a string. The first is not copied, so it must last as long as the text.
func (j *Joiner) Add(part []byte) {
	if len(part) == 0 {
		return
	}
	j.parts++
	if j.parts == 1 {
		j.text = part
		return
	}
	if j.parts == 2 {
		j.buffer = append(j.buffer[:0], j.text...)
	}
	j.buffer = append(j.buffer, '\n')
	j.buffer = append(j.buffer, part...)
	j.text = j.buffer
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

// Next takes the strings in the order in which a Joiner did. It returns what is left of
// one in new memory, or false if no cut touches it.
func (c *Cutter) Next(part []byte) (left []byte, changed bool) {
	if len(part) == 0 {
		return nil, false
	}
	start, end := c.offset, c.offset+len(part)
	c.offset = end + 1
	for len(c.Cuts) > 0 && c.Cuts[0].End <= start {
		c.Cuts = c.Cuts[1:]
	}
	var within []Span
	for _, cut := range c.Cuts {
		if cut.Start >= end {
			break
		}
		within = append(within, Span{max(cut.Start, start) - start, min(cut.End, end) - start})
	}
	if within == nil {
		return nil, false
	}
	return AppendCut(make([]byte, 0, len(part)), part, within, '\n'), true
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
