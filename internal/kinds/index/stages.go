package index

import (
	"encoding/json"
	"math"

	"github.com/minwise/minwise/internal/anchorindex"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
)

const (
	readStage = "read"
	sortStage = "sort"

	countIndexed = "indexed"
)

type indexer struct{ anchors *keyindex.Index }

// noColumns is what the step adds to documents/.
type noColumns struct{}

// Columns implements table.Row.
func (noColumns) Columns() []table.Column { return nil }

func stages(step *documents.Step) ([]engine.Stage, error) {
	x := indexer{anchorindex.NewIndex(step.Plan)}
	read := engine.Stage{Name: readStage, OutputShare: engine.AllOfMemory, Writes: []engine.Output{x.anchors.Output(step.Plan.Partitions)}}
	return step.End([]engine.Stage{step.ScanStage(read, x.read), x.anchors.Stage(step, sortStage, readStage)}, documents.Ending{
		NewRow: func() table.Row { return noColumns{} }, Decide: writeCatalog, Conclude: x.conclude,
		IncomparableFate: "were indexed as they are",
	}), nil
}

// read sends the anchors of each document to the partitions that sort them.
func (x indexer) read(t *documents.Task) error {
	finder, out := anchorindex.Finder{Window: anchorindex.Window(t.Plan)}, x.anchors.Sender(t)
	return t.Scan(documents.ScanOptions{}, func(d *documents.Scanned) error {
		doc, last := keyindex.Unnumbered(t.Index, d.Place), keyindex.Key(math.MaxUint64)
		finder.Each(d.Hashed, func(s anchorindex.Stretch) {
			if s.Key != last {
				out.Send(s.Key, doc)
			}
			last = s.Key
		})
		return nil
	})
}

// writeCatalog notes where the text of each document with an anchor is.
func writeCatalog(t *documents.Task, _ table.Row) (documents.Decider, error) {
	w, err := anchorindex.NewCatalogWriter(t)
	if err != nil {
		return nil, err
	}
	var indexed int64
	t.Defer(func() error {
		t.Count(countIndexed, indexed)
		shard, err := w.Finish()
		t.Note(anchorindex.Folder, string(objects.Encode(shard)))
		return err
	})
	return func(c *documents.Cursor, outcome *documents.Outcome) error {
		if c.Tokens >= int64(anchorindex.Window(t.Plan)) {
			w.Add(c)
			indexed++
		}
		outcome.Keep = true
		return nil
	}, nil
}

func (x indexer) conclude(t *documents.Task, y *documents.Tally) error {
	commits, err := t.Commits(documents.WriteStage)
	if err != nil {
		return err
	}
	y.Index = &job.IndexSummary{Documents: y.Count(documents.WriteStage, countIndexed), MinTokens: anchorindex.Window(t.Plan)}
	shards := make([]anchorindex.CatalogShard, len(commits))
	for i, c := range commits {
		if err := json.Unmarshal([]byte(c.Notes[anchorindex.Folder]), &shards[i]); err != nil {
			return err
		}
		y.Index.Bytes += shards[i].File.Size
	}
	size, err := x.anchors.Conclude(t, y, sortStage, shards)
	y.Index.Bytes += size
	return err
}
