// Package browser opens minwise's pages in headless Chromium.
package browser

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/minwise/minwise/internal/display"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

type tab struct {
	*testing.T
	ctx context.Context
	// hostile is markup that would set window.attacked, or call a server of the test's.
	hostile string
	calls   *atomic.Int32
}

func newTab(t *testing.T) tab {
	calls := new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { calls.Add(1) }))
	t.Cleanup(server.Close)
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.NoSandbox, chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("disable-component-update", true))...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	hostile := `"'></title></svg></style><script>attacked=1</script><img class=injected src=` + server.URL + ` onerror=attacked=1><svg onload=attacked=1>`
	return tab{t, ctx, hostile, calls}
}

func (b tab) eval(expression string) string {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	Must(b, err)
	return value
}

func (b tab) want(expression, want string) {
	b.Helper()
	if got := b.eval(expression); got != want {
		b.Errorf("%s is %q, want %q", expression, got, want)
	}
}

func (b tab) awaitText(text string) {
	b.Helper()
	Await(b, fmt.Sprintf("the page to show %q", text), func() bool { return strings.Contains(b.eval("document.body.innerText"), text) })
}

// checkPage holds for every page: markup is text, the policy stands, and a phone fits it.
func (b tab) checkPage() {
	b.Helper()
	b.awaitText("<script>attacked=1")
	b.want("document.querySelectorAll('.injected, main script, [onload]').length", "0")
	b.want("(s => { s.textContent = 'attacked = 2'; document.body.append(s); return window.attacked })(document.createElement('script'))", "undefined")
	b.want("getComputedStyle(document.querySelector('main')).maxWidth", "1080px")
	Must(b, chromedp.Do(b.ctx, chromedp.EmulateViewport(360, 700)))
	b.want("document.documentElement.scrollWidth <= innerWidth", "true")
	if b.calls.Load() > 0 {
		b.Error("the page called a server")
	}
}

func (b tab) corpus() string {
	text, docs := b.hostile+" "+Words(rand.New(rand.NewPCG(1, 1)), 200), Corpus(1, 2000)
	for i := range 40 {
		docs = append(docs, Doc{ID: fmt.Sprint(b.hostile, i), Text: text + strings.Repeat(fmt.Sprint(" ", i, b.hostile), i%3)})
	}
	folder := Folder(b, docs, 2)
	Write(b, folder+"/<img class=injected src=x onerror=attacked=1>.jsonl", "{\"text\":\"x\"}\n<script>attacked=1</script>")
	return folder
}

func TestReport(t *testing.T) {
	b := newTab(t)
	r, page := Run(t, job.Spec{Inputs: []string{b.corpus()}, OnError: job.OnErrorSkip}), t.TempDir()+"/report.html"
	Minwise(t, "report", r.Options.Out, "--html", page).Succeed(t)
	Must(t, chromedp.Do(b.ctx, chromedp.Navigate("file://"+page)))
	b.want("document.getElementById('removed').innerText", display.Count(r.Removed))
	b.want("[...document.querySelectorAll('svg')].filter(s => s.querySelector('title') && s.getBBox().width > 400).length", "3")
	b.want("document.querySelectorAll('.text del, .text ins').length > 4", "true")
	b.want("performance.getEntriesByType('resource').length", "0")
	b.checkPage()
}

func TestReportsOfOtherKinds(t *testing.T) {
	b := newTab(t)
	passage := b.hostile + " " + Words(rand.New(rand.NewPCG(1, 1)), 30)
	docs := []Doc{{ID: b.hostile, Text: passage}, {ID: b.hostile, Text: "Before it. " + passage}}
	for _, spec := range OtherKinds(t, docs, Folder(t, docs, 1)) {
		page := t.TempDir() + "/report.html"
		Minwise(t, "report", Run(t, spec).Options.Out, "--html", page).Succeed(t)
		Must(t, chromedp.Do(b.ctx, chromedp.Navigate("file://"+page)))
		b.want("document.querySelectorAll('.text').length > 0", "true")
		b.checkPage()
	}
}

func TestClusterPageFollowsAJob(t *testing.T) {
	b, c := newTab(t), StartCluster(t, 1, os.TempDir())
	viewer, in := t.TempDir()+"/viewer.pem", b.corpus()
	Minwise(t, "keygen", viewer, "--role", "viewer", "--secret", c.Secret).Succeed(t)
	if chromedp.Do(b.ctx, chromedp.Navigate("https://"+c.Servers()[0])) == nil {
		t.Error("the page opened without a credential")
	}
	page := Minwise(t, "page", "--secret", viewer, "--server", c.Servers()[0])
	Await(t, "the page's address", func() bool { return strings.Contains(page.Printed(), "Ctrl-C") })
	Must(t, chromedp.Do(b.ctx, chromedp.Navigate(strings.Fields(page.Printed())[1])))
	b.want("document.getElementById('leader').innerText", c.AwaitVoters(1)[0].Name)
	b.eval("window.sameLoad = true")

	status, err := c.Client().Submit(t.Context(), job.Spec{Inputs: []string{in}, Out: t.TempDir() + "/" + b.hostile[:41], OnError: job.OnErrorSkip, ShardSize: 20 << 10}, "")
	Must(t, err)
	b.awaitText("queued")
	b.want("document.querySelectorAll('progress').length", fmt.Sprint(len(status.Stages)))
	c.AddWorker()
	b.awaitText("succeeded")
	b.awaitText(fmt.Sprintf("Removed %s of", display.Count(Read(t, status.Out).Removed)))

	c.Command("schedule", "add", "nightly", "--cron", "@daily", in, "--out", t.TempDir()).Succeed(t)
	c.Command("schedule", "trigger", "nightly").Succeed(t)
	for _, text := range []string{"Failed task", "record 2", "@daily", "0 of 1"} {
		b.awaitText(text)
	}
	b.want("window.sameLoad", "true")
	b.checkPage()
	c.Coordinators[0].Kill()
	b.awaitText("stopped answering")
}
