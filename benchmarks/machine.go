package main

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// scripts compares the sketch stage on one manual in English, Chinese and Japanese.
func (b *bench) scripts() {
	sketchRate := func(manuals ...string) func() sample {
		// Copies make the corpus long enough to time, and cost the sketch stage the same.
		path := filepath.Join(b.scratch, manuals[0]+".jsonl")
		file := get(os.Create(path))
		out := bufio.NewWriter(file)
		for range 20 / len(manuals) {
			for _, manual := range manuals {
				get(out.Write(get(os.ReadFile(filepath.Join(b.manuals(), manual+".jsonl")))))
			}
		}
		check(out.Flush())
		check(file.Close())
		return func() sample {
			s := b.job(nil, path)
			s.cpu = s.stage("sketch").CPUSeconds
			return s
		}
	}
	s := b.inTurn(sketchRate("libreoffice-help-en-us"), sketchRate("libreoffice-help-zh-cn", "libreoffice-help-ja"))
	rate := func(s sample) float64 { return float64(s.summary.TextBytes) / 1e6 / s.cpu }
	header("LibreOffice's help", "MB of text a CPU second")
	row("English", rate(s[0]))
	row("Chinese and Japanese", rate(s[1]))
	fmt.Println()
	target("Chinese and Japanese over English", rate(s[1])/rate(s[0]), 0.4, 0.7)
}

func (b *bench) cpus() {
	if !strings.Contains(measure(nil, b.binary, "version").output, "avx512") {
		fmt.Println("This CPU has no AVX-512 to compare with.")
		return
	}
	corpus := b.realCorpus()
	s := b.inTurn(func() sample { return b.job(nil, corpus) }, func() sample { return b.job([]string{"GODEBUG=cpu.avx512f=off"}, corpus) })
	header("kernels", "CPU s")
	row("AVX-512", s[0].cpu)
	row("AVX2", s[1].cpu)
	fmt.Println()
	target("AVX2 over AVX-512", s[1].cpu/s[0].cpu, 1.3, 1.1)
}

// threads uses a corpus that takes seconds, so that starting a process does not count.
// One thread also gets only one CPU for its garbage collector.
func (b *bench) threads() {
	corpus, _ := b.generate("corpus", 400_000, 600)
	threads := func(n string) func() sample {
		return func() sample { return b.job([]string{"GOMAXPROCS=" + n}, corpus, "--threads", n) }
	}
	c := b.startCluster(1)
	defer c.stop()
	workers := func(n int) func() sample {
		return func() sample {
			defer c.startWorkers(n)()
			check(os.RemoveAll(b.out()))
			return measure(nil, b.binary, "submit", corpus, "--out", b.out(), "--wait", "--secret", c.secret, "--server", c.servers[0])
		}
	}
	s := b.inTurn(threads("1"), threads("2"), workers(1), workers(2))
	fmt.Printf("%d generated documents, %.1f GB of text.\n\n", s[0].summary.Documents, float64(s[0].summary.TextBytes)/1e9)
	header("", "wall s with one", "with two")
	row("threads", s[0].wall, s[1].wall)
	row("single-thread workers", s[2].wall, s[3].wall)
	fmt.Println()
	target("Speed-up from 1 to 2 threads", s[0].wall/s[1].wall, 1.8, 1.95)
	target("Speed-up from 1 to 2 workers", s[2].wall/s[3].wall, 1.8, 1.95)
}

func (*bench) kernels() {
	output := measure(nil, "go", "-C", "..", "test", "-run", "^$", "-bench", "^Benchmark(Kernels|Sketch|Sort|BottomK)$", "-benchtime", "200ms",
		"./internal/simd", "./internal/shuffle", "./sketch").output
	header("benchmark", "ns a call", "rate")
	for line := range strings.Lines(output) {
		if f := strings.Fields(line); len(f) >= 4 && strings.HasPrefix(line, "Benchmark") {
			row(strings.TrimSuffix(strings.TrimPrefix(f[0], "Benchmark"), fmt.Sprint("-", runtime.GOMAXPROCS(0))), f[2], strings.Join(f[4:], " "))
		}
	}
}
