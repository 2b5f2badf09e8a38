package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// shortTexts returns the folder of a new corpus whose texts have about 28 words.
func (b *bench) shortTexts(name string, documents int) string {
	folder, _ := b.generate(name, documents, 28)
	return folder
}

// packedManuals returns the folder of the manuals in gzip.
func (b *bench) packedManuals() string {
	packed := filepath.Join(b.scratch, "packed")
	measure(nil, "cp", "-RL", b.realCorpus(), packed)
	measure(nil, "gzip", "-r", packed)
	return packed
}

// workloads measures dedup on long, short and compressed texts, and trim on pages with one footer.
func (b *bench) workloads() {
	manuals, packed := b.realCorpus(), b.packedManuals()
	long := b.inTurn(
		func() sample { return child("json", manuals) },
		func() sample { return b.job(nil, manuals) },
		func() sample { return b.job(nil, packed, "--write-kept") },
	)

	few, many := b.shortTexts("few", 1e6), b.shortTexts("many", 1e7)
	short := b.inTurn(
		func() sample { return child("json", few) },
		func() sample { return b.job(nil, few) },
		func() sample { return b.job(nil, many) },
	)
	check(os.RemoveAll(many))

	plain, footed := filepath.Join(b.scratch, "plain"), filepath.Join(b.scratch, "footed")
	child("prose", plain)
	child("prose", "-footer", footed)
	trimmed := b.inTurn(func() sample { return b.ofKind("trim", plain) }, func() sample { return b.ofKind("trim", footed) })

	header("job", "CPU s", "peak MiB", "compared with", "its CPU s")
	row("the manuals", long[1].cpu, long[1].rss, "parsing", long[0].cpu)
	row("in gzip, with --write-kept", long[2].cpu, long[2].rss, "parsing", long[0].cpu)
	row("a million short texts", short[1].cpu, short[1].rss, "parsing", short[0].cpu)
	row("ten million", short[2].cpu, short[2].rss, "a million", short[1].cpu)
	row("trim with one footer", trimmed[1].cpu, trimmed[1].rss, "no footer", trimmed[0].cpu)
	fmt.Println()
	target("The manuals, over encoding/json's parsing", long[1].cpu/long[0].cpu, 0.5, 0.3)
	target("The manuals in gzip with --write-kept, over the same", long[2].cpu/long[0].cpu, 1, 0.8)
	target("A million short texts, over their parsing", short[1].cpu/short[0].cpu, 2, 1)
	target("Ten times the short texts", short[2].cpu/short[1].cpu, 12, 10.5)
	target("trim with one footer on every page, over the same text without it", trimmed[1].cpu/trimmed[0].cpu, 4, 2)
}
