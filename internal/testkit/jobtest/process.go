package jobtest

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

var build struct {
	sync.Once
	path string
	err  error
}

// Binary returns the minwise command, built once from the checkout.
func Binary(t testing.TB) string {
	t.Helper()
	build.Do(func() {
		build.path = filepath.Join(Root(t), "bin", "minwise")
		// With its profile, the command could not share the packages that were compiled for the tests.
		command := exec.Command("go", "build", "-pgo=off", "-o", build.path, "./cmd/minwise")
		command.Dir, command.Env = Root(t), append(os.Environ(), "CGO_ENABLED=0")
		if output, err := command.CombinedOutput(); err != nil {
			build.err = errors.Join(err, errors.New(string(output)))
		}
	})
	Must(t, build.err)
	return build.path
}

// A Process is a command that a test has started. It is killed when the test ends.
type Process struct {
	*exec.Cmd
	stdout, stderr lockedBuffer
	done           chan struct{}
	asExpected     bool // it has ended as the test wanted
}

type lockedBuffer struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.String()
}

// Start starts any command. If the test fails, it shows the end of its log.
func Start(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: command, done: make(chan struct{})}
	command.Stdout, command.Stderr, command.WaitDelay = &p.stdout, &p.stderr, time.Second
	Must(t, command.Start())
	go func() {
		_ = command.Wait() // Exit reports it
		close(p.done)
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() && !p.asExpected {
			log := p.Log()
			t.Logf("%v:\n%s", command.Args, log[max(0, len(log)-3000):])
		}
	})
	return p
}

// Minwise starts the minwise command.
func Minwise(t testing.TB, args ...string) *Process {
	t.Helper()
	return Start(t, exec.Command(Binary(t), args...))
}

// Exit waits for the process, and returns its exit code.
func (p *Process) Exit() int {
	<-p.done
	return p.ProcessState.ExitCode()
}

// Ended reports whether the process has exited.
func (p *Process) Ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Kill ends the process at once, as kill -9 does.
func (p *Process) Kill() {
	_ = p.Process.Kill() // it may have ended
	p.Exit()
}

// Signal sends the process a signal.
func (p *Process) Signal(t testing.TB, signal os.Signal) {
	t.Helper()
	Must(t, p.Process.Signal(signal))
}

// Printed returns the standard output so far.
func (p *Process) Printed() string { return p.stdout.String() }

// Log returns the standard error so far.
func (p *Process) Log() string { return p.stderr.String() }

// Succeed waits for the process to exit with 0, and returns its standard output.
func (p *Process) Succeed(t testing.TB) string {
	t.Helper()
	if code := p.Exit(); code != 0 {
		t.Fatalf("%v exited with %d:\n%s", p.Args, code, p.Printed())
	}
	p.asExpected = true
	return p.Printed()
}

// Fail waits for the process to exit with code, and to have logged each of the parts.
func (p *Process) Fail(t testing.TB, code int, parts ...string) {
	t.Helper()
	if got := p.Exit(); got != code {
		t.Fatalf("%v exited with %d, want %d:\n%s", p.Args, got, code, p.Printed())
	}
	WantError(t, errors.New(p.Log()), parts...)
	p.asExpected = true
}

// Await polls until a condition holds. Its limit only ends a test that would hang.
func Await(t testing.TB, what string, condition func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	for pause := time.Millisecond; !condition(); pause = min(2*pause, 20*time.Millisecond) {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Output runs any command to its success, and returns what it printed.
func Output(t testing.TB, name string, args ...string) string {
	t.Helper()
	return strings.TrimSpace(Start(t, exec.Command(name, args...)).Succeed(t))
}
