//go:build !purego

package forest

import "golang.org/x/sys/cpu"

func (f Forest) add(b *batch, rows int, scores *[batchRows]int32) {
	if !cpu.X86.HasAVX2 {
		f.addPlain(b, rows, scores)
		return
	}
	const mostTrees = 256 // whose leaves cannot overflow 16 bits
	for ; len(f) > 0; f = f[min(len(f), mostTrees):] {
		var sums [batchRows]int16
		sumAVX2(&f[0], min(len(f), mostTrees), b, &sums)
		for i, sum := range sums {
			scores[i] += int32(sum)
		}
	}
}

// sumAVX2 sums the leaves of one or more trees for all rows of a batch.
//
//go:noescape
func sumAVX2(trees *Tree, count int, b *batch, sums *[batchRows]int16)

// loadWide is load for as many rows as fill whole vectors. It returns their number.
func (b *batch) loadWide(rows []Row, features int) (loaded int) {
	const wideRows = 16
	for ; cpu.X86.HasAVX2 && loaded+wideRows <= min(len(rows), batchRows); loaded += wideRows {
		transposeAVX2(&b[0][loaded/8], &rows[loaded], min(features, Width))
	}
	return loaded
}

// transposeAVX2 puts the first features of sixteen rows in a batch, starting at a word of its first feature.
//
//go:noescape
func transposeAVX2(first *uint64, rows *Row, features int)
