package storage_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

func useKeys(t *testing.T) {
	t.Setenv("AWS_ACCESS_KEY_ID", s3test.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", s3test.SecretKey)
}

func TestEveryRequestInFlightFollowsTheRegion(t *testing.T) {
	const requests = 8
	var inFlight sync.WaitGroup
	inFlight.Add(requests)
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.Header.Get("Authorization"), "/eu-west-3/") {
			serveObject(w, r)
			return
		}
		inFlight.Done()
		inFlight.Wait()
		w.Header().Set("X-Amz-Bucket-Region", "eu-west-3")
		s3Error(w, http.StatusMovedPermanently, "PermanentRedirect", "")
	})
	useKeys(t)
	store := jobtest.Store(t)
	var group errgroup.Group
	for range requests {
		group.Go(func() error {
			_, err := store.Stat(t.Context(), object)
			return err
		})
	}
	must(t, group.Wait())
}

// mockWrites keeps objects, and refuses a write over one if conditional says that it asks for that.
func mockWrites(t *testing.T, conditional func(http.ResponseWriter, *http.Request) (asks, answered bool)) map[string]bool {
	stored := map[string]bool{}
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if r.Method == http.MethodDelete {
			delete(stored, r.URL.Path)
			w.WriteHeader(http.StatusNoContent)
			return
		}
		if r.Method == http.MethodGet {
			serveObject(w, r)
			return
		}
		asks, answered := conditional(w, r)
		switch {
		case answered:
		case asks && stored[r.URL.Path]:
			s3Error(w, http.StatusPreconditionFailed, "PreconditionFailed", "")
		default:
			stored[r.URL.Path] = true
		}
	})
	useKeys(t)
	return stored
}

func TestConditionalWritesAreChecked(t *testing.T) {
	check := func() error {
		return objects.CheckConditionalWrites(t.Context(), jobtest.Store(t), s3test.Bucket+"/out")
	}
	stored := mockWrites(t, func(http.ResponseWriter, *http.Request) (bool, bool) { return false, false })
	jobtest.WantError(t, check(), "ignores conditional writes", "--out")
	if len(stored) > 0 {
		t.Errorf("the check left %v", stored)
	}

	mockWrites(t, func(w http.ResponseWriter, _ *http.Request) (bool, bool) {
		s3Error(w, http.StatusNotImplemented, "NotImplemented", "A header you provided implies functionality that is not implemented")
		return false, true
	})
	jobtest.WantError(t, check(), "no conditional writes", "If-None-Match", "--out")

	s3test.Start(t)
	for folder, want := range map[string]int64{s3test.Bucket + "/out": 3, t.TempDir(): 0} {
		var counted meter.Meter
		must(t, objects.CheckConditionalWrites(meter.With(t.Context(), &counted), jobtest.Store(t), folder))
		if counted.Requests.Load() != want {
			t.Errorf("%s took %d requests, want %d", folder, counted.Requests.Load(), want)
		}
	}
}

func TestGoogleGetsItsOwnConditionAndSignature(t *testing.T) {
	mockWrites(t, func(w http.ResponseWriter, r *http.Request) (bool, bool) {
		asks := r.Header.Get("X-Goog-If-Generation-Match") == "0"
		signature := r.Header.Get("Authorization")
		isSigned := strings.HasPrefix(signature, "GOOG4-HMAC-SHA256 Credential="+s3test.AccessKey) && strings.Contains(signature, ";x-goog-if-generation-match,")
		switch {
		case asks && r.Header.Get("X-Amz-Date")+r.Header.Get("X-Amz-Content-Sha256") != "":
			s3Error(w, http.StatusBadRequest, "ExcessHeaderValues", "Requests cannot specify both x-amz and x-goog headers.")
		case asks && !isSigned:
			s3Error(w, http.StatusForbidden, "SignatureDoesNotMatch", "")
		default:
			return asks, false
		}
		return false, true
	})
	must(t, jobtest.Store(t).PutNew(t.Context(), object, []byte("first"), storage.Durable))
	if err := jobtest.Store(t).PutNew(t.Context(), object, []byte("second"), storage.Durable); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second process's write gave %v", err)
	}
}

func TestPartsAreOfOneSizeAsR2Wants(t *testing.T) {
	storage.SetFirstPartSize(t, 16)
	var sizes []int64
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch query := r.URL.Query(); {
		case query.Has("uploads"):
			fmt.Fprint(w, "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>")
		case query.Has("partNumber"):
			sizes = append(sizes, r.ContentLength)
		case slices.Min(sizes[:len(sizes)-1]) != slices.Max(sizes):
			s3Error(w, http.StatusBadRequest, "InvalidPart", "All non-trailing parts must have the same length.")
		default:
			fmt.Fprint(w, "<CompleteMultipartUploadResult><Bucket>corpus</Bucket></CompleteMultipartUploadResult>")
		}
	})
	must(t, objects.Write(t.Context(), jobtest.Store(t), object, noise(16*1200+5), storage.Durable))
	if len(sizes) != 1201 {
		t.Errorf("%d parts, want 1201", len(sizes))
	}
}

func TestRequesterPaysOnlyByConsent(t *testing.T) {
	server := s3test.Start(t)
	must(t, objects.Write(t.Context(), jobtest.Store(t), object, []byte("text"), storage.Durable))
	target, err := url.Parse(server.URL)
	must(t, err)
	// The real server behind the mock checks the signatures.
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Amz-Request-Payer") != "requester" || !strings.Contains(r.Header.Get("Authorization"), "x-amz-request-payer") {
			s3Error(w, http.StatusForbidden, "AccessDenied", "")
			return
		}
		httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
	})
	useKeys(t)
	_, err = jobtest.Store(t).Stat(t.Context(), object)
	jobtest.WantError(t, err, "AWS_REQUEST_PAYER=requester")

	t.Setenv("AWS_REQUEST_PAYER", "requester")
	store := jobtest.Store(t)
	wantText(t, store)
	must(t, store.PutNew(t.Context(), object+" é", []byte("x"), storage.Durable))
	must(t, objects.DeleteIn(t.Context(), store, s3test.Bucket, nil))
}

func TestExpiresNeedNotBeADate(t *testing.T) {
	var requests atomic.Int32
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		w.Header().Set("Expires", "0")
		serveObject(w, r)
	})
	wantText(t, jobtest.Store(t))
	if requests.Load() != 1 {
		t.Errorf("%d requests", requests.Load())
	}
}

func TestDirectoryBucketIsListedInOrder(t *testing.T) {
	var requests atomic.Int32
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		const page = "<ListBucketResult><IsTruncated>%v</IsTruncated><NextContinuationToken>more</NextContinuationToken>" +
			"<Contents><Key>%s</Key></Contents><Contents><Key>%s</Key></Contents></ListBucketResult>"
		switch {
		case r.URL.Query().Has("start-after"):
			s3Error(w, http.StatusBadRequest, "InvalidArgument", "")
		case requests.Add(1) == 2:
			s3Error(w, http.StatusServiceUnavailable, "SlowDown", "")
		case r.URL.Query().Has("continuation-token"):
			fmt.Fprintf(w, page, false, "d", "a")
		default:
			fmt.Fprintf(w, page, true, "c", "b")
		}
	})
	const bucket = "s3://corpus--use1-az4--x-s3"
	keys := ""
	must(t, objects.Each(t.Context(), jobtest.Store(t), bucket, func(o storage.Object) error {
		keys += strings.TrimPrefix(o.Name, bucket)
		return nil
	}))
	if keys != "/a/b/c/d" {
		t.Errorf("listed %s", keys)
	}
}
