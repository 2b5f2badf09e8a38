package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/minwise/minwise/internal/estimate"
)

// An estimatedJob is a command, its input and its options.
type estimatedJob struct {
	name, command, input string
	options              []string
}

func (b *bench) estimatedJobs() []estimatedJob {
	manuals, short := b.realCorpus(), b.shortTexts("short", 1e6)
	long, _ := b.generate("long", 300_000, 500)
	prose := filepath.Join(b.scratch, "prose")
	child("prose", prose)
	jobs := []estimatedJob{
		{"the manuals", "run", manuals, nil}, {"the manuals", "trim", manuals, nil}, {"the manuals", "index", manuals, nil}, {"the manuals", "clean", manuals, nil},
		{"the manuals in gzip, with --write-kept", "run", b.packedManuals(), []string{"--write-kept"}},
		{"short texts", "run", short, nil}, {"short texts", "trim", short, nil}, {"long texts", "run", long, nil}, {"prose", "trim", prose, nil},
	}
	if _, err := os.Stat(shared); err != nil {
		fmt.Printf("Without the crawl and the benchmark items: %s is absent.\n\n", get(filepath.Abs(shared)))
		return jobs
	}
	warc := filepath.Join(b.buildCrawl("crawl", nil), "warc")
	items := []string{"--benchmark", filepath.Join(b.evals, "gsm8k-test.jsonl.gz"), "--benchmark-field", "question"}
	return append(jobs, estimatedJob{"the manuals", "decontaminate", manuals, items}, estimatedJob{"the crawl", "run", warc, nil}, estimatedJob{"the crawl", "clean", warc, items})
}

// estimate holds what --estimate says against the jobs themselves. Their requests are counted in a second run, in S3.
func (b *bench) estimate() {
	var worst, share float64
	header("estimate over truth", "job", "documents", "tokens", "CPU", "peak disk", "requests", "its own CPU s", "the job's")
	for _, j := range b.estimatedJobs() {
		args := append([]string{j.input}, j.options...)
		sampling := measure(nil, b.binary, append([]string{j.command, "--out", b.out(), "--json", "--estimate"}, args...)...)
		var e estimate.Estimate
		check(json.Unmarshal([]byte(sampling.output), &e))
		var local sample
		disk := b.peakOnDisk(func() { local = b.ofKind(j.command, args...) })
		ratios := []float64{
			float64(e.Documents) / float64(local.summary.Documents), float64(e.Tokens) / float64(local.summary.Steps[0].TokensIn),
			e.CPUSeconds / local.cpu, float64(e.PeakDiskBytes) / float64(disk), float64(e.Requests) / float64(b.requestsOf(j)),
		}
		for _, ratio := range ratios {
			worst = max(worst, ratio, 1/ratio)
		}
		row(j.name, j.command, ratios[0], ratios[1], ratios[2], ratios[3], ratios[4], sampling.cpu, local.cpu)
		share = sampling.cpu / local.cpu
	}
	fmt.Println()
	target("The factor by which the worst estimate is off", worst, 2, 1.5)
	target("The estimate's CPU time over that of the last job", share, 0.05, 0.02)
}

func (b *bench) requestsOf(j estimatedJob) int64 {
	s, stop := b.startStore(j.input)
	b.commandIn(j.command, "s3://corpus/out", s.env, append(j.options, "s3://corpus/in")...)
	stop()
	check(os.RemoveAll(filepath.Join(b.scratch, "s3")))
	return s.requests.Load()
}
