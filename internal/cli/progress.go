package cli

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/job"
)

// A phaseProgress is how far a phase is.
type phaseProgress struct {
	name        string
	done, tasks int
	share       float64
	bytes       int64 // in all, for the phase that reads the input
}

func splitPhases(p job.Progress) (all []phaseProgress) {
	for _, phase := range kinds.Phases(p) {
		all = append(all, phaseProgress{name: phase.Name, done: phase.Done, tasks: phase.Tasks, share: phase.Share})
	}
	if len(all) == 0 {
		return nil
	}
	all[0].bytes = p.InputBytes
	if all[0].share < 1 {
		all[0].share = min(all[0].share+float64(p.InputRead)/float64(max(p.InputBytes, 1)), 0.99)
	}
	width := len(slices.MaxFunc(all, func(a, b phaseProgress) int { return len(a.name) - len(b.name) }).name)
	for i := range all {
		all[i].name = fmt.Sprintf("%-*s", max(width, 7), all[i].name)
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
	jobStarted        time.Time
	startShare        float64
}

const barSteps = 1000

func (a *app) newProgress() *progress { return &progress{app: a} }

func (p *progress) update(now job.Progress) {
	if p.app.quiet {
		return
	}
	if p.jobStarted.IsZero() {
		p.jobStarted = time.Now()
	}
	for all := splitPhases(now); p.phase < len(all); p.phase++ {
		current := all[p.phase]
		isNew := p.started.IsZero()
		if isNew {
			p.begin(current)
		}
		text := p.describe(current)
		switch {
		case p.bar != nil:
			p.text.Store(&text)
			p.bar.SetCurrent(int64(current.share * barSteps))
		case p.app.progressAsJSON:
			if isNew || current.share == 1 || time.Since(p.lastLine) >= eventInterval {
				p.lastLine = time.Now()
				p.emit(now, current, len(all), text)
			}
		case current.share == 1 || time.Since(p.lastLine) >= 10*time.Second:
			p.lastLine = time.Now()
			p.app.note("%s %3.0f%%  %s", current.name, 100*current.share, text)
		}
		if current.share < 1 {
			return
		}
		p.started = time.Time{}
	}
}

func (p *progress) begin(current phaseProgress) {
	p.started, p.lastLine, p.startShare = time.Now(), time.Now(), current.share
	if p.app.progressAsJSON || !isTerminal(p.app.stderr) {
		return
	}
	if p.bars == nil {
		p.bars = mpb.New(mpb.WithOutput(p.app.stderr), mpb.WithWidth(24))
	}
	text := new(atomic.Pointer[string])
	text.Store(new(string))
	p.text, p.bar = text, p.bars.AddBar(barSteps,
		// The return undoes the echo of a ^C.
		mpb.PrependDecorators(decor.Name("\r"+current.name)),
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
