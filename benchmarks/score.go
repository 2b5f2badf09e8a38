package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/kinds/dedup"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
)

const threshold = 0.8

func eachRow(out, name string, row table.Row, visit func()) {
	ctx, store := context.Background(), get(storage.New(storage.Options{}))
	result, _, err := plan.Open(ctx, store, out)
	check(err)
	check(table.ReadAll(ctx, store, result.Spec.Format, result.Parts(name), row, func() error { visit(); return nil }))
}

// score holds a result, and a file of pairs, against exact resemblance. Documents with
// the same shingles count as one.
func score(args []string) {
	var sets []sketch.Set
	var setOf []int
	shingler, known := get(sketch.NewShingler(5)), map[xxh3.Uint128]int{}
	eachPage(args[0], func(p page) {
		set := sketch.NewSet(shingler.Shingle([]byte(p.Text)).Shingles)
		digest := xxh3.Hash128(memory.Bytes(set))
		if _, ok := known[digest]; !ok {
			known[digest], sets = len(sets), append(sets, set)
		}
		setOf = append(setOf, known[digest])
	})
	truth, listed := truePairs(sets), [2]map[[2]int]bool{{}, {}}
	list := func(who int, a, b int64) {
		if x, y := setOf[a], setOf[b]; x != y {
			listed[who][[2]int{min(x, y), max(x, y)}] = true
		}
	}
	var p dedup.Pair
	eachRow(args[1], dedup.PairsTable, &p, func() { list(0, p.DocA, p.DocB) })
	for lines := bufio.NewScanner(get(os.Open(args[2]))); lines.Scan(); {
		get(fmt.Sscan(lines.Text(), &p.DocA, &p.DocB))
		list(1, p.DocA, p.DocB)
	}

	var scores []map[string]float64
	for _, pairs := range listed {
		right := 0.0
		for pair := range pairs {
			if truth[pair] {
				right++
			}
		}
		scores = append(scores, map[string]float64{"precision": right / float64(max(len(pairs), 1)), "recall": right / float64(max(len(truth), 1))})
	}
	check(json.NewEncoder(os.Stdout).Encode(scores))
}

// truePairs uses no sketch. A set that matches another lacks at most a fifth of it, so
// the two meet in the first fifth and one of their shingles, under any common order.
// Putting rare shingles first keeps those meetings few.
func truePairs(sets []sketch.Set) map[[2]int]bool {
	uses := map[uint64]int32{}
	for _, set := range sets {
		for _, shingle := range set {
			uses[shingle]++
		}
	}
	type ranked struct {
		uses    int32
		shingle uint64
	}
	found, index := map[[2]int]bool{}, map[uint64][]int{}
	for b, set := range sets {
		order := make([]ranked, len(set))
		for i, shingle := range set {
			order[i] = ranked{uses[shingle], shingle}
		}
		slices.SortStableFunc(order, func(x, y ranked) int { return cmp.Compare(x.uses, y.uses) })
		var met []int
		for _, r := range order[:min(len(set)/5+1, len(set))] {
			if r.uses > 1 {
				met, index[r.shingle] = append(met, index[r.shingle]...), append(index[r.shingle], b)
			}
		}
		slices.Sort(met)
		for _, a := range slices.Compact(met) {
			if 5*min(len(sets[a]), len(set)) >= 4*max(len(sets[a]), len(set)) && sets[a].Resemblance(set) >= threshold {
				found[[2]int{a, b}] = true
			}
		}
	}
	return found
}
