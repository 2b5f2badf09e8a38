package storage_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

func TestDeleteAllTakesOneRequestForAThousand(t *testing.T) {
	server := s3test.Start(t)
	var names []string
	for i := range 1500 {
		names = append(names, fmt.Sprintf("%s/work/%d", s3test.Bucket, i))
		if i%3 == 0 {
			jobtest.Write(t, filepath.Join(server.Dir, "corpus", "work", fmt.Sprint(i)), "x")
		}
	}
	var counted meter.Meter
	must(t, objects.DeleteAll(meter.With(t.Context(), &counted), jobtest.Store(t), names))
	left, _ := os.ReadDir(filepath.Join(server.Dir, "corpus", "work"))
	if counted.Requests.Load() != 2 || len(left) > 0 {
		t.Errorf("%d requests left %d objects", counted.Requests.Load(), len(left))
	}

	confined, err := storage.New(storage.Options{Allow: []string{s3test.Bucket + "/work"}})
	must(t, err)
	if err := objects.DeleteAll(t.Context(), confined, []string{names[0], object}); !errors.Is(err, storage.ErrNotAllowed) {
		t.Errorf("a batch that leaves --allow: %v", err)
	}
}

func TestDeleteAllGoesOneByOneWhereBatchesAreNotImplemented(t *testing.T) {
	var batches, singles atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodDelete {
			singles.Add(1)
			w.WriteHeader(http.StatusNoContent)
			return
		}
		batches.Add(1)
		http.Error(w, "<Error><Code>NotImplemented</Code></Error>", http.StatusNotImplemented)
	}))
	defer server.Close()
	s3test.Isolate(t, server.URL)
	store := jobtest.Store(t)
	for range 2 {
		must(t, objects.DeleteAll(t.Context(), store, []string{object + "1", object + "2", object + "3"}))
	}
	if batches.Load() != 1 || singles.Load() != 6 {
		t.Errorf("%d batches and %d single deletes, want 1 and 6", batches.Load(), singles.Load())
	}
}
