package family_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/minwise/minwise/sketch/family"
)

func ExampleIndependenceFor() {
	p := family.Params{Family: family.Polynomial, Independence: family.IndependenceFor(0.01), Hashes: 128, Seed: 1}
	hasher, err := family.NewHasher(p)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d functions of %d coefficients\n", hasher.Len(), p.Independence)
	// Output: 128 functions of 17 coefficients
}

func ExampleNewOptimal() {
	optimal, err := family.NewOptimal(6)
	if err != nil {
		log.Fatal(err)
	}
	firsts := map[int]uint64{}
	for p, weight := range optimal.All() {
		first, _ := p.MinMax([]int{0, 2, 5})
		firsts[first] += weight
	}
	fmt.Println(optimal.Size(), firsts)
	// Output: 60 map[0:20 2:20 5:20]
}

func ExamplePermutation_MinMax() {
	halving, err := family.NewHalving(100)
	if err != nil {
		log.Fatal(err)
	}
	a, b := []int{3, 14, 15, 92}, []int{14, 15, 65, 92} // of resemblance 3/5
	rng, agree := rand.New(rand.NewPCG(1, 2)), 0
	for range 5000 {
		p := halving.Sample(rng)
		firstA, lastA := p.MinMax(a)
		firstB, lastB := p.MinMax(b)
		if firstA == firstB {
			agree++
		}
		if lastA == lastB {
			agree++
		}
	}
	fmt.Printf("%.1f from 10000 samples\n", float64(agree)/10000)
	// Output: 0.6 from 10000 samples
}

func ExampleRecover() {
	words := []string{"pear", "fig", "quince", "apple"}
	shortest := func(set []int) string {
		best := words[set[0]]
		for _, x := range set {
			if len(words[x]) < len(best) {
				best = words[x]
			}
		}
		return best
	}
	fmt.Println(family.Recover(len(words), shortest))
	// Output: [1 0 3 2] <nil>
}
