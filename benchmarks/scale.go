package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// generate returns a new corpus's folder, and how many duplicates it holds.
func (b *bench) generate(name string, documents, words int, flags ...string) (string, int) {
	dir := name
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(b.scratch, name)
	}
	args := append([]string{"generate", "-documents", strconv.Itoa(documents), "-words", strconv.Itoa(words)}, flags...)
	return dir, get(strconv.Atoi(child(append(args, dir)...).output))
}

func scaleHeader() {
	header("documents", "GB of text", "CPU s", "wall s", "peak MiB", "pairs a document", "shuffle bytes a document", "planted duplicates found", "other removals")
}

// sized runs jobs on a generated corpus, prints the median as a row, and deletes it all.
func (b *bench) sized(runs, documents, words int, options string, flags ...string) sample {
	corpus, planted := b.generate(get(os.MkdirTemp(get(filepath.Abs(cmp.Or(b.generated, b.scratch))), "corpus")), documents, words, flags...)
	var samples []sample
	for range runs {
		samples = append(samples, b.job(nil, append(strings.Fields(options), corpus)...))
	}
	s := medianOf(samples)
	var found, others int
	get(fmt.Sscan(child("planted", b.out()).output, &found, &others))
	row(documents, float64(s.summary.TextBytes)/1e9, s.cpu, s.wall, s.rss, float64(s.summary.Pairs)/float64(documents), s.shuffled(), fmt.Sprintf("%d of %d", found, planted), others)
	check(os.RemoveAll(corpus))
	check(os.RemoveAll(b.out()))
	return s
}

func growth(small, big sample) {
	fmt.Println()
	target("CPU time for ten times the documents", big.cpu/small.cpu, 12, 10.5)
	target("Wall time for ten times the documents", big.wall/small.wall, 12, 10.5)
	target("Peak memory over --memory 256MiB", max(small.rss, big.rss)/256, 1.5, 1.2)
}

func (b *bench) scale() {
	scaleHeader()
	small, big := b.sized(3, 1e6, 100, "--memory 256MiB"), b.sized(1, 1e7, 100, "--memory 256MiB")
	fmt.Println()
	big.printStages()
	growth(small, big)
	var alone float64
	for _, stage := range big.summary.Stages {
		if stage.Tasks == 1 {
			alone += stage.CPUSeconds
		}
	}
	target("Percent of CPU time that only one task can do", 100*alone/big.cpu, 2, 0.2)
	target("Shuffle bytes a document", big.shuffled(), 1000, 300)
}

func (b *bench) dense() {
	scaleHeader()
	growth(b.sized(3, 20_000, 300, "--memory 256MiB", "-dense"), b.sized(3, 200_000, 300, "--memory 256MiB", "-dense"))
}

func (b *bench) large() {
	scaleHeader()
	s := b.sized(1, 3_600_000, 1000, "--memory 1GiB")
	fmt.Println()
	s.printStages()
}

// many has smaller sketches and tables, which halve the disk that it needs.
func (b *bench) many() {
	scaleHeader()
	b.sized(1, 50_000_000, 30, "--memory 1GiB --hashes 64 --bits 16 --format parquet")
}

// incremental adds thirty crawls to a series, and then a tenth as much again.
func (b *bench) incremental() {
	const runs, extra = 30, 3
	all, _ := b.generate("all", (runs+extra)*20_000, 600, "-files", strconv.Itoa(runs+extra))
	crawls, series := filepath.Join(b.scratch, "crawls"), filepath.Join(b.scratch, "series")
	check(os.Mkdir(crawls, 0o777))
	header("run", "earlier documents", "new documents", "CPU s")
	var last sample
	var earlier, removed int64
	for i, file := range get(filepath.Glob(filepath.Join(all, "*"))) {
		check(os.Link(file, filepath.Join(crawls, filepath.Base(file))))
		if i >= runs && i < runs+extra-1 {
			continue
		}
		last = b.jobIn(series, nil, crawls, "--incremental")
		if i == 0 || i%5 == 4 || i >= runs {
			row(min(i, runs)+1, earlier, last.summary.Documents, last.cpu)
		}
		earlier, removed = earlier+last.summary.Documents, removed+last.summary.Removed
	}
	batch := b.inTurn(func() sample { return b.job(nil, all) })[0]
	row("one batch", 0, batch.summary.Documents, batch.cpu)
	fmt.Printf("\nThe series removed %d documents, and the batch %d.\n\n", removed, batch.summary.Removed)
	fmt.Printf("- The last run over the batch, in CPU time: **%.3g** (aim 0.25)\n", last.cpu/batch.cpu)
}
