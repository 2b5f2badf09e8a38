package cli

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/job"
)

// A phase is some stages that a person can think of as one.
type phase struct {
	name string
	last string // its last stage, if the job has that
}

// phases has those of every kind of job, in an order that suits each.
var phases = []phase{
	{"sketch", "sketch"}, {"read", "read"}, {"search", "search"}, {"group", "join"}, {"group", "anchor"},
	{"verify", "verify"}, {"compare", "compare"}, {"decide", "label"}, {"write", "summary"},
}

// A phaseProgress is how far a phase is.
type phaseProgress struct {
	name        string
	done, tasks int
	share       float64
	bytes       int64 // in all, for the phase that reads the input
}

func splitPhases(p job.Progress) (all []phaseProgress) {
	rest := p.Stages
	for _, ph := range phases {
		n := 1 + slices.IndexFunc(rest, func(s job.StageProgress) bool { return s.Name == ph.last })
		if n == 0 {
			continue
		}
		now := phaseProgress{name: ph.name}
		for _, s := range rest[:n] {
			now.done, now.tasks, now.share = now.done+s.Done, now.tasks+s.Tasks, now.share+float64(s.Done)/float64(s.Tasks*n)
		}
		if now.done == now.tasks {
			now.share = 1
		} else if len(all) == 0 {
			now.share = min(now.share+float64(p.InputRead)/float64(max(p.InputBytes, 1)), 0.99)
		}
		if len(all) == 0 {
			now.bytes = p.InputBytes
		}
		all, rest = append(all, now), rest[n:]
	}
	return all
}

// A progress shows a job advancing: as bars on a terminal, and otherwise as a line
// for each phase and for every ten seconds.
type progress struct {
	app  *app
	bars *mpb.Progress // nil until a terminal needs it
	bar  *mpb.Bar
	text *atomic.Pointer[string]

	phase             int
	started, lastLine time.Time
	startShare        float64
}

const barSteps = 1000

func (a *app) newProgress() *progress { return &progress{app: a} }

func (p *progress) update(now job.Progress) {
	if p.app.quiet {
		return
	}
	for all := splitPhases(now); p.phase < len(all); p.phase++ {
		current := all[p.phase]
		if p.started.IsZero() {
			p.begin(current)
		}
		text := p.describe(current)
		if p.bar != nil {
			p.text.Store(&text)
			p.bar.SetCurrent(int64(current.share * barSteps))
		} else if current.share == 1 || time.Since(p.lastLine) >= 10*time.Second {
			p.lastLine = time.Now()
			p.app.note("%-7s %3.0f%%  %s", current.name, 100*current.share, text)
		}
		if current.share < 1 {
			return
		}
		p.started = time.Time{}
	}
}

func (p *progress) begin(current phaseProgress) {
	p.started, p.lastLine, p.startShare = time.Now(), time.Now(), current.share
	if !isTerminal(p.app.stderr) {
		return
	}
	if p.bars == nil {
		p.bars = mpb.New(mpb.WithOutput(p.app.stderr), mpb.WithWidth(24))
	}
	text := new(atomic.Pointer[string])
	text.Store(new(string))
	p.text, p.bar = text, p.bars.AddBar(barSteps,
		// The return undoes the echo of a ^C.
		mpb.PrependDecorators(decor.Name(fmt.Sprintf("\r%-7s", current.name))),
		mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return *text.Load() })))
}

func (p *progress) describe(current phaseProgress) string {
	text := fmt.Sprintf("%s/%s tasks", display.Count(current.done), display.Count(current.tasks))
	spent, gained := time.Since(p.started), current.share-p.startShare
	if gained <= 0 {
		return text
	}
	if current.bytes > 0 {
		text += fmt.Sprintf(", %s/s", display.Bytes(int64(gained*float64(current.bytes)/spent.Seconds())))
	}
	if current.share == 1 {
		return text + ", " + display.Duration(spent)
	}
	return text + fmt.Sprintf(", %s left", time.Duration(float64(spent)*(1-current.share)/gained).Round(time.Second))
}

// finish leaves the terminal ready for other output, and p for another job.
func (p *progress) finish() {
	if p.bars != nil {
		p.bar.Abort(false)
		p.bars.Wait()
	}
	*p = progress{app: p.app}
}
