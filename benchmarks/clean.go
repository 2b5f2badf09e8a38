package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// clean runs the whole chain on the manuals crawl, from WARC to Parquet.
func (b *bench) clean() {
	if _, err := os.Stat(shared); err != nil {
		fmt.Printf("Skipped: %s is absent.\n", get(filepath.Abs(shared)))
		return
	}
	warc := filepath.Join(b.buildCrawl("crawl", nil), "warc")
	args := []string{"--benchmark-field", "question"}
	for _, name := range []string{"gsm8k-test", "humaneval", "mmlu-test"} {
		args = append(args, "--benchmark", filepath.Join(b.evals, name+".jsonl.gz"))
	}
	timed := b.inTurn(
		func() sample { return child("inflate", warc) },
		func() sample { return b.ofKind("clean", append(args, warc)...) },
		func() sample { return b.job(nil, warc, "--write-kept", "--kept-format", "parquet") },
		func() sample { return b.job(nil, warc) },
	)
	var small sample
	args = append(args, "--memory", "256MiB")
	peak := b.peakOnDisk(func() { small = b.ofKind("clean", append(args, warc)...) })
	for i := range 10 {
		args = append(args, filepath.Join(b.scratch, fmt.Sprint("copy-", i)))
		check(os.Symlink(warc, args[len(args)-1]))
	}
	tenfold := b.ofKind("clean", args...)

	fmt.Printf("compress/gzip inflates the crawl in %.1f CPU s, clean takes %.1f, run %.1f, and run to Parquet %.1f.\n\n",
		timed[0].cpu, timed[1].cpu, timed[3].cpu, timed[2].cpu)
	timed[1].printStages()
	fmt.Println()
	target("CPU time over compress/gzip", timed[1].cpu/timed[0].cpu, 3.5, 2.5)
	target("The same for run alone", timed[3].cpu/timed[0].cpu, 2, 1.6)
	target("The same for run alone, to Parquet", timed[2].cpu/timed[0].cpu, 2.3, 1.5)
	target("Peak disk over the input's stored size", float64(peak)/float64(small.summary.InputBytes), 3, 1.5)
	target("Peak memory over --memory 256MiB", small.rss/256, 1.5, 1.2)
	target(fmt.Sprintf("The same for %d documents", tenfold.summary.Documents), tenfold.rss/256, 1.5, 1.2)
}
