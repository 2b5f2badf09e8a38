// Package duckdb reads results with a reader that shares no code with minwise.
package duckdb

import (
	"bytes"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	_ "github.com/duckdb/duckdb-go/v2"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus"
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
	Must(d, d.QueryRow(query).Scan(&got))
	if fmt.Sprint(got) != fmt.Sprint(want) {
		d.Errorf("%s: got %v, want %v", query, got, want)
	}
}

// A half is a FLOAT16, which parquet-go has no type for.
type half struct{ parquet.Type }

func (half) LogicalType() *format.LogicalType {
	return &format.LogicalType{Value: new(format.Float16Type)}
}

type allNull struct{ parquet.Type }

func (allNull) LogicalType() *format.LogicalType {
	return &format.LogicalType{Value: new(format.NullType)}
}

func TestKeptParquetWithRareTypes(t *testing.T) {
	root, db := Root(t), open(t)
	t.Chdir(t.TempDir())
	var data bytes.Buffer
	w := parquet.NewGenericWriter[any](&data, parquet.NewSchema("rare", parquet.Group{
		"half": parquet.Leaf(half{parquet.FixedLenByteArrayType(2)}),
		"none": parquet.Optional(parquet.Leaf(allNull{parquet.Int32Type})),
		"text": parquet.String(),
	}))
	for _, text := range []string{"one", "one", "two"} {
		const oneAndAHalf = "\x00\x3e"
		_, err := w.WriteRows([]parquet.Row{{
			parquet.FixedLenByteArrayValue([]byte(oneAndAHalf)).Level(0, 0, 0),
			parquet.NullValue().Level(0, 0, 1),
			parquet.ByteArrayValue([]byte(text)).Level(0, 0, 2),
		}})
		Must(t, err)
	}
	Must(t, w.Close())
	Write(t, "corpus/rare.parquet", data.Bytes())
	Run(t, job.Spec{Inputs: []string{"corpus"}, Out: "out", WriteKept: true})
	db.want("2 0 3.0", "SELECT concat_ws(' ', count(text), count(none), sum(half)) FROM 'out/kept/rare.parquet'")

	// pyarrow wrote this one, whose struct has a field that is always null.
	library := strings.TrimSpace(Output(t, "go", "list", "-C", root, "-m", "-f", "{{.Dir}}", "github.com/parquet-go/parquet-go"))
	original := filepath.Join(library, "testdata", "null_columns.parquet")
	Run(t, job.Spec{Inputs: []string{original}, Out: "nulls", TextField: "name", WriteKept: true})
	db.want(4, "SELECT count(*) FROM 'nulls/kept/null_columns.parquet'")
	db.want(0, fmt.Sprintf("SELECT count(*) FROM (FROM '%s' EXCEPT FROM 'nulls/kept/null_columns.parquet')", original))
}

func TestEditedCopies(t *testing.T) {
	db := open(t)
	t.Chdir(t.TempDir())
	db.exec(`COPY (SELECT [{'role': 'user', 'content': 'one two'}, {'role': 'bot', 'content': 'three'}] AS messages) TO 'chat.parquet'`)
	spec, err := job.Spec{Inputs: []string{"chat.parquet"}, Out: "out", TextField: "messages.content", WriteKept: true, Annotate: true}.Resolve()
	Must(t, err)
	object, err := Store(t).Stat(t.Context(), spec.Inputs[0])
	Must(t, err)
	var data bytes.Buffer
	_, err = corpus.NewReader(Store(t), spec).Rewrite(t.Context(), object, func(int64) corpus.Verdict {
		return corpus.Verdict{Keep: true, ClusterSize: 3, Cuts: []corpus.Span{{Start: 3, End: 10}}}
	}, &data)
	Must(t, err)
	Write(t, "edited.parquet", data.Bytes())
	db.want("one ree 3", "SELECT concat_ws(' ', messages[1].content, messages[2].content, minwise_cluster_size) FROM 'edited.parquet'")

	for i, text := range []string{"two", "one\ntwo", "one\ntwo", "one\ntwo"} {
		Write(t, fmt.Sprintf("notes/%d.txt", i), text)
	}
	Run(t, job.Spec{Kind: job.KindClean, Inputs: []string{"notes"}, Out: "out", Unit: job.UnitLine, Annotate: true, WriteKept: true})
	db.want("one 3", "SELECT concat_ws(' ', text, date, title, minwise_cluster_size) FROM 'out/kept/*.parquet' WHERE text != 'two'")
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
