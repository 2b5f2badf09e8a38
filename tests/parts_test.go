package tests

import (
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func wantParts(t *testing.T, out, pattern string, size int64) {
	t.Helper()
	names := glob(t, out, pattern)
	for _, name := range names {
		info, err := os.Stat(name)
		Must(t, err)
		if info.Size() < size/2 || info.Size() > size*3/2 {
			t.Errorf("%s has %d bytes, want about %d", name, info.Size(), size)
		}
	}
	if len(names) < 3 {
		t.Errorf("there are only the parts %q", names)
	}
}

func keptIDs(r *Result) (ids []string) {
	for _, row := range r.Rows {
		if row.Keep {
			ids = append(ids, row.ID)
		}
	}
	return ids
}

func wantKeptInOrder(t *testing.T, r *Result) {
	t.Helper()
	var got []string
	for _, row := range readKept(t, r.Options.Out) {
		got = append(got, row.ID)
	}
	if want := keptIDs(r); !slices.Equal(got, want) {
		t.Errorf("kept/ has %d documents, want %d in the order of the input", len(got), len(want))
	}
}

func TestPlainFilesBecomeFewTables(t *testing.T) {
	t.Parallel()
	in := t.TempDir()
	for i, doc := range Corpus(3, 900) {
		Write(t, fmt.Sprintf("%s/%d/%03d.txt", in, i%7, i), doc.Text)
	}
	whole := Run(t, job.Spec{Kind: job.KindClean, Inputs: []string{in}, ShardSize: 40 << 10})
	if names := glob(t, whole.Options.Out, "kept/*"); len(names) != 1 || path.Base(names[0]) != "part-00000.parquet" {
		t.Errorf("kept/ has %q", names)
	}
	wantKeptInOrder(t, whole)
	for _, format := range []string{"parquet", "jsonl.zst", "jsonl"} {
		spec := job.Spec{Inputs: []string{in}, Out: t.TempDir(), WriteKept: true, WriteRemoved: true, KeptFormat: format, PartSize: 24 << 10, ShardSize: 40 << 10}
		r := Run(t, spec)
		wantParts(t, spec.Out, "kept/*."+format, 24<<10)
		wantKeptInOrder(t, r)
		if removed := Run(t, job.Spec{Inputs: []string{spec.Out + "/removed"}}); removed.Documents != r.Removed {
			t.Errorf("removed/ has %d documents, want %d", removed.Documents, r.Removed)
		}
		if again := Run(t, job.Spec{Inputs: []string{in}, Against: []string{spec.Out + "/kept"}, OnlyAgainst: true}); again.Kept != again.Empty {
			t.Errorf("against its own parts, the input keeps %d", again.Kept)
		}
		spec.PartSize, spec.Overwrite = 1<<30, true
		wantKeptInOrder(t, Run(t, spec))
	}
}

func TestPartsJoinAndDivideFilesWithLikeColumns(t *testing.T) {
	t.Parallel()
	docs, in := Corpus(4, 1500), t.TempDir()
	Write(t, in+"/a.jsonl", JSONL(docs[:900]))
	for i := range 30 {
		Write(t, fmt.Sprintf("%s/b%02d.jsonl", in, i), JSONL(docs[900+20*i:][:20]))
	}
	Write(t, in+"/c.jsonl", `{"id":"other","text":"a record with other columns","lang":"en"}`)
	Write(t, in+"/d.json", `[{"id":"array","text":"an array cannot be joined"}]`)
	r := Run(t, job.Spec{Inputs: []string{in}, WriteKept: true, PartSize: 50 << 10, ShardSize: 70 << 10})
	r.WantWarning(t, "--part-size does not apply")
	names := glob(t, r.Options.Out, "kept/part-*")
	last, err := os.ReadFile(names[len(names)-1])
	if err != nil || strings.Count(string(last), `"id"`) != 1 || !strings.Contains(string(last), "other columns") {
		t.Errorf("the last part holds %q: %v", last, err)
	}
	Must(t, os.Rename(r.Options.Out+"/kept/d.json", r.Options.Out+"/kept/z.json"))
	wantKeptInOrder(t, r)
	Must(t, os.Remove(names[len(names)-1]))
	wantParts(t, r.Options.Out, "kept/part-*", 50<<10)
}

func TestAnInputNamedLikeAPartIsNotOverwritten(t *testing.T) {
	rng, dir := newRNG(), t.TempDir()
	table := Write(t, dir+"/part-00000.jsonl", JSONL(Texts(Words(rng, 20))))
	r := Run(t, job.Spec{Kind: job.KindClean, Inputs: []string{table, Write(t, dir+"/a.txt", Words(rng, 20))}, KeptFormat: "jsonl"})
	wantKeptInOrder(t, r)
}

func TestTablesOfCrawlsHaveTheirColumns(t *testing.T) {
	rng, dir := newRNG(), t.TempDir()
	passage, own := Words(rng, 60), Words(rng, 90)
	var crawl strings.Builder
	for i, text := range []string{passage, strings.ToUpper(passage), own + "\n\n" + passage} {
		fmt.Fprintf(&crawl, "WARC/1.0\r\nWARC-Type: conversion\r\nWARC-Target-URI: https://www.Example.org/%d\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n", i, len(text), text)
	}
	r := Run(t, job.Spec{Kind: job.KindClean, Inputs: []string{Write(t, dir+"/a.warc.wet", crawl.String())}, KeptFormat: "jsonl", Boundary: job.BoundaryLine})
	kept, err := os.ReadFile(r.Options.Out + "/kept/part-00000.jsonl")
	Must(t, err)
	wantText(t, string(kept),
		`"url":"https://www.Example.org/0","site":"example.org","tokens":60,"compared":true,"cluster_size":2}`,
		`"url":"https://www.Example.org/2","site":"example.org","tokens":90,"compared":true,"cluster_size":1}`)
	if strings.Count(string(kept), passage) != 1 || r.Rows[1].Site != "example.org" {
		t.Errorf("%s\n%+v", kept, r.Rows)
	}
}
