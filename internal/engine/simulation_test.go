package engine_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/job"
)

// The engine treats these as a local folder and as an object store.
var homes = []string{"/toy", "s3://toy/out"}

// A history is one job under some faults. Its tasks run in turn, so that the seed decides it.
type history struct {
	*world
	name string
	rng  *rand.Rand
	// lifetime is how many tasks a process runs, and alone says that it has the job to itself.
	lifetime int
	alone    bool

	turn    sync.Mutex // held during a fault
	calls   int
	faults  map[int]fault
	current job.Task
	crashed bool
	// mayFail says that a fault since the last start was one that a process cannot mend alone.
	mayFail bool
}

// A fault happens just before a call of the store.
type fault func(*history)

func crash(h *history) { h.crashed, h.mayFail = true, true }

// twin runs the current task in another process, and some tasks after it.
func twin(h *history) {
	if h.alone {
		return
	}
	other := h.newProcess(nil)
	tasks := h.allTasks()
	for tasks[0] != h.current {
		tasks = tasks[1:]
	}
	for _, task := range tasks[:1+h.rng.IntN(2)*h.rng.IntN(len(tasks))] {
		if err := other.run(task); err != nil && !h.mayFail {
			h.t.Errorf("%s: the twin of %v failed in %v: %v", h.name, h.current, task, err)
		}
	}
}

var keptCount = regexp.MustCompile(`"kept":\d`)

// damage harms some of the files that the job has written.
func damage(h *history) {
	victims := h.names("/work/")
	if h.current.Stage != "total" {
		victims = append(victims, h.names("/result/")...)
	}
	if len(h.names(h.totalName())) > 0 {
		return
	}
	chance := []float64{0.1, 0.3, 1}[h.rng.IntN(3)]
	for _, name := range victims {
		harms := []func(string) string{nil, func(string) string { return "" }, func(data string) string { return data[:len(data)/2] }}
		if strings.Contains(name, "/work/") {
			// Files of the result are synced, so only their sizes are checked.
			harms = append(harms, h.flipBit, func(data string) string { return keptCount.ReplaceAllString(data, `"kept":77`) })
		}
		if h.rng.Float64() < chance {
			harm := harms[h.rng.IntN(len(harms))]
			h.alter(name, harm)
			// A task without a commit is its scheduler's to run.
			h.mayFail = h.mayFail || harm == nil && strings.Contains(name, "/commits/")
		}
	}
}

// flipBit spares the start of a file, where it could claim to be of a later release.
func (h *history) flipBit(data string) string {
	const start = len(`{"format_version":2,`)
	flipped := []byte(data)
	if len(flipped) > start {
		flipped[start+h.rng.IntN(len(flipped)-start)] ^= 1
	}
	return string(flipped)
}

func (h *history) beforeCall() error {
	h.turn.Lock()
	defer h.turn.Unlock()
	if f := h.faults[h.calls]; f != nil {
		f(h)
	}
	h.calls++
	if h.crashed {
		return errCrash
	}
	return nil
}

func (h *history) runTasks() (err error) {
	var p *process
	for i, task := range h.allTasks() {
		h.current = task
		if i%h.lifetime == 0 {
			p = h.newProcess(h.beforeCall)
			if h.alone {
				err = p.tasks.RunAlone(h.t.Context())
			}
		}
		if err == nil {
			err = p.run(task)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// finish starts the job again after each failure that a fault explains, and checks its result.
func (h *history) finish() {
	h.t.Helper()
	for starts := 0; ; starts++ {
		err := h.runTasks()
		if err == nil && !h.crashed {
			break
		}
		if !h.mayFail || starts > len(h.faults) {
			h.t.Fatalf("%s: %v failed: %v", h.name, h.current, err)
		}
		h.crashed = false
		h.mayFail = starts < len(h.faults)-1
	}
	h.wantResult(h.name)
}

// newHistory picks, by seed, a laptop, a long-lived worker or a process for each task.
func newHistory(t *testing.T, k toy, seed int) *history {
	h := &history{
		world: newWorld(t, k), name: fmt.Sprintf("%+v, seed %d", k, seed), rng: rand.New(rand.NewPCG(uint64(seed), 3)),
		lifetime: 1 << 30, alone: seed%3 == 0, faults: map[int]fault{},
	}
	if seed%3 == 1 {
		h.lifetime = 1
	}
	return h
}

func countCalls(t *testing.T, k toy, seed int) int {
	h := newHistory(t, k, seed)
	h.finish()
	return h.calls
}

func TestAFaultAtEveryCallOfTheStore(t *testing.T) {
	for name, f := range map[string]fault{"crash": crash, "twin": twin, "damage": damage} {
		t.Run(name, func(t *testing.T) {
			for _, home := range homes {
				k := toy{home, 3, 2, 40}
				for seed := range 3 {
					for call := range countCalls(t, k, seed) {
						h := newHistory(t, k, 3*call+seed)
						h.name += fmt.Sprint(", call ", call)
						h.faults[call] = f
						h.finish()
					}
				}
			}
		})
	}
}

// These jobs are large enough for a tree of stage records, for relays, and for remote files that
// do not ride in their commits.
func TestSeveralFaultsInLargerJobs(t *testing.T) {
	for _, k := range []toy{{homes[0], 35, 3, 20}, {homes[1], 35, 8, 20}, {homes[1], 2, 2, 20_000}} {
		for seed := range 3 {
			calls := countCalls(t, k, seed)
			for round := range 6 {
				h := newHistory(t, k, 3*round+seed)
				for range 3 {
					h.faults[h.rng.IntN(calls)] = []fault{crash, twin, damage}[h.rng.IntN(3)]
				}
				h.finish()
			}
		}
	}
}

func TestATaskOfAReplacedJobPublishesNothing(t *testing.T) {
	for _, home := range homes {
		k := toy{home, 3, 2, 40}
		for _, task := range []job.Task{{Stage: "copy"}, {Stage: "total"}} {
			w := newWorld(t, k)
			p := w.newProcess(nil)
			must(t, p.runUntil(task.Stage))
			w.alter(k.ownerName(), nil)
			before := maps.Clone(w.writes)
			if err := p.run(task); !errors.Is(err, engine.ErrReplaced) || !maps.Equal(w.writes, before) {
				t.Errorf("%v in %s gave %v, and the result has %v", task, home, err, w.names("/result/"))
			}
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
