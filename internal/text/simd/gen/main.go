// Gen writes the assembly of package simd, whose Kernels type states each
// kernel's contract. Run it with go generate in that package.
package main

import (
	"flag"
	"log"
	"os"

	"github.com/mmcloughlin/avo/build"
)

// lanes equals simd.Lanes.
const lanes = 128

var neonPath = flag.String("neon", "", "file for the arm64 assembly")

func main() {
	build.ConstraintExpr("!purego")
	minHash("minHashAVX512", 64, 8, build.ZMM)
	minHash("minHashAVX2", 32, 4, build.YMM)
	shingles("shinglesAVX512", build.ZMM)
	shingles("shinglesAVX2", build.YMM)
	indexAtMostAVX512()
	skipAbove()
	foldASCIIAVX512()
	edgesAVX512()
	hashTokensAVX512()
	unquoteAVX512()
	foldASCII()
	edges()
	hashTokens()
	widen()
	unquote()
	distance()
	planes()
	build.Generate()
	if err := os.WriteFile(*neonPath, minHashNEON(), 0o666); err != nil {
		log.Fatal(err)
	}
}
