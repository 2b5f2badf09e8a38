package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/minwise/minwise/internal/executor"
)

func (a *app) addProcessFlags(f *pflag.FlagSet) {
	a.resources.Memory = executor.DefaultMemory
	f.IntVar(&a.resources.Threads, "threads", 0, "CPUs to compute on (default all)")
	f.Var(sizeFlag{&a.resources.Memory}, "memory", "that the process stays near")
	f.StringVar(&a.resources.TempDir, "temp-dir", "", fmt.Sprintf("local `folder` for what does not fit in memory (default %s)", os.TempDir()))
}

func (a *app) addStoreFlags(f *pflag.FlagSet) {
	f.BoolVar(&a.storeOptions.InstanceRole, "instance-role", false, "ask the cloud's metadata service for S3 credentials")
	f.DurationVar(&a.storeOptions.RetryFor, "s3-retry", 0, "how long to retry a failing S3 request (default 5m)")
	f.DurationVar(&a.storeOptions.StallTimeout, "s3-stall", 0, "how long an S3 connection may be silent (default 30s)")
	f.Var((*rateFlag)(&a.storeOptions.WebRate), "web-rate", "most `requests` a second to one web server (default 10)")
}

// A rateFlag is a number above 0, or 0 while it is not set.
type rateFlag float64

func (r *rateFlag) String() string { return strconv.FormatFloat(float64(*r), 'g', -1, 64) }

func (*rateFlag) Type() string { return "float" }

func (r *rateFlag) Set(text string) error {
	perSecond, err := strconv.ParseFloat(text, 64)
	if err != nil || !(perSecond > 0) {
		return errors.New("write a number above 0, such as 2 or 0.5")
	}
	*r = rateFlag(perSecond)
	return nil
}

// cpus is how many the process may use.
var cpus = runtime.GOMAXPROCS(0)

// claimResources checks the process flags, and tells Go's runtime of them.
func (a *app) claimResources(f *pflag.FlagSet) error {
	if f.Changed("threads") && a.resources.Threads == 0 || a.resources.Memory == 0 {
		return usageError("--threads and --memory cannot be 0: leave them out for the defaults")
	}
	if err := a.resources.Check(); err != nil {
		return err
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(a.resources.Memory))
	}
	// More tasks than threads are under way in a remote store, and one more CPU serves their requests. A
	// process with all the CPUs can afford more spares, for the writes that wait for a disk. Without
	// those, Go's runtime keeps waking to look for such writes.
	a.resources.Threads = cmp.Or(a.resources.Threads, cpus)
	if a.resources.Threads < cpus {
		runtime.GOMAXPROCS(a.resources.Threads + 1)
	} else {
		runtime.GOMAXPROCS(cpus + 3)
	}
	return nil
}

// delayFirstCollection spares a small job the many collections that Go makes while a heap is tiny.
// They were a twelfth of such a job. The memory limit still holds.
func delayFirstCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const firstGrowth, usualGrowth = 2400, 100 // percent, of the few megabytes that a process starts with
	debug.SetGCPercent(firstGrowth)
	runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, usualGrowth)
}
