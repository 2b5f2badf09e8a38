package engine_test

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/storage"
)

// A toy is a kind of job, made as "Adding a kind" in docs/architecture.md says. Its shards hold
// numbers, and it writes each shard again without those that stand in a shard before it.
type toy struct {
	out                         string
	shards, partitions, numbers int
}

type sighting struct{ number, shard int64 }

func newSightings(name string) *engine.Channel[sighting] {
	return engine.NewChannel(name,
		func(s sighting, r shuffle.Record) shuffle.Record { return r.Int(s.number).Int(s.shard) },
		func(f shuffle.Fields) sighting { return sighting{f.Int(), f.Int()} })
}

var listed, seen, repeated = newSightings("listed"), newSightings("seen"), newSightings("repeated")

func (k toy) stages() []engine.Stage {
	type ports = []engine.Port
	type outputs = []engine.Output
	return []engine.Stage{
		{Name: "read", Tasks: k.shards, Run: k.read, Writes: outputs{listed.Stored(1), seen.To(k.partitions).Large()}},
		{Name: "find", Tasks: k.partitions, Run: k.find, Reads: ports{seen}, Writes: outputs{repeated.To(k.shards).Large()}},
		{Name: "copy", Tasks: k.shards, Run: k.copy, Reads: ports{repeated}, ReadsOwn: ports{listed}},
		{Name: "rest", Tasks: 1, Run: func(*engine.Attempt) error { return nil }},
		{Name: "total", Tasks: 1, Run: k.total},
	}
}

func (k toy) input(shard int) []int64 {
	rng := rand.New(rand.NewPCG(uint64(shard), 1))
	numbers := make([]int64, k.numbers)
	for i := range numbers {
		numbers[i] = rng.Int64N(int64(k.shards * k.numbers))
	}
	return numbers
}

func (k toy) read(t *engine.Attempt) error {
	own, shuffled := listed.Sender(t), seen.Sender(t)
	for _, number := range k.input(t.Index) {
		s := sighting{number, int64(t.Index)}
		own.Send(0, s)
		shuffled.Send(engine.Spread(uint64(number), k.partitions), s)
	}
	return nil
}

func (k toy) find(t *engine.Attempt) error {
	in, err := seen.Sorted(t, t.Index, 2)
	if err != nil {
		return err
	}
	out := repeated.Sender(t)
	for first := (sighting{number: -1}); in.More; in.Advance() {
		if in.Head.number != first.number {
			first = in.Head
		} else if in.Head.shard != first.shard {
			out.Send(int(in.Head.shard), in.Head)
		}
	}
	return nil
}

// copy writes the numbers that stay as a copy, and those that go as a part.
func (k toy) copy(t *engine.Attempt) error {
	isRepeated := map[int64]bool{}
	if err := repeated.Receive(t, t.Index, func(s sighting) { isRepeated[s.number] = true }); err != nil {
		return err
	}
	part, err := t.NewPart(k.removedName(t.Index))
	if err != nil {
		return err
	}
	fmt.Fprint(part, "removed")
	kept := []byte("kept")
	err = listed.ReceiveFrom(t, t.Index, t.Index+1, 0, func(s sighting) {
		if isRepeated[s.number] {
			fmt.Fprint(part, " ", s.number)
			return
		}
		kept = fmt.Append(kept, " ", s.number)
		t.Count("kept", 1)
	})
	if err != nil {
		return err
	}
	_, err = t.WriteCopy(k.keptName(t.Index), func(w storage.Writer) (bool, error) {
		_, err := w.Write(kept)
		return true, err
	})
	return err
}

func (k toy) total(t *engine.Attempt) error {
	if err := t.CheckResult(); err != nil {
		return err
	}
	commits, err := t.Commits("copy")
	if err != nil {
		return err
	}
	var kept int64
	for _, c := range commits {
		kept += c.Counts["kept"]
	}
	if err := t.CheckCurrent(); err != nil {
		return err
	}
	return objects.Write(t.Ctx, t.Store, k.totalName(), fmt.Append(nil, kept), storage.Durable)
}

func (k toy) keptName(shard int) string    { return fmt.Sprint(k.out, "/result/kept-", shard) }
func (k toy) removedName(shard int) string { return fmt.Sprint(k.out, "/result/removed-", shard) }
func (k toy) totalName() string            { return k.out + "/result/total" }
func (k toy) ownerName() string            { return k.out + "/owner" }

func (k toy) job(store storage.Store) *engine.Job {
	work := k.out + "/work"
	return engine.New(store, engine.Home{
		Out: k.out, Work: work, Owner: k.ownerName(),
		Finished: func(ctx context.Context) (bool, error) { return objects.Exists(ctx, store, k.totalName()) },
		Tidy:     func(ctx context.Context) error { return objects.DeleteIn(ctx, store, work, nil) },
	}, k.stages())
}

// want returns every file that a finished job leaves.
func (k toy) want() map[string][]byte {
	files := map[string][]byte{k.ownerName(): []byte("owner")}
	firstShard, total := map[int64]int{}, 0
	for shard := range k.shards {
		files[k.keptName(shard)], files[k.removedName(shard)] = []byte("kept"), []byte("removed")
		for _, number := range k.input(shard) {
			name := k.removedName(shard)
			if first, known := firstShard[number]; !known || first == shard {
				firstShard[number] = shard
				name = k.keptName(shard)
				total++
			}
			files[name] = fmt.Append(files[name], " ", number)
		}
	}
	files[k.totalName()] = fmt.Append(nil, total)
	return files
}
