package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// The commits of the releases that benchmarks compare with.
const (
	firstRelease  = "7c75980"
	secondRelease = "c3c135c"
)

// ofRelease returns a bench that runs the command of an earlier commit.
func (b *bench) ofRelease(commit string) *bench {
	earlier := *b
	earlier.binary = filepath.Join(b.cache, "minwise-"+commit)
	if _, err := os.Stat(earlier.binary); err != nil {
		source := filepath.Join(b.scratch, commit)
		measure(nil, "git", "clone", "--quiet", "--no-checkout", "..", source)
		measure(nil, "git", "-C", source, "checkout", "--quiet", commit)
		measure(nil, "go", "-C", source, "build", "-o", earlier.binary, "./cmd/minwise")
	}
	return &earlier
}

// release compares each kind with the last release, on the manuals.
func (b *bench) release() {
	earlier, corpus := b.ofRelease(secondRelease), b.realCorpus()
	for _, args := range [][]string{
		{"run"}, {"trim", "--boundary", "token"},
		{"decontaminate", "--benchmark", filepath.Join(b.evals, "gsm8k-test.jsonl.gz"), "--benchmark-field", "question"},
	} {
		timed := b.inTurn(
			func() sample { return earlier.ofKind(args[0], append(args[1:], corpus)...) },
			func() sample { return b.ofKind(args[0], append(args[1:], corpus)...) },
		)
		was, now := timed[0].summary, timed[1].summary
		fmt.Printf("%s removes %d with %d pairs, and %s removed %d with %d.\n", args[0], now.Removed, now.Pairs, secondRelease, was.Removed, was.Pairs)
		target("CPU time over that of "+secondRelease, timed[1].cpu/timed[0].cpu, 1.05, 1)
	}
}

// letters measures a dense group whose members nearly all stay.
func (b *bench) letters() {
	earlier := b.ofRelease(firstRelease)
	few, many := filepath.Join(b.scratch, "few.jsonl"), filepath.Join(b.scratch, "many.jsonl")
	child("letters", few, "40000")
	child("letters", many, "400000")
	timed := b.inTurn(func() sample { return earlier.job(nil, few) }, func() sample { return b.job(nil, few) })
	tenfold, small := b.job(nil, many), b.job(nil, few, "--memory", "32MiB")
	header("letters", "CPU s", "decide's CPU s", "peak MiB", "removed")
	for _, s := range []sample{timed[1], small, tenfold} {
		row(s.summary.Documents, s.cpu, s.stage("decide").CPUSeconds, s.rss, s.summary.Removed)
	}
	fmt.Println()
	target("CPU time at 40,000 over that of "+firstRelease, timed[1].cpu/timed[0].cpu, 4, 1.5)
	target("CPU time for ten times as many", tenfold.cpu/timed[1].cpu, 30, 12)
}

// generateLetters writes so many copies of a text of 120 words, each with its 12 blanks filled from 8 words.
func generateLetters(args []string) {
	rng, words := rand.New(rand.NewPCG(1, 2)), make([]string, 120)
	for i := range words {
		words[i] = fmt.Sprint("w", rng.IntN(1e6))
	}
	file := get(os.Create(args[0]))
	out := bufio.NewWriter(file)
	for i := range get(strconv.Atoi(args[1])) {
		for blank := range 12 {
			words[5+10*blank] = fmt.Sprintf("b%dv%d", blank, rng.IntN(8))
		}
		fmt.Fprintf(out, "{\"id\":%d,\"text\":%q}\n", i, strings.Join(words, " "))
	}
	check(out.Flush())
	check(file.Close())
}
