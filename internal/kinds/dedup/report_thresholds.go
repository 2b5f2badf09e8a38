package dedup

import (
	"fmt"
	"io"
	"math/bits"
	"slices"
	"sort"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
)

// A level is what a job with a higher threshold would remove, going by the pairs of this one.
type level struct {
	Threshold float64 `json:"threshold"`
	Documents int64   `json:"documents"`
	Tokens    int64   `json:"tokens"`
	// Example is a pair that this level has, and the next one has not.
	Example *closeCall `json:"example,omitempty"`
}

// A levelSet has a bit for each level.
type levelSet uint8

const (
	// maxReplayed bounds the documents of a replay, which holds two bytes for each.
	maxReplayed = 1 << 28
	// maxPasses bounds the readings of pairs/ where keep order is not input order.
	maxPasses = 30
)

// levelsFrom returns a threshold, and up to seven round ones above it.
func levelsFrom(threshold float64) []level {
	levels, step := []level{{Threshold: threshold}}, 5
	for float64(100-7*step)/100 > threshold {
		step += 5
	}
	for percent := 100 % step; percent <= 100; percent += step {
		if at := float64(percent) / 100; at > threshold {
			levels = append(levels, level{Threshold: at})
		}
	}
	return levels
}

// replay fills in the levels. A document goes at a level if it matches a kept one there.
func (b *chapterBuilder) replay() error {
	if b.Summary.Pairs == 0 || b.Summary.Documents > maxReplayed || b.Spec.Link == job.LinkTransitive || b.Spec.Threshold == 1 {
		return nil
	}
	b.Levels = levelsFrom(b.Spec.Threshold)
	removed, inOrder, err := b.replayOnce(nil)
	isSettled := inOrder
	for pass := 1; err == nil && !isSettled && pass < maxPasses; pass++ {
		before := removed
		removed, _, err = b.replayOnce(before)
		isSettled = slices.Equal(before, removed)
	}
	if err != nil {
		return err
	}
	b.LevelsRemark = b.remarkOnLevels(isSettled)
	var head table.DocumentHead
	return b.Each(table.Documents, &head, func() {
		for set := removed[head.Doc]; set != 0; set &= set - 1 {
			l := &b.Levels[bits.TrailingZeros8(uint8(set))]
			l.Documents++
			l.Tokens += head.Tokens
		}
	})
}

// replayOnce returns the levels at which each document goes, given those of the pass before. The
// first pass goes by its own, which is final if every pair is in input order.
func (b *chapterBuilder) replayOnce(before []levelSet) (removed []levelSet, inOrder bool, err error) {
	removed, inOrder = make([]levelSet, b.Summary.Documents), true
	if before == nil {
		before = removed
	}
	var p Pair
	err = b.Each(PairsTable, &p, func() {
		reached := sort.Search(len(b.Levels), func(i int) bool { return b.Levels[i].Threshold > p.Similarity })
		set := levelSet(1<<reached - 1)
		// An exact copy also matches whatever its first copy goes for.
		if !p.InEarlier && p.Similarity < 1 {
			set &^= before[p.DocA]
		}
		removed[p.DocB] |= set
		inOrder = inOrder && (p.InEarlier || p.DocA < p.DocB)
		if reached > 1 && p.Similarity < 1 {
			b.Levels[reached-1].offer(&p)
		}
	})
	return removed, inOrder, err
}

// offer keeps the pair that is closest to the level's threshold.
func (l *level) offer(p *Pair) {
	if l.Example == nil || p.Similarity < l.Example.Similarity {
		l.Example = new(closeCallOf(p))
	}
}

func (b *chapterBuilder) remarkOnLevels(isSettled bool) string {
	var remarks []string
	if b.Summary.Capped > 0 {
		remarks = append(remarks, "The pairs are partial, so a higher threshold may remove more than this. --max-pairs 0 lists them all.")
	}
	if usesOwnText(&b.Spec) {
		remarks = append(remarks, "Pages and chats must reach it on their own text too, so fewer of those may go.")
	}
	if !isSettled {
		remarks = append(remarks, "Long chains of pairs make these figures approximate.")
	}
	return strings.Join(remarks, " ")
}

func (r *chapter) printLevels(w io.Writer) {
	var rows [][]string
	for _, l := range r.Levels {
		example := ""
		if l.Example != nil {
			example = display.Clip(l.Example.B.Name(), 60)
		}
		rows = append(rows, []string{fmt.Sprint(l.Threshold), display.Count(l.Documents), display.Count(l.Tokens), example})
	}
	if rows == nil {
		return
	}
	display.Table(w, "\nTHRESHOLD\tWOULD REMOVE\tTOKENS\tA CLOSE CALL", rows)
	if r.LevelsRemark != "" {
		fmt.Fprintln(w, r.LevelsRemark)
	}
}
