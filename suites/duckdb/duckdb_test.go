// Package duckdb reads results with a reader that shares no code with minwise.
package duckdb

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	_ "github.com/duckdb/duckdb-go/v2"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

type database struct {
	*testing.T
	*sql.DB
}

func open(t *testing.T) database {
	db, err := sql.Open("duckdb", "?autoinstall_known_extensions=false&autoload_known_extensions=false")
	Must(t, err)
	t.Cleanup(func() { Must(t, db.Close()) })
	return database{t, db}
}

func (d database) exec(statement string, args ...any) {
	d.Helper()
	_, err := d.Exec(statement, args...)
	Must(d, err)
}

func (d database) want(want any, query string) {
	d.Helper()
	var got any
	if Must(d, d.QueryRow(query).Scan(&got)); fmt.Sprint(got) != fmt.Sprint(want) {
		d.Errorf("%s: got %v, want %v", query, got, want)
	}
}

func TestResultsAndAKeptCorpusWithNestedColumns(t *testing.T) {
	root, db := Root(t), open(t)
	t.Chdir(t.TempDir())
	Must(t, os.Mkdir("corpus", 0o777))
	db.exec("CREATE TABLE plain (n BIGINT, id VARCHAR, text VARCHAR)")
	for i, doc := range Corpus(1, 3000) {
		db.exec("INSERT INTO plain VALUES (?, ?, ?)", i, doc.ID, doc.Text)
	}
	db.exec(`COPY (SELECT id, text, n::UTINYINT AS small FROM plain WHERE n < 0) TO 'corpus/empty.parquet'`)
	db.exec(`CREATE TABLE nested AS SELECT id, text,
		{'seen': TIMESTAMP '2026-01-01' + to_days(n::INT), 'links': [{'to': 'a' || n, 'weights': [1.5, NULL]}, NULL]} AS meta,
		CASE n % 3 WHEN 0 THEN NULL WHEN 1 THEN [] ELSE ['x', 'y'] END AS tags, MAP {'k': n} AS extra,
		(n / 7)::DECIMAL(20, 3) AS price, n % 2 = 0 AS even, md5(n::VARCHAR)::UUID AS key, DATE '2026-01-01' AS day
		FROM plain ORDER BY n`)
	db.exec("COPY nested TO 'corpus/pages.parquet' (ROW_GROUP_SIZE 2048, COMPRESSION zstd)")
	r := Run(t, job.Spec{Inputs: []string{"corpus"}, Out: "out", Format: job.FormatParquet, WriteKept: true, Keep: "max:meta.seen", ShardSize: 500 << 10})

	db.want(r.Removed, "SELECT count(*) FROM 'out/documents/*.parquet' WHERE NOT keep AND similarity >= 0.8 AND duplicate_in IS NULL")
	db.want(r.Pairs, "SELECT count(*) FROM 'out/pairs/*.parquet' WHERE doc_a > doc_b")
	db.want(0, "SELECT count(reason) FROM 'out/rejects/*.parquet'")
	db.want(0, "SELECT count(small) FROM 'out/kept/empty.parquet'")
	db.want(r.Kept, "SELECT count(*) FROM 'out/kept/pages.parquet'")
	db.want(0, `SELECT count(*) FROM (SELECT * FROM nested WHERE id IN (SELECT id FROM 'out/documents/*.parquet' WHERE keep)
		EXCEPT SELECT * FROM 'out/kept/pages.parquet')`)
	db.want(0, `SELECT count(*) FROM (SELECT column_name, column_type FROM (DESCRIBE nested)
		EXCEPT SELECT column_name, column_type FROM (DESCRIBE FROM 'out/kept/pages.parquet'))`)

	manual, err := os.ReadFile(filepath.Join(root, "docs", "results.md"))
	Must(t, err)
	queries := regexp.MustCompile("(?s)```sql\n(.*?);\n```").FindAllSubmatch(manual, -1)
	for _, query := range queries {
		db.want(true, "SELECT count(*) > 0 FROM (\n"+string(query[1])+"\n)")
	}
	if len(queries) < 3 || r.Removed == 0 {
		t.Errorf("the manual has %d queries, for %d removed documents", len(queries), r.Removed)
	}
}
