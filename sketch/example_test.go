package sketch_test

import (
	"fmt"
	"log"

	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

func Example() {
	shingler, err := sketch.NewShingler(2)
	if err != nil {
		log.Fatal(err)
	}
	hasher, err := family.NewHasher(family.Params{Family: family.Multiply, Hashes: 1024, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	a := sketch.NewSet(shingler.Shingle([]byte("The quick brown fox jumps over the lazy dog today.")).Shingles)
	b := sketch.NewSet(shingler.Shingle([]byte("the QUICK brown fox jumps over the lazy dog, again")).Shingles)
	estimate := sketch.AppendMinHash(nil, hasher, a).Estimate(sketch.AppendMinHash(nil, hasher, b))
	fmt.Printf("exact %.2f, estimate %.1f\n", a.Resemblance(b), estimate)
	// Output: exact 0.80, estimate 0.8
}

func ExampleTokens() {
	fmt.Println(sketch.Tokens([]byte("Ｇroße Café, 東京2020")))
	// Output: [grosse café 東 京 2020]
}

func ExampleBandingFor() {
	b := sketch.BandingFor(0.8, 128)
	fmt.Printf("%d bands of %d find %.4f at 0.8 and %.4f at 0.4\n", b.Bands, b.Rows, b.Probability(0.8), b.Probability(0.4))
	// Output: 21 bands of 6 find 0.9983 at 0.8 and 0.0826 at 0.4
}
