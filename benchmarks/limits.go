package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/minwise/minwise/job"
)

// repair stops a job before its write stage, empties its work files as a power cut may, and
// measures the run that carries on.
func (b *bench) repair() {
	corpus, _ := b.generate("corpus", 12_000, 100)
	header("shards", "CPU s to repair and finish")
	var cpu []float64
	for _, size := range []string{"40KiB", "10KiB"} {
		var samples []sample
		for range 3 {
			check(os.RemoveAll(b.out()))
			var planned struct{ Stages []job.Stage }
			check(json.Unmarshal([]byte(measure(nil, b.binary, "plan", corpus, "--out", b.out(), "--shard-size", size, "--json").output), &planned))
			for i := 0; planned.Stages[i].Name != "write"; i++ {
				measure(nil, b.binary, "task", b.out(), "--stage", planned.Stages[i].Name, "--index", "0", "--stride", "1")
			}
			for _, file := range get(filepath.Glob(filepath.Join(b.out(), "_minwise/work-*/files/*"))) {
				check(os.Truncate(file, 0))
			}
			samples = append(samples, b.jobIn(b.out(), nil, corpus, "--threads", "16"))
		}
		s := medianOf(samples)
		row(s.stage("sketch").Tasks, s.cpu)
		cpu = append(cpu, s.cpu)
	}
	fmt.Println()
	target("Repairing four times the shards, as a multiple", cpu[1]/cpu[0], 5, 4)
}

// memory measures jobs whose memory or disk does not follow from the size of their input.
func (b *bench) memory() {
	site := filepath.Join(b.scratch, "site")
	child("site", "-pages", "9000", site)
	s := b.job(nil, site, "--verify", "sketch", "--hashes", "2048", "--memory", "32MiB")
	target("Peak MiB for 9,000 pages of a site with --verify sketch --hashes 2048 --memory 32MiB", s.rss, 64, 48)

	long, _ := b.generate("long", 8000, 12_000)
	s = b.job(nil, long, "--memory", "32MiB", "--partitions", "1")
	target("Peak MiB for merging long texts with --memory 32MiB", s.rss, 64, 48)

	// With many threads each task's share is small, and decide must borrow the rest.
	many, _ := b.generate("many", 4_000_000, 30)
	alone := b.job(nil, many, "--link", "transitive", "--no-sketches", "--threads", "1", "--memory", "512MiB")
	among := b.job(nil, many, "--link", "transitive", "--no-sketches", "--threads", "16", "--memory", "512MiB")
	target("CPU time of decide with 16 threads over that with one", among.stage("decide").CPUSeconds/alone.stage("decide").CPUSeconds, 1.5, 1)

	short := filepath.Join(b.scratch, "short")
	check(os.Mkdir(short, 0o777))
	child("site", "-pages", strconv.Itoa(1e6), "-template", "0", "-tail", "5", short)
	for _, options := range [][]string{nil, {"--no-sketches"}} {
		peak := b.peakOnDisk(func() { s = b.job(nil, append(options, short)...) })
		fmt.Printf("- Peak MB on disk for %d MB of short texts, with options %v: **%d**\n", s.summary.TextBytes/1e6, options, peak/1e6)
	}
}

// peakOnDisk samples the size of b.out while a job runs.
func (b *bench) peakOnDisk(run func()) (peak int64) {
	check(os.RemoveAll(b.out()))
	done := make(chan struct{})
	go func() {
		defer close(done)
		run()
	}()
	for {
		var size int64
		// Files come and go meanwhile.
		_ = filepath.Walk(b.out(), func(_ string, info fs.FileInfo, _ error) error {
			if info != nil {
				size += info.Size()
			}
			return nil
		})
		peak = max(peak, size)
		select {
		case <-done:
			return peak
		case <-time.After(5 * time.Millisecond):
		}
	}
}
