package job_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/minwise/minwise/job"
)

func ExampleSpec_Resolve() {
	spec, err := job.Spec{Inputs: []string{"s3://crawl/2026"}, Out: "s3://crawl/unique", Threshold: 0.9}.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(spec.Bands, "bands of", spec.Rows, "and records up to", spec.MaxRecord)
	// Output: 14 bands of 9 and records up to 64MiB
}

func TestBadOptionsAreNamed(t *testing.T) {
	for want, spec := range map[string]job.Spec{
		"--threshold 80":  {Threshold: 80},
		"--threshold NaN": {Threshold: math.NaN()},
		"--shingle -1":    {Shingle: -1},
		"--bands 30 of":   {Bands: 30, Rows: 5},
		"--rows 200":      {Rows: 200},
		"raise --hashes":  {Hashes: 4, Threshold: 0.3},
		"--keep \"max:\"": {Keep: "max:"},
		"--format":        {Format: "xml"},
		"--include":       {Include: []string{"[a"}},
		"--encoding":      {Encoding: "klingon"},
		"--independence":  {Independence: 4},
		"--max-pairs -1":  {MaxPairs: new(-1)},
		"--incremental":   {Window: 3},
		"OLD=NEW":         {Relocate: []string{"/a=1=/b"}},
		"only local":      {Against: []string{"gs://bucket/x"}},
	} {
		spec.Inputs, spec.Out = []string{"in"}, "out"
		_, err := spec.Resolve()
		if _, ok := errors.AsType[*job.SpecError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a SpecError with %q", err, want)
		}
	}
}

func TestResolveTwiceChangesNothing(t *testing.T) {
	once, err := job.Spec{
		Inputs: []string{"in/"}, Out: "s3://b/out/", Against: []string{"old"}, Relocate: []string{"day=1 => new"},
		Family: "polynomial", Encoding: "CP1252", MaxPairs: new(0), Seed: new(uint64(0)),
	}.Resolve()
	twice, err2 := once.Resolve()
	if err != nil || err2 != nil || !reflect.DeepEqual(once, twice) || *once.MaxPairs != 0 || *once.Seed != 0 {
		t.Errorf("%+v became %+v: %v, %v", once, twice, err, err2)
	}
}
