// Package python runs the tests in python/tests beside an S3 server, where Ray and Spark can reach
// nothing but loopback.
package python

import (
	"flag"
	"path/filepath"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/suites/internal/sandbox"
)

var only = flag.String("k", "", "run only the Python tests that match this, as pytest's -k does")

func pytest(t *testing.T, args ...string) {
	if !sandbox.Enter(t) {
		return
	}
	python := Need(t, filepath.Join(Root(t), ".tools", "python", "bin", "python"), "make test-python installs it")
	s3test.Start(t)
	t.Setenv("MINWISE_BINARY", Binary(t))
	t.Setenv("PYTHONPATH", filepath.Join(Root(t), "python", "src"))
	// The tools are installed without bytecode, and each worker would compile them again.
	t.Setenv("PYTHONPYCACHEPREFIX", filepath.Join(Root(t), ".tools", "pycache"))
	t.Setenv("PYTHONDONTWRITEBYTECODE", "")
	t.Chdir(filepath.Join(Root(t), "python", "tests"))
	flags := []string{"-m", "pytest", "-q", "--tb=short", "--durations=5", "-p", "no:cacheprovider", "--basetemp", t.TempDir(), "-k", *only}
	t.Log(Output(t, python, append(flags, args...)...))
}

func TestPackage(t *testing.T) { pytest(t, "-m", "not ray and not spark") }

func TestRay(t *testing.T) { pytest(t, "-m", "ray") }

func TestSpark(t *testing.T) { pytest(t, "-m", "spark") }
