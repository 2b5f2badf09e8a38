package main

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// A peer is another tool. It has a driver in peers/, and a list in peers/requirements/.
type peer struct {
	name  string
	limit time.Duration // of wall time, for one run
}

// peerMemory keeps a peer from taking the whole machine's.
const peerMemory = 12 << 30

// offline stops the peers from reporting home, and from looking for downloads or a cloud's credentials.
var offline = []string{
	"DO_NOT_TRACK=1", "SCARF_NO_ANALYTICS=1", "DAFT_ANALYTICS_ENABLED=0",
	"HF_HUB_OFFLINE=1", "HF_DATASETS_OFFLINE=1", "HF_HUB_DISABLE_TELEMETRY=1",
	"AWS_EC2_METADATA_DISABLED=true", "AWS_REGION=us-east-1",
}

// run installs the peer if need be, and runs its driver into an emptied output folder.
// The error is worded for a table's cell, and the details go to the log.
func (p peer) run(input, output string) (sample, error) {
	tools := get(filepath.Abs("../.tools"))
	environment := filepath.Join(tools, "peers", strings.ToLower(p.name))
	install := exec.Command("make", "-C", "..", "TOOLS="+tools, filepath.Join(environment, "installed"))
	if printed, err := install.CombinedOutput(); err != nil {
		log.Printf("Installing %s: %v\n%s", p.name, err, printed)
		return sample{}, fmt.Errorf("%s did not install", p.name)
	}
	s, err := p.attempt(environment, input, output)
	if errors.Is(err, errFailed) && s.wall < 60 {
		// Daft has crashed on input that it usually handles, so an early failure gets a second attempt.
		return p.attempt(environment, input, output)
	}
	return s, err
}

var errFailed = errors.New("failed")

func (p peer) attempt(environment, input, output string) (sample, error) {
	driver := "peers/run_" + strings.ReplaceAll(strings.ToLower(p.name), "-", "_") + ".py"
	check(os.RemoveAll(output))
	check(os.MkdirAll(output, 0o777))

	// The network has no way out, and no process outlives the driver. Each of these commands
	// waits for the next, so the usage that the first one returns includes every child's.
	command := exec.Command("unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc",
		"timeout", "--foreground", "--signal=KILL", fmt.Sprint(p.limit.Seconds()), "prlimit", fmt.Sprint("--data=", peerMemory),
		filepath.Join(environment, "bin", "python"), "-B", "-X", "faulthandler", driver, input, output)
	// Caches go in the output folder, so that no run gains from the one before.
	command.Env = append(append(os.Environ(), offline...), "HF_HOME="+output, "TMPDIR="+output, "PYTHONHASHSEED=0")
	var stderr bytes.Buffer
	command.Stderr = &stderr
	start := time.Now()
	printed, err := command.Output()
	if command.ProcessState == nil {
		log.Fatalf("%v: %v", command.Args, err)
	}
	s := sample{wall: time.Since(start).Seconds()}
	s.cpu, s.rss = usage(command.ProcessState)
	log.Printf("%s on %s: %.1f CPU s", p.name, input, s.cpu)
	switch {
	case err == nil:
		return s, nil
	case s.wall >= p.limit.Seconds():
		return s, fmt.Errorf("not finished in %.0f s, %s", p.limit.Seconds(), lastProgress(string(printed)))
	default:
		// Megabytes of progress bars can come before the cause.
		log.Printf("%s: %v\n%s", p.name, err, stderr.Bytes()[max(stderr.Len()-10_000, 0):])
		return s, fmt.Errorf("%w, %s", errFailed, lastProgress(string(printed)))
	}
}

// lastProgress finds a driver's last report among whatever its tool printed.
func lastProgress(printed string) string {
	progress := "with no report of progress"
	for line := range strings.Lines(printed) {
		if report, ok := strings.CutPrefix(line, "progress: "); ok {
			progress = strings.TrimSpace(report)
		}
	}
	return progress
}
