package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
)

// documentsPerCPU makes a job of about a minute.
const documentsPerCPU = 5_000_000

// python compares jobs from the Python package with the command's: here, on Ray and on Spark.
func (b *bench) python() {
	interpreter := get(filepath.Abs("../.tools/python/bin/python"))
	if _, err := os.Stat(interpreter); err != nil || os.Geteuid() != 0 {
		fmt.Println("Skipped: it needs root, and the tools that make test-python installs.")
		return
	}
	wall := func(where, corpus string, runs int) (seconds map[string]float64) {
		env := []string{
			"MINWISE_BINARY=" + get(filepath.Abs(b.binary)), "PYTHONPATH=" + get(filepath.Abs("../python/src")),
			"PYTHONPYCACHEPREFIX=" + get(filepath.Abs("../.tools/pycache")), "RAY_USAGE_STATS_ENABLED=0",
		}
		// Ray and Spark get a network with no way out.
		printed := measure(env, "unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-c", `ip link set lo up && "$@"`, "sh",
			interpreter, "../python/benchmark.py", where, get(filepath.Abs(corpus)), b.scratch, strconv.Itoa(runs)).output
		check(json.Unmarshal([]byte(printed[strings.LastIndex(printed, "{"):]), &seconds))
		return seconds
	}

	local := wall("local", b.realCorpus(), b.runs)
	large, _ := b.generate("corpus", documentsPerCPU*runtime.NumCPU(), 100)
	ray, spark := wall("ray", large, 1), wall("spark", large, 1)

	header("from Python", "wall s", "the command's")
	row("files", local["files"], local["command"])
	row("a Polars frame, with kept/", local["frame"], local["command_kept"])
	row("Ray", ray["cluster"], ray["command"])
	row("Spark", spark["cluster"], spark["command"])
	fmt.Println()
	target("Wall time from Python over the command's", local["files"]/local["command"], 1.2, 1.05)
	target("The same for a Polars frame", local["frame"]/local["command_kept"], 2, 1.3)
	target("Wall time on Ray over the command's", ray["cluster"]/ray["command"], 1.4, 1.15)
	target("The same on Spark", spark["cluster"]/spark["command"], 1.4, 1.15)
}
