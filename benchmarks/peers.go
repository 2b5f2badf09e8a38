package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"unicode"
	"unicode/utf8"

	minhashlsh "github.com/ekzhu/minhash-lsh"
)

// eachPage decodes a folder's JSON Lines with encoding/json.
func eachPage(folder string, visit func(page)) {
	for _, name := range get(filepath.Glob(filepath.Join(folder, "*.jsonl"))) {
		file := get(os.Open(name))
		lines := bufio.NewScanner(file)
		lines.Buffer(make([]byte, 1<<20), 1<<30)
		for lines.Scan() {
			var p page
			check(json.Unmarshal(lines.Bytes(), &p))
			visit(p)
		}
		check(lines.Err())
		check(file.Close())
	}
}

// parseOnly is the baseline: what it costs just to read the corpus.
func parseOnly(args []string) {
	size := 0
	eachPage(args[0], func(p page) { size += len(p.Text) })
	fmt.Println(size)
}

// runLSH drives minhash-lsh on word 5-grams with 14 bands of 8, and writes the pairs that
// share a bucket. Shingles are slices of one buffer, so the driver allocates none.
func runLSH(args []string) {
	const hashes, width = 112, 5
	// The library derives its banding from a threshold, and this one gives 14 of 8.
	index := minhashlsh.NewMinhashLSH64(hashes, 0.675)
	if rows, bands := index.Params(); rows != 8 || bands != 14 {
		log.Fatalf("minhash-lsh chose %d bands of %d", bands, rows)
	}
	var signatures [][]uint64
	var text []byte
	var starts []int
	eachPage(args[0], func(p page) {
		text, starts = text[:0], starts[:0]
		inWord := false
		for _, r := range p.Text + " " {
			letter := unicode.IsLetter(r) || unicode.IsDigit(r)
			if letter && !inWord {
				starts = append(starts, len(text))
			}
			if letter {
				text = utf8.AppendRune(text, unicode.ToLower(r))
			} else if inWord {
				text = append(text, ' ')
			}
			inWord = letter
		}
		starts = append(starts, len(text))
		m := minhashlsh.NewMinhash(1, hashes)
		for end := min(width, len(starts)-1); end < len(starts); end++ {
			m.Push(text[starts[max(end-width, 0)]:starts[end]])
		}
		index.Add(len(signatures), m.Signature())
		signatures = append(signatures, m.Signature())
	})
	index.Index()

	file := get(os.Create(args[1]))
	out := bufio.NewWriter(file)
	for b, signature := range signatures {
		for _, key := range index.Query(signature) {
			if a := key.(int); a < b {
				fmt.Fprintln(out, a, b)
			}
		}
	}
	check(out.Flush())
	check(file.Close())
}

func (b *bench) peers() {
	corpus, pairs := b.realCorpus(), filepath.Join(b.scratch, "pairs")
	s := b.inTurn(
		func() sample { return child("json", corpus) },
		func() sample { return child("lsh", corpus, pairs) },
		func() sample { return b.job(nil, corpus, "--memory", "256MiB") },
		func() sample { return b.job(nil, corpus) },
	)
	baseline, lsh, small, ours := s[0], s[1], s[2], s[3]
	var scores [2]struct{ Precision, Recall float64 }
	check(json.Unmarshal([]byte(child("score", corpus, b.out(), pairs).output), &scores))
	share := func(x float64) string { return fmt.Sprintf("%.4f", x) }

	fmt.Printf("%d documents, %.0f MB of text; medians of %d runs.\n\n", ours.summary.Documents, float64(ours.summary.TextBytes)/1e6, b.runs)
	header("", "CPU s", "wall s", "peak MiB", "pair precision", "pair recall")
	row("minwise", ours.cpu, ours.wall, ours.rss, share(scores[0].Precision), share(scores[0].Recall))
	row("minwise --memory 256MiB", small.cpu, small.wall, small.rss, "", "")
	row("encoding/json, parsing only", baseline.cpu, baseline.wall, baseline.rss, "", "")
	row("minhash-lsh", lsh.cpu, lsh.wall, lsh.rss, share(scores[1].Precision), share(scores[1].Recall))
	fmt.Println()
	ours.printStages()
	fmt.Println()
	target("CPU time over encoding/json", ours.cpu/baseline.cpu, 1, 0.5)
	target("Speed over minhash-lsh, in CPU time", lsh.cpu/ours.cpu, 5, 10)
	target("Peak memory over --memory 256MiB", small.rss/256, 1.5, 1.2)
	target("Shuffle bytes a document", ours.shuffled(), 1000, 300)
}
