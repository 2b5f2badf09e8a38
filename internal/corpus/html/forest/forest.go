// Package forest scores rows of small integers with a sum of oblivious decision trees. Such
// a tree asks every row the same questions, so one instruction answers for many rows. All
// arithmetic is on integers, and gives the same scores on every CPU.
package forest

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// Width is the number of features in a row.
	Width = 168
	// MaxValue is the highest value of a feature.
	MaxValue = 127
	// Depth is the number of questions in a tree.
	Depth = 6
	// Unit is the score of one unit of log-odds.
	Unit = 256
)

// A Row holds features, each at most MaxValue.
type Row [Width]uint8

// A Question asks whether a feature is above a threshold.
type Question struct{ Feature, Above uint8 }

// A Tree has a leaf for each set of answers. Question i gives bit i of the leaf's index.
type Tree struct {
	Questions [Depth]Question
	Leaves    [1 << Depth]int8
}

// A Forest scores a row with the sum of its trees' leaves.
type Forest []Tree

const ones, highs = 0x0101010101010101, 0x8080808080808080

const batchRows = 32

// A batch holds rows by feature, with a word for each group of eight rows.
type batch [Width][batchRows / 8]uint64

// load takes the first features of one to eight rows.
func (b *batch) load(group int, rows []Row, features int) {
	group %= batchRows / 8 // which spares the checks of bounds
	var r [8]*Row
	for i := range r {
		r[i] = &rows[min(i, len(rows)-1)]
	}
	for f := 0; f < features; f += 8 {
		word := func(i int) uint64 { return binary.LittleEndian.Uint64(r[i][f : f+8]) }
		// An 8 by 8 transposition of bytes, in three rounds of exchanges.
		w0, w1 := exchange(word(0), word(1), 8, 0x00ff00ff00ff00ff)
		w2, w3 := exchange(word(2), word(3), 8, 0x00ff00ff00ff00ff)
		w4, w5 := exchange(word(4), word(5), 8, 0x00ff00ff00ff00ff)
		w6, w7 := exchange(word(6), word(7), 8, 0x00ff00ff00ff00ff)
		w0, w2 = exchange(w0, w2, 16, 0x0000ffff0000ffff)
		w1, w3 = exchange(w1, w3, 16, 0x0000ffff0000ffff)
		w4, w6 = exchange(w4, w6, 16, 0x0000ffff0000ffff)
		w5, w7 = exchange(w5, w7, 16, 0x0000ffff0000ffff)
		out := (*[8][batchRows / 8]uint64)(b[f : f+8])
		out[0][group], out[4][group] = exchange(w0, w4, 32, 0x00000000ffffffff)
		out[1][group], out[5][group] = exchange(w1, w5, 32, 0x00000000ffffffff)
		out[2][group], out[6][group] = exchange(w2, w6, 32, 0x00000000ffffffff)
		out[3][group], out[7][group] = exchange(w3, w7, 32, 0x00000000ffffffff)
	}
}

func exchange(a, b uint64, shift uint, mask uint64) (_, _ uint64) {
	differ := (a>>shift ^ b) & mask
	return a ^ differ<<shift, b ^ differ
}

// answers has the high bit of a byte set for each row of a group whose answer is yes.
func (b *batch) answers(group int, q Question) uint64 {
	return (b[q.Feature][group] + ones*uint64(MaxValue-q.Above)) & highs
}

// addPlain adds the trees' leaves to the scores of a batch's first rows.
func (f Forest) addPlain(b *batch, rows int, scores *[batchRows]int32) {
	for g := range min((rows+7)/8, batchRows/8) {
		var s0, s1, s2, s3, s4, s5, s6, s7 int32
		for i := range f {
			q, leaves := &f[i].Questions, &f[i].Leaves
			at := b.answers(g, q[0])>>7 | b.answers(g, q[1])>>6 | b.answers(g, q[2])>>5 | b.answers(g, q[3])>>4 | b.answers(g, q[4])>>3 | b.answers(g, q[5])>>2
			s0 += int32(leaves[at&63])
			s1 += int32(leaves[at>>8&63])
			s2 += int32(leaves[at>>16&63])
			s3 += int32(leaves[at>>24&63])
			s4 += int32(leaves[at>>32&63])
			s5 += int32(leaves[at>>40&63])
			s6 += int32(leaves[at>>48&63])
			s7 += int32(leaves[at>>56&63])
		}
		for i, sum := range [...]int32{s0, s1, s2, s3, s4, s5, s6, s7} {
			scores[8*g+i] += sum
		}
	}
}

// AppendChances appends each row's probability to dst, in parts of MaxValue. The forest asks
// only of the rows' first features.
func (f Forest) AppendChances(dst []uint8, rows []Row, features int) []uint8 {
	var b batch
	for len(rows) > 0 {
		n := min(len(rows), batchRows)
		for from := b.loadWide(rows[:n], features); from < n; from += 8 {
			b.load(from/8, rows[from:min(n, from+8)], features)
		}
		var scores [batchRows]int32
		f.add(&b, n, &scores)
		for _, score := range scores[:n] {
			dst = append(dst, chanceOf(score))
		}
		rows = rows[n:]
	}
	return dst
}

// logistic holds 1024/(1+exp(-x)) for x from 0 to 6, in steps of a half.
var logistic = [...]int32{512, 637, 749, 837, 902, 946, 975, 994, 1006, 1013, 1017, 1020, 1021}

// chanceOf turns a score into a probability, in parts of MaxValue.
func chanceOf(score int32) uint8 {
	const step = Unit / 2
	size := min(max(score, -score), int32(len(logistic)-1)*step-1)
	low, high := logistic[size/step], logistic[size/step+1]
	chance := uint8((low + (high-low)*(size%step)/step) / 8)
	if score < 0 {
		return MaxValue - chance
	}
	return chance
}

// Format writes a tree on each line: its questions as NAME>THRESHOLD, and then its leaves.
func (f Forest) Format(names []string) string {
	var text strings.Builder
	for _, tree := range f {
		for _, q := range tree.Questions {
			fmt.Fprintf(&text, "%s>%d ", names[q.Feature], q.Above)
		}
		fmt.Fprintln(&text, strings.Trim(fmt.Sprint(tree.Leaves), "[]"))
	}
	return text.String()
}

// Parse reads what Format wrote.
func Parse(text string, names []string) (Forest, error) {
	var f Forest
	for line := range strings.Lines(text) {
		tree, ok := parseTree(strings.Fields(line), names)
		if !ok {
			return nil, fmt.Errorf("tree %d is malformed, or asks of an unknown feature", len(f)+1)
		}
		f = append(f, tree)
	}
	return f, nil
}

func parseTree(fields, names []string) (tree Tree, ok bool) {
	if len(fields) != Depth+len(tree.Leaves) {
		return tree, false
	}
	for i, field := range fields[:Depth] {
		name, threshold, _ := strings.Cut(field, ">")
		feature := slices.Index(names, name)
		above, err := strconv.ParseUint(threshold, 10, 7)
		if feature < 0 || err != nil {
			return tree, false
		}
		tree.Questions[i] = Question{uint8(feature), uint8(above)}
	}
	for i, field := range fields[Depth:] {
		leaf, err := strconv.ParseInt(field, 10, 8)
		if err != nil {
			return tree, false
		}
		tree.Leaves[i] = int8(leaf)
	}
	return tree, true
}
