package sketch_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

// shingles stands for the hashes of shingles from up to to of one long text.
func shingles(from, to int) []uint64 {
	source := rand.NewPCG(1, 1)
	hashes := make([]uint64, to)
	for i := range hashes {
		hashes[i] = source.Uint64()
	}
	return hashes[from:]
}

func ExampleEstimateInterval() {
	hasher, err := family.NewHasher(family.Params{Family: family.Multiply, Hashes: 512, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	a := sketch.AppendMinHash(nil, hasher, shingles(0, 900)).AppendBits(nil, 2)
	b := sketch.AppendMinHash(nil, hasher, shingles(100, 1000)).AppendBits(nil, 2)
	e := sketch.EstimateInterval(a, b, 2)
	fmt.Printf("%.2f, from %.2f to %.2f\n", e.Value, e.Low, e.High)
	// Output: 0.83, from 0.78 to 0.86
}

func ExampleIntersection() {
	a, b := sketch.NewBottomK(4096), sketch.NewBottomK(4096)
	a.Add(shingles(0, 200_000))
	b.Add(shingles(100_000, 400_000))
	shared := sketch.Intersection(a, b)
	fmt.Printf("%.0f shingles shared, from %.0f to %.0f\n", shared.Value, shared.Low, shared.High)
	fmt.Printf("%.2f of a is in b\n", a.Containment(b).Value)
	a.Merge(b)
	fmt.Printf("%.0f in all\n", a.Size().Value)
	// Output:
	// 101547 shingles shared, from 96247 to 107065
	// 0.50 of a is in b
	// 412782 in all
}

func ExampleSignatureIntersection() {
	a, b := sketch.NewBottomK(4096), sketch.NewBottomK(4096)
	a.Add(shingles(0, 200_000))
	b.Add(shingles(100_000, 400_000))
	storedA, storedB := a.AppendSignatures(nil, 0.01), b.AppendSignatures(nil, 0.01)
	shared, err := sketch.SignatureIntersection(storedA, storedB)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f shingles shared, told by %d bytes a set\n", shared.Value, len(storedA))
	// Output: 101547 shingles shared, told by 11054 bytes a set
}
