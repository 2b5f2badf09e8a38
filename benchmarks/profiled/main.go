// Profiled runs a command line of minwise, and prints its CPU profile. It is a program of its own, so
// that the benchmarks' baselines do not pay for starting the command's packages.
package main

import (
	"io"
	"log"
	"os"
	"runtime/pprof"

	"github.com/minwise/minwise/internal/cli"
)

func main() {
	if err := pprof.StartCPUProfile(os.Stdout); err != nil {
		log.Fatal(err)
	}
	code := cli.Main(os.Args[1:], io.Discard, os.Stderr)
	pprof.StopCPUProfile()
	os.Exit(code)
}
