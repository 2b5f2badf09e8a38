// Extract runs the extractors of main content for the benchmark's part "crawl". It is a command of
// its own because go-trafilatura's start costs time and memory, which would count in every baseline.
//
//	extract score minwise|trafilatura PAGES_FOLDER
//	extract convert WARC_FOLDER FILE
package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"log"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/markusmobius/go-trafilatura"

	"github.com/minwise/minwise/internal/corpus/html"
	"github.com/minwise/minwise/internal/testkit/crawltest"
)

func main() {
	log.SetFlags(0)
	switch {
	case len(os.Args) == 4 && os.Args[1] == "score":
		score(os.Args[2], os.Args[3])
	case len(os.Args) == 4 && os.Args[1] == "convert":
		convert(os.Args[2], os.Args[3])
	default:
		log.Fatal("usage: extract score minwise|trafilatura PAGES_FOLDER, or extract convert WARC_FOLDER FILE")
	}
}

// trafilaturaText is empty for a page in which go-trafilatura finds too little.
func trafilaturaText(source []byte) []byte {
	result, err := trafilatura.Extract(bytes.NewReader(source), trafilatura.Options{})
	if err != nil {
		return nil
	}
	return []byte(result.ContentText)
}

func ownCPU() time.Duration {
	var used syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &used))
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}

// score prints an extractor's F1 on the held-out pages of each set, and its MB a CPU second on WCXB.
func score(extractor, folder string) {
	var own html.Extractor
	extract := func(source []byte) []byte { return own.Main(source).Text }
	if extractor == "trafilatura" {
		extract = trafilaturaText
	}
	var ids []string
	var sources [][]byte
	check(crawltest.EachPage(filepath.Join(folder, "pages.warc.xz"), func(id string, source []byte) {
		ids, sources = append(ids, id), append(sources, source)
	}))

	// A quick extractor makes several passes, so that the clock's steps do not show.
	found, size, start := map[string]string{}, 0, ownCPU()
	for ownCPU()-start < 3*time.Second {
		for i, source := range sources {
			found[ids[i]] = string(extract(source))
			size += len(source)
		}
	}
	speed := float64(size) / 1e6 / (ownCPU() - start).Seconds()

	check(crawltest.EachPage(filepath.Join(folder, "more-pages.warc.xz"), func(id string, source []byte) { found[id] = string(extract(source)) }))
	f1 := func(truth string) float64 {
		return crawltest.HeldOutF1(found, get(crawltest.ReadTruth(filepath.Join(folder, truth))))
	}
	check(json.NewEncoder(os.Stdout).Encode(map[string]float64{"f1": f1("content.jsonl.xz"), "moreF1": f1("more-content.jsonl.xz"), "speed": speed}))
}

// convert has go-trafilatura turn a folder of WARC files into a file of JSON Lines.
func convert(folder, target string) {
	file := get(os.Create(target))
	out := bufio.NewWriter(file)
	lines := json.NewEncoder(out)
	for _, name := range get(filepath.Glob(filepath.Join(folder, "*.warc.gz"))) {
		check(crawltest.EachPage(name, func(id string, source []byte) {
			check(lines.Encode(map[string]string{"id": id, "text": string(trafilaturaText(source))}))
		}))
	}
	check(out.Flush())
	check(file.Close())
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
