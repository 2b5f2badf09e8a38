// Package page is a coordinator's read-only view of its cluster.
package page

import (
	"bytes"
	"cmp"
	_ "embed"
	"html/template"
	"net/http"
	"slices"
	"time"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/display/theme"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/job"
)

// A View is all that the page shows.
type View struct {
	Node      string
	Now       time.Time
	Jobs      []job.Status
	Members   []cluster.Member
	Schedules []job.ScheduleStatus
}

var (
	//go:embed page.html
	source string

	// refresh swaps in a fresh copy of the page, which the server has escaped, unless the
	// reader is selecting text.
	refresh = `setInterval(async () => {
  try {
    const response = await fetch(location.href, {signal: AbortSignal.timeout(5000)});
    if (!response.ok) throw new Error(response.statusText);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
    const shown = document.querySelector("main");
    if (getSelection().isCollapsed) {
      const scrolled = [...shown.querySelectorAll(".scroll")].map(box => box.scrollLeft);
      shown.replaceWith(fresh);
      fresh.querySelectorAll(".scroll").forEach((box, i) => { box.scrollLeft = scrolled[i] ?? 0; });
    }
  } catch {
    document.getElementById("stale").hidden = false;
  }
}, 1000);`

	page = template.Must(template.New("").Funcs(theme.Funcs).Funcs(template.FuncMap{
		"refresh": func() template.JS { return template.JS(refresh) },
		"phases":  kinds.Phases,
		"latest": func(runs []job.Run) []job.Run {
			runs = slices.Clone(runs[max(0, len(runs)-shownRuns):])
			slices.Reverse(runs)
			return runs
		},
	}).Parse(source))
)

const (
	shownEndedJobs = 30
	shownRuns      = 10
)

// Handler serves the page.
func Handler(view func() View) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		var body bytes.Buffer
		if err := page.Execute(&body, view()); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Content-Security-Policy", theme.Policy+"; frame-ancestors 'none'; connect-src 'self'; script-src "+theme.Hash(refresh))
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Referrer-Policy", "no-referrer")
		_, _ = w.Write(body.Bytes()) // the reader has gone
	})
}

// Shown returns the jobs under way and then the latest that have ended.
func (v View) Shown() []job.Status {
	var active, ended []job.Status
	for _, status := range slices.Backward(v.Jobs) {
		if !status.State.Ended() {
			active = append(active, status)
		} else if len(ended) < shownEndedJobs {
			ended = append(ended, status)
		}
	}
	return append(active, ended...)
}

// Leader returns the name of the leader, or "".
func (v View) Leader() (name string) {
	for _, m := range v.Members {
		if m.Leader {
			name = cmp.Or(name, m.Name)
		}
	}
	return name
}

// Of returns the members of one kind.
func (v View) Of(kind string) []cluster.Member {
	return slices.DeleteFunc(slices.Clone(v.Members), func(m cluster.Member) bool { return m.Kind != kind })
}

// TimeLeft estimates how long a job will still take, or returns "" if that cannot be said yet.
func (v View) TimeLeft(status job.Status) string {
	left := kinds.TimeLeft(status.Progress, v.Now.Sub(status.Started))
	if status.State != job.Running || status.Started.IsZero() || left <= 0 {
		return ""
	}
	return max(left.Round(time.Second), time.Second).String()
}
