package documents

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
)

// The counts in the commits of each step's write stage.
const (
	countDocumentsIn  = "documents_in"
	countDocumentsOut = "documents_out"
	countTokensIn     = "tokens_in"
	countTokensOut    = "tokens_out"
)

// A settlement is a step's outcome for one document, with its columns of documents/.
type settlement struct {
	Outcome
	values shuffle.Fields
}

func (s settlement) encode(r shuffle.Record) shuffle.Record {
	return AppendSpans(r.Bool(s.Keep).Int(s.ClusterSize).Int(s.TokensCut).Uint(s.Key).Bytes(s.values), s.Cuts)
}

func decodeSettlement(f shuffle.Fields) (s settlement) {
	s.Keep = f.Bool()
	s.ClusterSize = f.Int()
	s.TokensCut = f.Int()
	s.Key = f.Uint()
	s.values = f.Bytes()
	s.Cuts = TakeSpans(&f, nil)
	return s
}

// newDecider prepares the step's decisions about the task's shard, and counts what they leave.
func (t *Task) newDecider(row table.Row) (Decider, error) {
	decide, err := t.ending.Decide(t, row)
	if err != nil {
		return nil, err
	}
	var sum job.StepSummary
	t.Defer(func() error {
		for name, n := range stepCounts(&sum) {
			t.Count(name, *n)
		}
		return nil
	})
	return func(c *Cursor, outcome *Outcome) error {
		*outcome = Outcome{}
		err := decide(c, outcome)
		sum.DocumentsIn++
		sum.TokensIn += c.Tokens
		if outcome.Keep {
			sum.DocumentsOut++
			sum.TokensOut += c.Tokens - outcome.TokensCut
		}
		return err
	}, nil
}

func stepCounts(s *job.StepSummary) map[string]*int64 {
	return map[string]*int64{
		countDocumentsIn: &s.DocumentsIn, countDocumentsOut: &s.DocumentsOut, countTokensIn: &s.TokensIn, countTokensOut: &s.TokensOut,
	}
}

// settle stores the step's outcome for each document of a shard that it has seen.
func (t *Task) settle() error {
	row := t.ending.NewRow()
	decide, err := t.newDecider(row)
	if err != nil {
		return err
	}
	c, out, columns := t.NewCursor(), t.settled.Sender(t.Attempt), table.Join(row)
	var outcome Outcome
	var values shuffle.Record
	from, to := t.Map.ShardRange(t.OwnShard())
	for doc := from; doc < to && c.MoveTo(doc); doc++ {
		if c.Removed {
			continue
		}
		if err := decide(c, &outcome); err != nil {
			return err
		}
		values = columns.AppendValues(values[:0])
		out.Send(0, settlement{outcome, shuffle.Fields(values)})
	}
	return nil
}

// openSettled returns a function that gives the step's next outcome in the task's shard.
func (t *Task) openSettled() (next func() (settlement, error), err error) {
	in, err := t.settled.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return nil, err
	}
	t.Defer(in.Close)
	return func() (settlement, error) {
		if !in.Next() {
			return settlement{}, cmp.Or(in.Err(), errFewerDocuments)
		}
		return in.Value(), nil
	}, nil
}
