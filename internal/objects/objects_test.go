package objects_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/minwise/minwise/internal/objects"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/storage"
)

func TestDecodeTellsNewerFromMalformed(t *testing.T) {
	var v struct{ Name string }
	Must(t, objects.Decode("x", []byte(`{"format_version":2,"name":"a"}`), 2, &v))
	if _, newer := errors.AsType[*objects.VersionError](objects.Decode("x", []byte(`{"format_version":3}`), 2, &v)); !newer || v.Name != "a" {
		t.Errorf("a newer version was taken, or the name is %q", v.Name)
	}
	for _, data := range []string{``, `{}`, `{"format_version":1,"name":5}`, `{"format_version":1`} {
		if err := objects.Decode("x", []byte(data), 2, &v); !errors.Is(err, objects.ErrMalformed) {
			t.Errorf("%q gives %v", data, err)
		}
	}
}

type counted struct{ open *atomic.Int32 }

func (c counted) Close() error {
	c.open.Add(-1)
	return nil
}

func TestAheadUsesInOrderAndClosesAllThatItOpened(t *testing.T) {
	var open atomic.Int32
	var used []int
	stop := errors.New("stop")
	err := objects.Ahead(t.Context(), "s3://bucket/near", 100,
		func(context.Context, int) (counted, error) {
			open.Add(1)
			return counted{&open}, nil
		},
		func(i int, _ counted) error {
			used = append(used, i)
			if i == 40 {
				return stop
			}
			return nil
		})
	if !errors.Is(err, stop) || len(used) != 41 || !slices.IsSorted(used) || open.Load() != 0 {
		t.Errorf("it used %v, left %d open, and ended with %v", used, open.Load(), err)
	}
}

func TestDeleteInLeavesWhatIsNotChosen(t *testing.T) {
	store, dir := Store(t), t.TempDir()
	for _, name := range []string{"a/1.tmp", "a/b/2.tmp", "a/c/3.txt", "ab/4.tmp"} {
		Must(t, objects.Write(t.Context(), store, dir+"/"+name, []byte(name), storage.Scratch))
	}
	Must(t, objects.DeleteIn(t.Context(), store, dir+"/a", func(name string) bool { return strings.HasSuffix(name, ".tmp") }))
	var left []string
	Must(t, objects.Each(t.Context(), store, dir, func(o storage.Object) error {
		data, err := objects.Read(t.Context(), store, o.Name)
		left = append(left, string(data))
		return err
	}))
	if !slices.Equal(left, []string{"a/c/3.txt", "ab/4.tmp"}) {
		t.Error(left)
	}
}
