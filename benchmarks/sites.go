package main

import (
	"bytes"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/kinds/dedup"
	"github.com/minwise/minwise/internal/result/table"
)

const (
	templateTokens = 400
	plantedPairs   = 1000
)

// generateSite writes pages that are their site's template and a tail of their own. With a
// template, some pages are twins of the one before, at resemblance 0.81 or just above.
func generateSite(args []string) {
	flags := flag.NewFlagSet("site", flag.ExitOnError)
	pages, sites := flags.Int("pages", 20_000, "to write"), flags.Int("sites", 1, "among which the pages are dealt")
	template, tail := flags.Int("template", templateTokens, "tokens"), flags.Int("tail", 85, "tokens")
	spread := flags.Int("spread", 0, "by which a tail may be longer")
	check(flags.Parse(args))
	if flags.NArg() != 1 || *pages < 2*plantedPairs {
		log.Fatal("usage: benchmarks site [-pages N] [-sites N] [-template N] [-tail N] [-spread N] FOLDER")
	}
	check(os.MkdirAll(flags.Arg(0), 0o777))
	out, finish := create(filepath.Join(flags.Arg(0), "site.jsonl"), false)
	defer finish()
	var line []byte
	for page := range uint64(*pages) {
		every := uint64(*pages / plantedPairs)
		isTwin := *template > 0 && page%every == every-1
		original, id := page, "page-"
		if isTwin {
			original, id = page-1, "twin-"
		}
		own := rand.NewPCG(original, 6)
		length := *tail + int(own.Uint64()%uint64(*spread+1))
		line = fmt.Appendf(line[:0], `{"id":"%s%d","text":"`, id, page)
		line = appendRandomWords(line, rand.NewPCG(original/2%uint64(*sites), 7), *template)
		if isTwin {
			// Two sets of n shingles that differ in their last d resemble by (n-d)/(n+d).
			differing := min((*template+length-4)*19/181, length)
			line = appendRandomWords(line, own, length-differing)
			own, length = rand.NewPCG(page, 8), differing
		}
		line = append(appendRandomWords(line, own, length), "\"}\n"...)
		get(out.Write(line))
	}
}

func appendRandomWords(text []byte, source *rand.PCG, n int) []byte {
	for range n {
		text = append(strconv.AppendUint(text, source.Uint64()>>13, 36), ' ')
	}
	return text
}

// countTwins prints how many twins were removed, and how many other pages.
func countTwins(args []string) {
	var d struct {
		table.DocumentHead
		dedup.Document
	}
	var twins, others int
	eachRow(args[0], table.Documents, table.Join(&d.DocumentHead, &d.Document), func() {
		switch {
		case d.Keep:
		case bytes.HasPrefix(d.ID, []byte("twin-")):
			twins++
		default:
			others++
		}
	})
	fmt.Print(twins, others)
}

// A siteRun is a job on a generated site, beside one on as many bytes of unrelated pages.
type siteRun struct {
	sample
	ratio, found float64
}

func (b *bench) site(runs, pages, tail int, flags, options string) siteRun {
	corpus := filepath.Join(b.scratch, "site")
	run := func(shape string) sample {
		child(append(strings.Fields(fmt.Sprintf("site -pages %d %s %s", pages, flags, shape)), corpus)...)
		var samples []sample
		for range runs {
			samples = append(samples, b.job(nil, append(strings.Fields(options), corpus)...))
		}
		check(os.RemoveAll(corpus))
		return medianOf(samples)
	}
	unrelated := run(fmt.Sprintf("-template 0 -tail %d", templateTokens+tail))
	s := run(fmt.Sprintf("-tail %d", tail))
	var twins, others int
	get(fmt.Sscan(child("twins", b.out()).output, &twins, &others))
	row(tail, flags, pages, twins, others, s.cpu, s.cpu/unrelated.cpu, s.rss)
	return siteRun{s, s.cpu / unrelated.cpu, 100 * float64(twins) / plantedPairs}
}

func siteHeader() {
	header("tail", "shape", "pages", "twins found of 1,000", "other removals", "CPU s", "over unrelated pages", "peak MiB")
}

// sites measures pages under one template, and then under many and with uneven tails.
func (b *bench) sites() {
	siteHeader()
	found, ratio, growth := 100.0, 0.0, 0.0
	for _, tail := range []int{85, 60} {
		var cpu []float64
		for _, pages := range []int{20_000, 60_000, 200_000} {
			s := b.site(3, pages, tail, "", "")
			found, ratio = min(found, s.found), max(ratio, s.ratio)
			cpu = append(cpu, s.cpu)
		}
		growth = max(growth, cpu[2]/cpu[0])
	}
	b.site(3, 60_000, 60, "-sites 20", "")
	b.site(3, 60_000, 60, "-sites 120", "")
	b.site(3, 60_000, 20, "-spread 200", "")
	fmt.Println()
	target("Percent of planted pairs found, at least", found, 99.5, 99.9)
	target("CPU time over that of unrelated pages, at most", ratio, 5, 2.5)
	target("CPU time for ten times the pages", growth, 12, 10.5)
}

// hugeSite is one site of two million pages, in little memory.
func (b *bench) hugeSite() {
	siteHeader()
	s := b.site(1, 2_000_000, 60, "", "--memory 256MiB")
	var longest int64
	for _, stage := range s.summary.Stages {
		longest = max(longest, stage.Counts["longest_task_cpu_ms"])
	}
	fmt.Println()
	s.printStages()
	fmt.Println()
	target("Peak memory over --memory 256MiB", s.rss/256, 1.5, 1.2)
	target("Percent of CPU time in the longest task", float64(longest)/10/s.cpu, 10, 10)
}
