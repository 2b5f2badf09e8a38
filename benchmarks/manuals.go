package main

import (
	"bufio"
	"context"
	"encoding/json"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// These hold several versions of the same manuals, regional editions, Chinese and
// Japanese, and heavy page templates.
var packages = []string{
	"debian-handbook", "libreoffice-help-en-gb", "libreoffice-help-en-us", "libreoffice-help-ja", "libreoffice-help-zh-cn",
	"linux-doc-6.1", "linux-doc-6.12", "llvm-13-doc", "llvm-14-doc", "llvm-15-doc", "llvm-16-doc", "llvm-19-doc",
	"openjdk-17-doc", "postgresql-doc-15", "python3.11-doc",
}

type page struct {
	ID   string `json:"id"`
	Text string `json:"text"`
}

// manuals returns a folder with the visible text of each package's HTML pages.
func (b *bench) manuals() string {
	dir := filepath.Join(b.cache, "bench-manuals")
	for _, name := range packages {
		if _, err := os.Stat(filepath.Join(dir, name+".jsonl")); err != nil {
			check(os.MkdirAll(dir, 0o777))
			child("manual", name, b.scratch, dir)
		}
	}
	return dir
}

func (b *bench) realCorpus() string {
	if b.corpus != "" {
		return b.corpus
	}
	return b.manuals()
}

func buildManual(args []string) {
	name, root, target := args[0], filepath.Join(args[1], args[0]), filepath.Join(args[2], args[0]+".jsonl")
	check(os.Chdir(args[1]))
	if output, err := exec.Command("apt-get", "download", name).CombinedOutput(); err != nil {
		log.Fatalf("%s\nThe manuals need Debian 12, after apt-get update. Elsewhere, pass -corpus.", output)
	}
	measure(nil, "dpkg-deb", "--extract", get(filepath.Glob(name + "_*.deb"))[0], root)

	ctx, store := context.Background(), get(storage.New(storage.Options{}))
	reader := corpus.NewReader(store, get(job.Spec{Inputs: []string{root}, Out: root, InputFormat: "html", HTML: job.HTMLAll}.Resolve()))
	file := get(store.Create(ctx, target, storage.Durable))
	out := bufio.NewWriter(file)
	lines := json.NewEncoder(out)
	lines.SetEscapeHTML(false)
	check(filepath.WalkDir(root, func(path string, entry os.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() || !strings.HasSuffix(path, ".html") {
			return err
		}
		_, err = reader.Read(ctx, corpus.Piece{Object: get(store.Stat(ctx, path))}, corpus.Visitor{Document: func(_ int64, r *corpus.Record) error {
			return lines.Encode(page{name + path[len(root):], string(r.Text)})
		}})
		return err
	}))
	check(out.Flush())
	check(file.Commit())
	check(os.RemoveAll(root))
}
