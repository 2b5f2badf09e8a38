package option_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/option"
	"github.com/minwise/minwise/job"
)

type file struct{ Path string }

type spec struct {
	Mode   string   `json:"mode" default:"fast" words:"fast slow" several:"Modes"`
	Modes  []string `json:"modes" flag:"-"`
	MaxLen *int     `json:"max_len" default:"7" range:"0 9" kinds:"a b"`
	Share  float64  `json:"share" range:"share"`
	Size   job.Size `json:"size" range:"1KiB 2KiB"`
	Files  []file   `json:"files" path:"read"`
}

var options = option.Of[spec]()

func TestResolveFillsDefaultsAndChecksValues(t *testing.T) {
	for want, s := range map[string]spec{
		`--mode "quick": choose one of fast, slow`: {Mode: "quick"},
		"--max-len 10: must be from 0 to 9":        {MaxLen: new(10)},
		"--share NaN: must be above 0":             {Share: math.NaN()},
		"--size 3KiB: must be from 1KiB to 2KiB":   {Size: 3 << 10},
		"fast 0":                                   {MaxLen: new(0)},
		"slow 7":                                   {Mode: "slow"},
	} {
		var err error
		for _, o := range options {
			err = cmp.Or(err, o.Resolve(&s))
		}
		if got := fmt.Sprint(s.Mode, " ", *s.MaxLen); err == nil && got != want || err != nil && !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %s and %v, want %s", got, err, want)
		}
	}
}

func TestARepeatedFlagMovesToItsList(t *testing.T) {
	var s spec
	for _, mode := range []string{"a", "b", "c"} {
		if err := options[0].Set(&s, mode); err != nil {
			t.Fatal(err)
		}
	}
	if s.Mode != "" || !slices.Equal(s.Modes, []string{"a", "b", "c"}) {
		t.Errorf("%+v", s)
	}
}

func TestChangingPathsLeavesACopyAlone(t *testing.T) {
	original := spec{Files: []file{{"a"}, {"b"}}}
	changed := original
	*options[5].Paths(&changed)[1] = "c"
	if original.Files[1].Path != "b" || changed.Files[1].Path != "c" {
		t.Errorf("%+v and %+v", original, changed)
	}
}
