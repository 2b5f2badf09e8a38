package storage_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

// wantSigned checks a request's signature with Amazon's own signer.
func wantSigned(t *testing.T, r *http.Request, region string) {
	t.Helper()
	at, err := time.Parse("20060102T150405Z", r.Header.Get("X-Amz-Date"))
	must(t, err)
	again := r.Clone(t.Context())
	again.Header.Del("Authorization")
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	keys := aws.Credentials{AccessKeyID: s3test.AccessKey, SecretAccessKey: s3test.SecretKey}
	must(t, signer.SignHTTP(t.Context(), keys, again, r.Header.Get("X-Amz-Content-Sha256"), "s3", region, at))
	if got, want := r.Header.Get("Authorization"), again.Header.Get("Authorization"); strings.ReplaceAll(got, " ", "") != strings.ReplaceAll(want, " ", "") {
		t.Errorf("signed as %s, want %s", got, want)
	}
}

func TestRequestsAreAddressedAsTheSettingsSay(t *testing.T) {
	for _, c := range []struct{ endpoint, region, style, want string }{
		{"", "eu-west-3", "", "https://corpus.s3.dualstack.eu-west-3.amazonaws.com/a%20%C3%A9"},
		{"", "xx-new-9", "", "https://corpus.s3.xx-new-9.amazonaws.com/a%20%C3%A9"},
		{"", "xx-new-9", "path", "https://s3.xx-new-9.amazonaws.com/corpus/a%20%C3%A9"},
		{"https://store.invalid/storage/v1/s3/", "local", "auto", "https://store.invalid/storage/v1/s3/corpus/a%20%C3%A9"},
		{"https://store.invalid", "local", "virtual", "https://corpus.store.invalid/a%20%C3%A9"},
	} {
		s3test.Isolate(t, c.endpoint)
		useKeys(t)
		profile := "region = " + c.region
		if c.style != "" {
			profile += "\ns3 =\n  max_concurrent_requests = 4\n  addressing_style = " + c.style
		}
		useProfile(t, profile)
		store := storage.NewS3Behind(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.String() != c.want {
				t.Errorf("%+v: got %s", c, r.URL)
			}
			wantSigned(t, r, c.region)
			serveObject(w, r)
		})
		_, err := store.Stat(t.Context(), s3test.Bucket+"/a é")
		must(t, err)
	}

	mockS3(t, serveObject)
	useProfile(t, "s3 =\n  addressing_style = dns")
	_, err := jobtest.Store(t).Stat(t.Context(), object)
	jobtest.WantError(t, err, "addressing_style", "virtual")
}

func TestDirectoryBucketIsWrittenAtItsZonalHost(t *testing.T) {
	storage.SetFirstPartSize(t, 16)
	s3test.Isolate(t, "")
	useKeys(t)
	const bucket = "corpus--euw1-az3--x-s3"
	var stored []string
	store := storage.NewS3Behind(t, func(w http.ResponseWriter, r *http.Request) {
		signature := r.Header.Get("Authorization")
		if !strings.HasPrefix(r.URL.Host, bucket+".s3express-euw1-az3.") || !strings.Contains(signature, "/eu-west-1/s3express/") {
			t.Errorf("%s was signed as %s", r.URL, signature)
		}
		switch query := r.URL.Query(); {
		case query.Has("session"):
			fmt.Fprintf(w, `<CreateSessionResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Credentials><AccessKeyId>a</AccessKeyId>`+
				`<SecretAccessKey>s</SecretAccessKey><SessionToken>session</SessionToken><Expiration>%s</Expiration></Credentials></CreateSessionResult>`,
				time.Now().Add(5*time.Minute).Format(time.RFC3339))
		case r.Header.Get("X-Amz-S3session-Token") != "session":
			s3Error(w, http.StatusForbidden, "AccessDenied", "")
		case r.Header.Get("Content-Md5") != "":
			s3Error(w, http.StatusNotImplemented, "NotImplemented", "This bucket does not support the Content-MD5 header")
		case query.Has("uploads"):
			fmt.Fprint(w, "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>")
		case r.Method == http.MethodPost:
			fmt.Fprint(w, "<CompleteMultipartUploadResult><Bucket>corpus</Bucket></CompleteMultipartUploadResult>")
		default:
			body, _ := io.ReadAll(r.Body)
			if r.Header.Get("X-Amz-Content-Sha256") != fmt.Sprintf("%x", sha256.Sum256(body)) {
				t.Errorf("%s has no checksum", r.URL)
			}
			stored = append(stored, string(body))
		}
	})
	must(t, store.PutNew(t.Context(), "s3://"+bucket+"/a", []byte("small"), storage.Durable))
	must(t, objects.Write(t.Context(), store, "s3://"+bucket+"/b", []byte("in two parts of sixteen"), storage.Durable))
	if got := strings.Join(stored, "|"); got != "small|in two parts of |sixteen" {
		t.Errorf("stored %s", got)
	}
	_, err := store.Stat(t.Context(), "s3://corpus--xxe9-az1--x-s3/a")
	jobtest.WantError(t, err, "no directory buckets in xx-east-9")
}

func TestObjectThatGoogleWouldUnpackIsReadAsStored(t *testing.T) {
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Goog-Stored-Content-Encoding", "gzip")
		if r.Header.Get("Accept-Encoding") != "gzip" {
			fmt.Fprint(w, "unpacked, whole, and without an ETag")
			return
		}
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Set("Content-Length", "4")
		serveObject(w, r)
	})
	s := subject{T: t, Store: jobtest.Store(t)}
	found, err := s.Stat(t.Context(), object)
	must(t, err)
	if data, err := s.read(found, 1, 2); string(data) != "ex" || found.Size != 4 || found.Version == "" {
		t.Errorf("read %q of %+v: %v", data, found, err)
	}
}

func TestArchivedObjectIsNotBlamedOnCredentials(t *testing.T) {
	mockS3(t, func(w http.ResponseWriter, _ *http.Request) {
		s3Error(w, http.StatusForbidden, "InvalidObjectState", "")
	})
	_, err := objects.Read(t.Context(), jobtest.Store(t), object)
	jobtest.WantError(t, err, "archived", "restore")
	if errors.Is(err, fs.ErrPermission) {
		t.Error(err)
	}
}
