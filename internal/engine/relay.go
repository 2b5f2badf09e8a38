package engine

import (
	"context"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
)

// A relay is a stage that the engine adds for a channel between many shards and fewer
// partitions in a remote store, whose requests would otherwise grow with their product. It cuts
// the grid of writers and readers into squares, and each of its tasks combines one square. A
// task leaves its square alone if the sections are large enough to be worth a request each.
type relay struct {
	origin, output *route
	side           int
	// byWriters says that the squares divide the writers, and else the readers.
	byWriters bool
}

const (
	// minRelaySide is the least number of partitions for which a relay saves enough.
	minRelaySide = 8
	countDirect  = "left_direct"
)

// largeSection is worth a request of its own. Only tests change it.
var largeSection int64 = 512 << 10

func wantsRelay(r *route) bool {
	few, many := min(r.stage.Tasks, r.sections), max(r.stage.Tasks, r.sections)
	return r.shuffled && few >= minRelaySide && many > 2*few
}

func (t *table) addRelay(origin *route) {
	writers, readers := origin.stage.Tasks, origin.sections
	r := &relay{origin: origin, side: min(writers, readers), byWriters: writers > readers}
	combined := Bytes("combined " + origin.port.name())
	output := combined.To(r.side)
	output.large = origin.large
	t.add(Stage{
		Name: "combine-" + origin.port.name(), Tasks: (max(writers, readers) + r.side - 1) / r.side,
		Reads: []Port{origin.port}, Writes: []Output{output}, OutputShare: 1, Implied: true, Run: r.run,
	})
	r.output = t.routes[combined]
	origin.relay = r
}

// square returns the writers and the readers of one relay task.
func (r *relay) square(index int) (writers, readers [2]int) {
	writers, readers = [2]int{0, r.origin.stage.Tasks}, [2]int{0, r.origin.sections}
	if r.byWriters {
		writers = [2]int{index * r.side, min((index+1)*r.side, writers[1])}
	} else {
		readers = [2]int{index * r.side, min((index+1)*r.side, readers[1])}
	}
	return writers, readers
}

func (r *relay) run(t *Attempt) error {
	writers, readers := r.square(t.Index)
	sources, err := t.sources(r.origin, writers[0], writers[1], readers[0])
	if err != nil {
		return err
	}
	var size int64
	for i := range sources {
		sources[i].to = r.origin.first + readers[1]
		size += sources[i].commit.Sent[r.origin.port.name()]
	}
	if size > largeSection*int64(len(sources)*r.origin.sections) {
		t.Count(countDirect, 1)
		return nil
	}
	return objects.Ahead(t.Ctx, t.job.home.Work, len(sources),
		func(ctx context.Context, i int) (input, error) { return t.open(ctx, sources[i]) },
		func(_ int, in input) error {
			in.EachInSection(func(section int, record shuffle.Fields) { t.out.Add(r.output.first+section, record) })
			return in.Err()
		})
}

// sources lists where the records for one reader of the channel are, in order of writer.
func (r *relay) sources(t *Attempt, reader int) (all []source, err error) {
	commits, err := t.job.stageCommits(t.Ctx, r.output.stage)
	if err != nil {
		return nil, err
	}
	from, to := 0, len(commits)
	if !r.byWriters {
		from, to = reader/r.side, reader/r.side+1
	}
	for index := from; index < to; index++ {
		writers, readers := r.square(index)
		var sources []source
		if commits[index].Counts[countDirect] > 0 {
			sources, err = t.sources(r.origin, writers[0], writers[1], reader)
		} else {
			sources, err = t.sources(r.output, index, index+1, reader-readers[0])
		}
		if err != nil {
			return nil, err
		}
		all = append(all, sources...)
	}
	return all, nil
}
