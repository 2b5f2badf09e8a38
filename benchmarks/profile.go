package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"

	"github.com/google/pprof/profile"
)

// guidingProfile tells the compiler which calls are hot. Go finds it beside the command's source.
const guidingProfile = "../cmd/minwise/default.pgo"

// profile writes the guidingProfile from jobs of every kind. The short ones run several times, so that
// each weighs about the same.
func (b *bench) profile() {
	if !haveShared() {
		return
	}
	profiled := filepath.Join(b.scratch, "profiled")
	measure(nil, "go", "build", "-o", profiled, "./profiled")
	footed := filepath.Join(b.scratch, "footed")
	child("prose", "-pages", "500000", "-footer", footed)
	warc, items := filepath.Join(b.buildCrawl("crawl", nil), "warc"), filepath.Join(b.evals, "mmlu-test.jsonl.gz")
	jobs := []struct {
		times int
		args  []string
	}{
		{6, []string{"run", b.shortTexts("short", 1e6)}},
		{4, []string{"run", b.realCorpus()}},
		{2, []string{"run", b.packedManuals(), "--write-kept"}},
		{2, []string{"trim", footed}},
		{2, []string{"clean", warc, "--index", "--benchmark", items, "--benchmark-field", "question"}},
	}
	var all []*profile.Profile
	for _, j := range jobs {
		for range j.times {
			check(os.RemoveAll(b.out()))
			run := measure(nil, profiled, append(j.args, "--out", b.out(), "--quiet")...)
			all = append(all, get(profile.ParseData([]byte(run.output))))
		}
	}
	var file bytes.Buffer
	check(portable(get(profile.Merge(all))).Write(&file))
	check(os.WriteFile(guidingProfile, file.Bytes(), 0o666))
	fmt.Printf("Wrote %s, of %d bytes.\n", guidingProfile, file.Len())
}

// portable drops what names the machine or the build. The compiler needs only functions and lines.
func portable(p *profile.Profile) *profile.Profile {
	for _, function := range p.Function {
		function.Filename = ""
	}
	for _, location := range p.Location {
		location.Mapping, location.Address = nil, 0
	}
	p.Mapping, p.TimeNanos = nil, 0
	return p.Compact()
}
