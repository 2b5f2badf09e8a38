// Benchmarks measures minwise beside its peers and under scale, and prints Markdown
// tables. Run it with make bench; docs/performance.md describes the parts.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// A bench holds the options, and the folder that the parts may fill.
type bench struct {
	binary, cache, scratch string
	corpus, generated      string
	evals, s3              string
	runs                   int
}

type part struct {
	name string
	run  func(*bench)
}

var (
	usual = []part{
		{"peers", (*bench).peers}, {"crawl", (*bench).crawl}, {"scripts", (*bench).scripts}, {"cpus", (*bench).cpus}, {"threads", (*bench).threads}, {"kernels", (*bench).kernels},
		{"scale", (*bench).scale}, {"dense", (*bench).dense}, {"incremental", (*bench).incremental}, {"failover", (*bench).failover}, {"leases", (*bench).leases},
		{"sites", (*bench).sites}, {"trim", (*bench).trim}, {"trim-crawl", (*bench).trimCrawl}, {"decontaminate", (*bench).decontaminate}, {"store", (*bench).store},
		{"clean", (*bench).clean}, {"letters", (*bench).letters}, {"release", (*bench).release}, {"index", (*bench).index}, {"history", (*bench).history},
		{"workloads", (*bench).workloads}, {"estimate", (*bench).estimate}, {"repair", (*bench).repair}, {"memory", (*bench).memory}, {"python", (*bench).python},
	}
	// These take long, need about 65 GB of disk or change the checkout, so they run only by name.
	byName = []part{
		{"long", (*bench).long}, {"large", (*bench).large}, {"many", (*bench).many}, {"huge-site", (*bench).hugeSite}, {"trim-scale", (*bench).trimScale},
		{"profile", (*bench).profile},
	}

	// A child's peak memory counts its parent's, so all that needs memory is a child.
	children = map[string]func(args []string){
		"manual": buildManual, "json": parseOnly, "decisions": writeDecisions, "generate": generate, "planted": countPlanted, "workers": simulateWorkers,
		"site": generateSite, "twins": countTwins, "prose": generateProse, "items": multiplyItems,
		"inflate": inflateOnly, "letters": generateLetters, "queries": generateQueries,
	}
)

func main() {
	log.SetFlags(0)
	if len(os.Args) > 1 && children[os.Args[1]] != nil {
		children[os.Args[1]](os.Args[2:])
		return
	}
	b := new(bench)
	flag.StringVar(&b.binary, "minwise", "../bin/minwise", "the command to measure")
	flag.StringVar(&b.cache, "cache", "../.cache", "folder for the manuals and for scratch files")
	flag.StringVar(&b.corpus, "corpus", "", "folder of JSON Lines with id and text (default: build the manuals)")
	flag.StringVar(&b.generated, "generated", "", "another disk's folder for the corpora of scale, dense, large and many")
	flag.StringVar(&b.evals, "evals", "../../shared/evals", "folder of the public benchmarks' questions")
	flag.StringVar(&b.s3, "s3", "../.tools/versitygw", "the S3 server to run")
	flag.IntVar(&b.runs, "runs", 5, "runs of each short measurement")
	flag.Parse()

	chosen := usual
	if flag.NArg() > 0 {
		chosen = slices.DeleteFunc(slices.Concat(usual, byName), func(p part) bool { return !slices.Contains(flag.Args(), p.name) })
	}
	if len(chosen) < flag.NArg() || b.runs < 1 {
		var names []string
		for _, p := range slices.Concat(usual, byName) {
			names = append(names, p.name)
		}
		log.Fatal("usage: benchmarks [flags] ", names)
	}
	b.cache = get(filepath.Abs(b.cache))
	b.scratch = filepath.Join(b.cache, "bench")
	fmt.Printf("%s\n%d CPUs: %s\n", strings.TrimSpace(measure(nil, b.binary, "version").output), runtime.NumCPU(), cpuModel())
	for _, p := range chosen {
		check(os.RemoveAll(b.scratch))
		check(os.MkdirAll(b.scratch, 0o777))
		fmt.Printf("\n## %s\n\n", p.name)
		p.run(b)
	}
	check(os.RemoveAll(b.scratch))
}

func cpuModel() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // absent but on Linux
	_, rest, _ := strings.Cut(string(info), "model name\t: ")
	model, _, _ := strings.Cut(rest, "\n")
	return strings.TrimSpace(model)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func get[T any](value T, err error) T {
	check(err)
	return value
}

// row prints one row of a table. Floats get three digits.
func row(cells ...any) {
	for _, cell := range cells {
		if x, ok := cell.(float64); ok && x < 100 {
			cell = fmt.Sprintf("%.3g", x)
		} else if ok {
			cell = fmt.Sprintf("%.0f", x)
		}
		fmt.Print("| ", cell, " ")
	}
	fmt.Println("|")
}

func header(cells ...any) {
	row(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

// target prints a figure that must be at most, or if must is below aim at least, must.
func target(what string, value, must, aim float64) {
	verdict := "missed"
	if value <= must == (aim <= must) || value == must {
		verdict = "met"
	}
	fmt.Printf("- %s: **%.3g** (must %v, aim %v: %s)\n", what, value, must, aim, verdict)
}
