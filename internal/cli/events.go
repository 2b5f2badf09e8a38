package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/job"
)

// A progressFlag is true under --progress json.
type progressFlag bool

func (f *progressFlag) String() string {
	if *f {
		return "json"
	}
	return "text"
}

func (*progressFlag) Type() string { return "string" }

func (f *progressFlag) Set(text string) error {
	if text != "text" && text != "json" {
		return errors.New("choose text or json")
	}
	*f = text == "json"
	return nil
}

// emit writes one JSON line to standard error.
func (a *app) emit(event any) {
	data, err := json.Marshal(event)
	if err != nil {
		panic(err) // events hold only texts and finite numbers
	}
	fmt.Fprintln(a.stderr, display.SafeJSON(data))
}

type noteEvent struct {
	Event   string `json:"event"`
	Message string `json:"message"`
}

type progressEvent struct {
	Event string `json:"event"`
	Phase string `json:"phase"`
	// Number counts the phases from 1 to Phases.
	Number      int     `json:"number"`
	Phases      int     `json:"phases"`
	Share       float64 `json:"share"`
	Done        int     `json:"done"`
	Tasks       int     `json:"tasks"`
	SecondsLeft float64 `json:"seconds_left,omitempty"`
	Message     string  `json:"message"`
}

// eventInterval is the least time between two events of one phase, except for its last.
const eventInterval = 250 * time.Millisecond

func (p *progress) emit(now job.Progress, current phaseProgress, phases int, text string) {
	p.app.emit(progressEvent{
		Event: "progress", Phase: strings.TrimSpace(current.name), Number: p.phase + 1, Phases: phases,
		Share: current.share, Done: current.done, Tasks: current.tasks, Message: text,
		SecondsLeft: kinds.TimeLeft(now, time.Since(p.jobStarted)).Round(time.Second).Seconds(),
	})
}
