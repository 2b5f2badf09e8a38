package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/storage"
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

// eachRow reads one table of a result into row.
func eachRow(out, name string, row table.Row, visit func()) {
	ctx, store := context.Background(), get(storage.New(storage.Options{}))
	result, _, err := plan.Open(ctx, store, out)
	check(err)
	check(table.ReadAll(ctx, store, result.Spec.Format, result.Parts(name), row, func() error { visit(); return nil }))
}
