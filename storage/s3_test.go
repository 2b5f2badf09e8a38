package storage_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

const object = s3test.Bucket + "/object"

func admin(t *testing.T, server *s3test.Server) *minio.Core {
	client, err := minio.NewCore(strings.TrimPrefix(server.URL, "http://"),
		&minio.Options{Creds: credentials.NewStaticV4(s3test.AccessKey, s3test.SecretKey, ""), Region: "us-east-1"})
	must(t, err)
	return client
}

// identityService stands in for both STS and the instance metadata service.
func identityService(t *testing.T) (url string, calls *atomic.Int32) {
	calls = new(atomic.Int32)
	expiry := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		switch {
		case r.FormValue("WebIdentityToken") == "the-token" && r.FormValue("RoleArn") == "arn:aws:iam::1:role/reader":
			fmt.Fprintf(w, `<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/"><AssumeRoleWithWebIdentityResult><Credentials>
				<AccessKeyId>%s</AccessKeyId><SecretAccessKey>%s</SecretAccessKey><Expiration>%s</Expiration>
				</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`, s3test.AccessKey, s3test.SecretKey, expiry)
		case strings.HasSuffix(r.URL.Path, "/reader"):
			fmt.Fprintf(w, `{"Code":"Success","AccessKeyId":%q,"SecretAccessKey":%q,"Expiration":%q}`, s3test.AccessKey, s3test.SecretKey, expiry)
		default:
			fmt.Fprint(w, "reader")
		}
	}))
	t.Cleanup(server.Close)
	return server.URL, calls
}

func TestCredentialSources(t *testing.T) {
	server, dir := s3test.Start(t), t.TempDir()
	must(t, objects.Write(t.Context(), jobtest.Store(t), object, []byte("text"), storage.Durable))
	identity, calls := identityService(t)
	keys := jobtest.Write(t, filepath.Join(dir, "credentials"),
		fmt.Sprintf("[crawl]\naws_access_key_id = %s\naws_secret_access_key = %s\n", s3test.AccessKey, s3test.SecretKey))
	config := jobtest.Write(t, filepath.Join(dir, "config"), "[profile crawl]\nregion = us-east-1\ns3 =\n  max_queue_size = 5\n")
	token := jobtest.Write(t, filepath.Join(dir, "token"), "the-token\n")

	for name, c := range map[string]struct {
		env          []string
		instanceRole bool
		asks         bool
		wantError    string
	}{
		"profile":       {env: []string{"AWS_PROFILE", "crawl", "AWS_SHARED_CREDENTIALS_FILE", keys, "AWS_CONFIG_FILE", config}},
		"web identity":  {env: []string{"AWS_WEB_IDENTITY_TOKEN_FILE", token, "AWS_ROLE_ARN", "arn:aws:iam::1:role/reader"}, asks: true},
		"instance role": {instanceRole: true, asks: true},
		"other region":  {env: []string{"AWS_ACCESS_KEY_ID", s3test.AccessKey, "AWS_SECRET_ACCESS_KEY", s3test.SecretKey, "AWS_REGION", "eu-west-3"}},
		"none":          {wantError: "--instance-role"},
		"no profile":    {env: []string{"AWS_PROFILE", "typo"}, wantError: `"typo"`},
		"half a key":    {env: []string{"AWS_ACCESS_KEY_ID", "x"}, wantError: "AWS_SECRET_ACCESS_KEY"},
		"wrong secret":  {env: []string{"AWS_ACCESS_KEY_ID", s3test.AccessKey, "AWS_SECRET_ACCESS_KEY", "wrong"}, wantError: "SignatureDoesNotMatch"},
		"bad endpoint":  {env: []string{"AWS_ENDPOINT_URL", "http://me:" + s3test.SecretKey + "@127.0.0.1:1"}, wantError: "AWS_ENDPOINT_URL"},
	} {
		t.Run(name, func(t *testing.T) {
			s3test.Isolate(t, server.URL)
			t.Setenv("AWS_ENDPOINT_URL_STS", identity)
			t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", identity)
			for i := 0; i < len(c.env); i += 2 {
				t.Setenv(c.env[i], c.env[i+1])
			}
			calls.Store(0)
			data, err := objects.Read(t.Context(), newStore(t, storage.Options{InstanceRole: c.instanceRole}), object)
			if c.wantError != "" {
				jobtest.WantError(t, err, c.wantError)
			} else if string(data) != "text" {
				t.Errorf("read %q: %v", data, err)
			}
			if asked := calls.Load() > 0; asked != c.asks || strings.Contains(fmt.Sprint(err), s3test.SecretKey) {
				t.Errorf("asked for an identity: %v; error: %v", asked, err)
			}
		})
	}
}

func TestPublicBucketNeedsNoCredentials(t *testing.T) {
	server := s3test.Start(t)
	must(t, objects.Write(t.Context(), jobtest.Store(t), object, []byte("text"), storage.Durable))
	must(t, admin(t, server).SetBucketPolicy(t.Context(), "corpus", `{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Principal":"*",
		"Action":["s3:GetObject","s3:ListBucket"],"Resource":["arn:aws:s3:::corpus","arn:aws:s3:::corpus/*"]}]}`))
	s3test.Isolate(t, server.URL)
	store, text := jobtest.Store(t), ""
	must(t, objects.Each(t.Context(), store, s3test.Bucket, func(o storage.Object) error {
		data, err := objects.Read(t.Context(), store, o.Name)
		text += string(data)
		return err
	}))
	if text != "text" {
		t.Errorf("read %q", text)
	}
}

func TestResumedReadStaysOnItsVersion(t *testing.T) {
	server, direct := s3test.Start(t), jobtest.Store(t)
	must(t, objects.Write(t.Context(), direct, object, noise(1000), storage.Durable))
	server.Proxy(t, 0, func(r *http.Request) s3test.Fault {
		if r.Header.Get("Range") == "" {
			return s3test.Cut
		}
		return s3test.None
	})
	r, err := jobtest.Store(t).Open(t.Context(), storage.Object{Name: object}, 0, -1)
	must(t, err)
	defer r.Close()
	must(t, objects.Write(t.Context(), direct, object, noise(1001), storage.Durable))
	if data, err := io.ReadAll(r); !errors.Is(err, storage.ErrChanged) || len(data) != 500 {
		t.Errorf("read %d bytes: %v", len(data), err)
	}
}

func TestRetriesEndWithTheCause(t *testing.T) {
	proxy := s3test.Start(t).Proxy(t, 0, func(*http.Request) s3test.Fault { return s3test.Refuse })
	_, err := objects.Read(t.Context(), newStore(t, storage.Options{RetryFor: 500 * time.Millisecond}), object)
	if n := proxy.Requests.Load(); !errors.Is(err, storage.ErrUnavailable) || n < 2 || n > 30 {
		t.Errorf("after %d requests: %v", n, err)
	}
}

func TestCancelledUploadLeavesNoParts(t *testing.T) {
	server := s3test.Start(t)
	ctx, cancel := context.WithCancel(t.Context())
	w, err := jobtest.Store(t).Create(ctx, object, storage.Durable)
	must(t, err)
	_, err = w.Write(noise(9 << 20))
	must(t, err)
	uploads := func() int {
		listed, err := admin(t, server).ListMultipartUploads(t.Context(), "corpus", "", "", "", "", 10)
		must(t, err)
		return len(listed.Uploads)
	}
	before := uploads()
	cancel()
	if w.Commit() == nil || before != 1 || uploads() != 0 {
		t.Errorf("%d uploads before the cancelled commit, and %d after", before, uploads())
	}
}

func TestWritesSurviveTheDeletionOfTheirNeighbours(t *testing.T) {
	s3test.Start(t)
	store := jobtest.Store(t)
	var writers sync.WaitGroup
	for writer := range 4 {
		writers.Go(func() {
			name := fmt.Sprint(s3test.Bucket, "/a/b/c/d/", writer)
			for range 150 {
				err := store.PutNew(t.Context(), name, []byte("text"), storage.Durable)
				if err == nil {
					err = store.Delete(t.Context(), name)
				}
				if err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	writers.Wait()
}

func TestAKeyThatIsAFolderIsNoOutage(t *testing.T) {
	s3test.Start(t)
	store := jobtest.Store(t)
	must(t, objects.Write(t.Context(), store, object+"/child", noise(10), storage.Durable))
	err := objects.Write(t.Context(), store, object, noise(10), storage.Durable)
	if err == nil || errors.Is(err, storage.ErrUnavailable) || !strings.Contains(err.Error(), "is a directory") {
		t.Errorf("the write gave %v", err)
	}
}
