package steps

import (
	"bytes"
	"errors"
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/table"
)

// Several --keep rules make a longer key than the records of a shuffle carry. So a step before the
// others sorts all documents by the rules, and gives each its place in that order as its key.

var (
	// orders holds a record for each document that sorts in keep order, and ends with its number.
	// Until the first stage has ended, that number counts within the shard.
	orders       = engine.Bytes("orders")
	orderSamples = engine.Bytes("order-samples")
	sortedOrders = engine.Bytes("sorted-orders") // by range of order
	ranks        = engine.NewChannel("ranks",    // by shard
		func(r documents.Rank, to shuffle.Record) shuffle.Record { return to.Int(r.Doc).Uint(r.Key) },
		func(f shuffle.Fields) documents.Rank { return documents.Rank{Doc: f.Int(), Key: f.Uint()} })
)

const (
	docBytes = 8
	// samplesPerShard is the least that a shard with as many documents gives.
	samplesPerShard = 32
	// placeBits holds a document's place within one partition.
	placeBits = 44
)

type ranking struct {
	// bounds holds the first order of each partition but the first.
	bounds engine.Shared[[][]byte]
}

func rankingStages(step *documents.Step) []engine.Stage {
	r, shards, partitions := new(ranking), step.Plan.Shards, step.Plan.Partitions
	return step.End([]engine.Stage{
		step.ScanStage(engine.Stage{Name: "order", Writes: []engine.Output{orders.Stored(1), orderSamples.Stored(1)}}, readOrders),
		{
			Name: "spread", Tasks: shards, Run: step.Bind(r.spread),
			Reads: []engine.Port{orderSamples}, ReadsOwn: []engine.Port{orders}, Writes: []engine.Output{sortedOrders.To(partitions).Large()},
		},
		{Name: "rank", Tasks: partitions, Run: step.Bind(rank), Reads: []engine.Port{sortedOrders}, Writes: []engine.Output{ranks.To(shards)}},
	}, documents.Ending{NewRow: func() table.Row { return table.Columns{} }, Decide: giveKeys, Reads: []engine.Port{ranks}})
}

// readOrders stores the order of each document, and an evenly spaced sample of them.
func readOrders(t *documents.Task) error {
	out := orders.Sender(t.Attempt)
	var order shuffle.Record
	var sample [][]byte
	stride := int64(1)
	err := t.Scan(documents.ScanOptions{}, func(d *documents.Scanned) error {
		order = t.AppendKeepOrder(order[:0], d).Fixed(uint64(d.Place), docBytes)
		out.Send(0, order)
		if d.Place%stride != 0 {
			return nil
		}
		sample = append(sample, slices.Clone(order))
		if len(sample) == 2*samplesPerShard {
			for i := range samplesPerShard {
				sample[i] = sample[2*i]
			}
			sample, stride = sample[:samplesPerShard], 2*stride
		}
		return nil
	})
	sampled := orderSamples.Sender(t.Attempt)
	for _, order := range sample {
		sampled.Send(0, order)
	}
	return err
}

// cutDoc separates an order from its document's number.
func cutDoc(order []byte) (rules shuffle.Record, doc int64) {
	number := shuffle.Fields(order[len(order)-docBytes:])
	return order[:len(order)-docBytes], int64(number.Fixed(docBytes))
}

// appendNumbered appends an order with its document's number among those of all shards.
func appendNumbered(to shuffle.Record, t *documents.Task, shard int, order []byte) shuffle.Record {
	rules, place := cutDoc(order)
	return append(to, rules...).Fixed(uint64(t.Map.Starts[t.Map.FirstOwnShard+shard]+place), docBytes)
}

func chooseBounds(t *documents.Task) (bounds [][]byte, err error) {
	var sample [][]byte
	for shard := range t.Plan.Shards {
		err := orderSamples.ReceiveFrom(t.Attempt, shard, shard+1, 0, func(order []byte) {
			sample = append(sample, appendNumbered(nil, t, shard, order))
		})
		if err != nil {
			return nil, err
		}
	}
	slices.SortFunc(sample, bytes.Compare)
	for partition := 1; partition < t.Plan.Partitions && len(sample) > 0; partition++ {
		bounds = append(bounds, sample[partition*len(sample)/t.Plan.Partitions])
	}
	return bounds, nil
}

// spread sends each order to the partition of its range.
func (r *ranking) spread(t *documents.Task) error {
	bounds, err := r.bounds.Get(func() ([][]byte, error) { return chooseBounds(t) })
	if err != nil {
		return err
	}
	out := sortedOrders.Sender(t.Attempt)
	var numbered shuffle.Record
	return orders.ReceiveFrom(t.Attempt, t.Index, t.Index+1, 0, func(order []byte) {
		numbered = appendNumbered(numbered[:0], t, t.Index, order)
		partition, _ := slices.BinarySearchFunc(bounds, []byte(numbered), bytes.Compare)
		out.Send(partition, numbered)
	})
}

// rank sorts one range, and tells each document's shard its key.
func rank(t *documents.Task) error {
	in, err := sortedOrders.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	out := ranks.Sender(t.Attempt)
	for key := uint64(t.Index)<<placeBits + 1; in.More; in.Advance() {
		_, doc := cutDoc(in.Head)
		out.Send(t.Map.ShardOf(doc)-t.Map.FirstOwnShard, documents.Rank{Key: key, Doc: doc})
		key++
	}
	return nil
}

func giveKeys(t *documents.Task, _ table.Row) (documents.Decider, error) {
	in, err := ranks.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return nil, err
	}
	return func(c *documents.Cursor, outcome *documents.Outcome) error {
		if !in.More || in.Head.Doc != c.Doc {
			return errors.New("a document has no place in keep order")
		}
		outcome.Keep, outcome.Key = true, in.Head.Key
		in.Advance()
		return nil
	}, nil
}
