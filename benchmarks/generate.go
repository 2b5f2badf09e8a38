package main

import (
	"bufio"
	"bytes"
	"flag"
	"fmt"
	"io"
	"log"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"github.com/klauspost/compress/gzip"

	"github.com/minwise/minwise/internal/kinds/dedup"
	"github.com/minwise/minwise/internal/result/table"
)

// A web makes a corpus like a crawl. Words and cluster sizes follow Zipf's law, a third
// of the pages are half made of their site's template, and the members of a cluster lie
// anywhere. Any two members reach 0.8, and no other two pages do.
type web struct {
	vocabulary []string // common words stand in it many times
	words      int
	// slots repeats through the corpus, so its make-up does not change with its size.
	slots    []slot
	clusters uint64 // in slots
	dense    bool
}

type slot struct{ cluster, member uint32 }

func newWeb(words int, dense bool) *web {
	w, rng := &web{words: words, dense: dense}, rand.New(rand.NewPCG(1, 1))
	ranks := rand.NewZipf(rng, 1.05, 30, 1<<16)
	for range 1 << 16 {
		rank := ranks.Uint64()
		spelling := rand.New(rand.NewPCG(rank, 2))
		word := make([]byte, 2+spelling.IntN(bits.Len64(rank)/2+2))
		for i := range word {
			word[i] = 'a' + byte(spelling.IntN(26))
		}
		w.vocabulary = append(w.vocabulary, string(word))
	}
	for sizes := rand.NewZipf(rng, 3, 1, 2000); len(w.slots) < 1e6; w.clusters++ {
		for member := range uint32(sizes.Uint64() + 1) {
			w.slots = append(w.slots, slot{uint32(w.clusters), member})
		}
	}
	return w
}

func (w *web) appendWords(text []byte, source *rand.PCG, n int) []byte {
	for i := range n {
		text = append(text, w.vocabulary[source.Uint64()%uint64(len(w.vocabulary))]...)
		if i%12 == 11 {
			text = append(text, `.\n`...)
		} else {
			text = append(text, ' ')
		}
	}
	return text
}

// appendPage appends the line of one slot. Its id starts with its cluster.
func (w *web) appendPage(line []byte, at uint64) []byte {
	s := w.slots[at%uint64(len(w.slots))]
	cluster := at/uint64(len(w.slots))*w.clusters + uint64(s.cluster)
	if w.dense {
		cluster = 1
	}
	line = strconv.AppendUint(append(line, `{"id":"`...), cluster, 10)
	line = append(strconv.AppendUint(append(line, '-'), at, 10), `","text":"`...)

	body, edit := rand.NewPCG(cluster, 3), rand.NewPCG(at, 4)
	n := w.words/2 + int(body.Uint64()%uint64(w.words+1))
	if w.dense {
		// One word anywhere is each copy's own.
		own := int(edit.Uint64() % uint64(w.words))
		for i := range w.words {
			line = w.appendWords(line, body, 1)
			if i == own {
				line = append(strconv.AppendUint(line, at, 36), ' ')
			}
		}
		return append(line, "\"}\n"...)
	}
	if cluster%3 == 0 {
		// A site has 200 pages, and a template of half their usual length.
		line = w.appendWords(line, rand.NewPCG(cluster/600, 5), w.words/2)
		n = n/2 + w.words/4
	}
	// Every third member is an exact copy; the others end in their own way.
	ending := max(n/25, 1)
	line = w.appendWords(line, body, n-ending)
	if s.member%3 == 0 {
		edit = body
	}
	return append(w.appendWords(line, edit, ending), "\"}\n"...)
}

// generate writes a corpus, and prints how many of its documents are duplicates.
func generate(args []string) {
	flags := flag.NewFlagSet("generate", flag.ExitOnError)
	documents, words := flags.Uint64("documents", 1e6, "to write"), flags.Int("words", 100, "in a usual document, at least 28")
	files, dense := flags.Uint64("files", 10, "to write"), flags.Bool("dense", false, "make all documents near-copies of one")
	packed := flags.Bool("gzip", false, "compress the files")
	check(flags.Parse(args))
	if flags.NArg() != 1 || *words < 28 || *documents > 1<<32 {
		log.Fatal("usage: benchmarks generate [-documents N] [-words N] [-files N] [-dense] [-gzip] FOLDER")
	}
	w := newWeb(*words, *dense)
	check(os.MkdirAll(flags.Arg(0), 0o777))
	var line []byte
	var duplicates int
	for f := range *files {
		out, finish := create(filepath.Join(flags.Arg(0), fmt.Sprintf("%04d.jsonl", f)), *packed)
		for i := f * *documents / *files; i < (f+1)**documents / *files; i++ {
			// A prime stride visits every slot once, and scatters the clusters.
			at := i * 2654435761 % *documents
			if *dense && at > 0 || !*dense && w.slots[at%uint64(len(w.slots))].member > 0 {
				duplicates++
			}
			line = w.appendPage(line[:0], at)
			get(out.Write(line))
		}
		finish()
	}
	fmt.Print(duplicates)
}

func create(name string, packed bool) (out io.Writer, finish func()) {
	if packed {
		name += ".gz"
	}
	file := get(os.Create(name))
	buffer := bufio.NewWriterSize(file, 1<<20)
	finish = func() {
		check(buffer.Flush())
		check(file.Sync()) // or the job would pay for writing it back
		check(file.Close())
	}
	if !packed {
		return buffer, finish
	}
	packer, finishFile := gzip.NewWriter(buffer), finish
	return packer, func() { check(packer.Close()); finishFile() }
}

// countPlanted prints how many removals were within a planted cluster, and how many not.
func countPlanted(args []string) {
	var d struct {
		table.DocumentHead
		dedup.Document
	}
	var within, across int
	eachRow(args[0], table.Documents, table.Join(&d.DocumentHead, &d.Document), func() {
		if cluster, _, _ := bytes.Cut(d.ID, []byte("-")); !d.Keep && bytes.HasPrefix(d.DuplicateOf, d.ID[:len(cluster)+1]) {
			within++
		} else if !d.Keep {
			across++
		}
	})
	fmt.Print(within, across)
}
