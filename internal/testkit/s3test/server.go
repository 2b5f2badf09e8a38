// Package s3test runs remote stores on loopback: a real S3 server, a stand-in for the Hugging
// Face Hub, and a proxy that makes them fail.
package s3test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/storage"
)

// The server's credentials, and its one bucket.
const (
	AccessKey = "test-access-key"
	SecretKey = "test-secret-key-never-logged"
	Bucket    = "s3://corpus"
)

// A Server is a versitygw process.
type Server struct {
	URL string
	// Dir holds a folder for each bucket.
	Dir string
}

// Binary returns the versitygw that make installs.
func Binary(t testing.TB) string {
	t.Helper()
	return jobtest.Need(t, filepath.Join(jobtest.Root(t), ".tools", "versitygw"), "make test installs it")
}

// Start runs a server, and points this process's AWS settings at it alone.
func Start(t testing.TB) *Server {
	t.Helper()
	address := jobtest.FreeAddress(t)
	s := &Server{URL: "http://" + address, Dir: t.TempDir()}
	jobtest.Must(t, os.Mkdir(filepath.Join(s.Dir, "corpus"), 0o777))
	jobtest.Start(t, exec.Command(Binary(t), "--port", address, "--access", AccessKey, "--secret", SecretKey, "--health", "/health", "--quiet", "posix", s.Dir))
	jobtest.Await(t, "the S3 server", func() bool {
		response, err := http.Get(s.URL + "/health")
		return err == nil && response.Body.Close() == nil
	})
	Isolate(t, s.URL)
	t.Setenv("AWS_ACCESS_KEY_ID", AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", SecretKey)
	return s
}

// Isolate clears the AWS settings but for an endpoint, so that nothing can reach a
// real account.
func Isolate(t testing.TB, endpoint string) {
	t.Helper()
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", os.DevNull)
	t.Setenv("AWS_ENDPOINT_URL", endpoint)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", endpoint)
	for _, service := range []string{"SSO", "SSO_OIDC", "SIGNIN"} {
		t.Setenv("AWS_ENDPOINT_URL_"+service, endpoint)
	}
}

// Upload copies a local folder's files to a prefix, which it returns.
func Upload(t testing.TB, folder, prefix string) string {
	t.Helper()
	store := jobtest.Store(t)
	for object, err := range store.List(t.Context(), folder) {
		jobtest.Must(t, err)
		data, err := os.ReadFile(object.Name)
		jobtest.Must(t, err)
		jobtest.Must(t, objects.Write(t.Context(), store, prefix+strings.TrimPrefix(object.Name, folder), data, storage.Durable))
	}
	return prefix
}
