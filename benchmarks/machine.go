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

func (*bench) kernels() {
	output := measure(nil, "go", "-C", "..", "test", "-run", "^$", "-bench", "^Benchmark(Kernels|Sketch|Sort|BottomK|Gunzip)$", "-benchtime", "200ms",
		"./internal/text/simd", "./internal/corpus/gunzip", "./internal/engine/shuffle", "./sketch").output
	header("benchmark", "ns a call", "rate")
	for line := range strings.Lines(output) {
		if f := strings.Fields(line); len(f) >= 4 && strings.HasPrefix(line, "Benchmark") {
			row(strings.TrimSuffix(strings.TrimPrefix(f[0], "Benchmark"), fmt.Sprint("-", runtime.GOMAXPROCS(0))), f[2], strings.Join(f[4:], " "))
		}
	}
}
