package storage_test

import (
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// mockS3 points the AWS settings, which have no credentials, at a handler.
func mockS3(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	s3test.Isolate(t, server.URL)
	t.Setenv("HOME", t.TempDir())
	return server.URL
}

func s3Error(w http.ResponseWriter, status int, code, message string) {
	http.Error(w, fmt.Sprintf("<Error><Code>%s</Code><Message>%s</Message></Error>", code, message), status)
}

func serveObject(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT")
	s3test.ServeFile(w, r, "text")
}

// onlyFor serves an object to the holder of one access key.
func onlyFor(key string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !strings.Contains(r.Header.Get("Authorization"), "Credential="+key+"/") {
			s3Error(w, http.StatusForbidden, "InvalidAccessKeyId", "")
			return
		}
		serveObject(w, r)
	}
}

func useProfile(t *testing.T, config string) {
	t.Setenv("AWS_CONFIG_FILE", jobtest.Write(t, filepath.Join(t.TempDir(), "config"), "[default]\n"+config+"\n"))
}

func wantText(t *testing.T, store storage.Store) {
	t.Helper()
	if data, err := objects.Read(t.Context(), store, object); string(data) != "text" {
		t.Errorf("read %q: %v", data, err)
	}
}

func TestMissingCredentialsAreNotAnEmptyPrefix(t *testing.T) {
	for name, config := range map[string]string{
		"token file": "web_identity_token_file = /missing/token\nrole_arn = arn:aws:iam::1:role/reader",
		"SSO cache":  "sso_start_url = https://example.invalid\nsso_region = us-east-1\nsso_account_id = 1\nsso_role_name = reader",
		"program":    "credential_process = /missing/program",
		"CA bundle":  "ca_bundle = /missing/roots.pem",
	} {
		t.Run(name, func(t *testing.T) {
			mockS3(t, func(http.ResponseWriter, *http.Request) { t.Error("a request was made without credentials") })
			useProfile(t, config)
			_, err := minwise.Run(t.Context(), job.Spec{Inputs: []string{s3test.Bucket + "/crawl"}, Out: t.TempDir(), Incremental: true})
			if errors.Is(err, job.ErrNothingNew) || errors.Is(err, fs.ErrNotExist) {
				t.Errorf("taken for an empty prefix: %v", err)
			}
			jobtest.WantError(t, err, "AWS")
		})
	}
}

func stsAnswer(w http.ResponseWriter, action, key string) {
	fmt.Fprintf(w, `<%[1]sResponse><%[1]sResult><Credentials><AccessKeyId>%s</AccessKeyId><SecretAccessKey>s</SecretAccessKey>
		<SessionToken>t</SessionToken><Expiration>%s</Expiration></Credentials></%[1]sResult></%[1]sResponse>`,
		action, key, time.Now().Add(time.Hour).UTC().Format(time.RFC3339))
}

func TestPassingFaultsOfSTSAreRetried(t *testing.T) {
	var calls atomic.Int32
	faults := []struct {
		status int
		code   string
	}{{503, "ServiceUnavailable"}, {400, "Throttling"}, {400, "IDPCommunicationError"}, {}, {403, "AccessDenied"}}
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			onlyFor("role")(w, r)
			return
		}
		fault := faults[calls.Add(1)-1]
		if fault.status != 0 {
			http.Error(w, "<ErrorResponse><Error><Code>"+fault.code+"</Code></Error></ErrorResponse>", fault.status)
		} else {
			stsAnswer(w, "AssumeRoleWithWebIdentity", "role")
		}
	})
	t.Setenv("AWS_WEB_IDENTITY_TOKEN_FILE", jobtest.Write(t, filepath.Join(t.TempDir(), "token"), "token"))
	t.Setenv("AWS_ROLE_ARN", "arn:aws:iam::1:role/reader")
	wantText(t, jobtest.Store(t))
	_, err := objects.Read(t.Context(), jobtest.Store(t), object)
	jobtest.WantError(t, err, "AccessDenied")
}

func TestProfileAssumesARole(t *testing.T) {
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("Action") == "AssumeRole" && strings.Contains(r.Header.Get("Authorization"), "Credential=user/") {
			stsAnswer(w, "AssumeRole", "role")
			return
		}
		onlyFor("role")(w, r)
	})
	useProfile(t, "role_arn = arn:aws:iam::1:role/reader\nsource_profile = user\n[profile user]\naws_access_key_id = user\naws_secret_access_key = s")
	wantText(t, jobtest.Store(t))
}

func TestMachineRoleStaysBehindItsOption(t *testing.T) {
	for name, c := range map[string]struct{ config, want string }{
		"container":       {"", "no credentials"},
		"role of machine": {"role_arn = arn:aws:iam::1:role/reader\ncredential_source = Ec2InstanceMetadata", "starts from this machine's role"},
		"automatic mode":  {"defaults_mode = auto", "no credentials"},
	} {
		t.Run(name, func(t *testing.T) {
			address := mockS3(t, func(w http.ResponseWriter, r *http.Request) {
				if !strings.HasPrefix(r.URL.Path, "/corpus/") {
					t.Errorf("%s was asked for", r.URL.Path)
				}
				s3Error(w, http.StatusForbidden, "AccessDenied", "")
			})
			if name == "container" {
				t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", address+"/credentials")
			}
			useProfile(t, c.config)
			_, err := objects.Read(t.Context(), jobtest.Store(t), object)
			jobtest.WantError(t, err, c.want, "--instance-role")
		})
	}
}

// credentialProgram writes a script that logs its runs, and prints the number of this one as its key.
func credentialProgram(t *testing.T) (program, log string) {
	program = jobtest.Write(t, filepath.Join(t.TempDir(), "my keys"),
		"#!/bin/sh\necho >> \"$0.log\"\nprintf '{\"Version\":1,\"AccessKeyId\":\"key%d\",\"SecretAccessKey\":\"hunter2\"%s}' $(wc -l < \"$0.log\") \"$1\"\n")
	must(t, os.Chmod(program, 0o700))
	return program, program + ".log"
}

func TestCredentialProcessRunsOnce(t *testing.T) {
	mockS3(t, onlyFor("key1"))
	program, log := credentialProgram(t)
	useProfile(t, `credential_process = "`+program+`" ""`)
	store := jobtest.Store(t)
	for range 5 {
		wantText(t, store)
	}
	if runs, _ := os.ReadFile(log); len(runs) != 1 {
		t.Errorf("it ran %d times", len(runs))
	}

	must(t, os.Remove(log))
	useProfile(t, `credential_process = "`+program+`"`)
	wantText(t, jobtest.Store(t))

	plain := filepath.Join(filepath.Dir(program), "keys")
	must(t, os.Rename(program, plain))
	useProfile(t, "credential_process = "+plain)
	wantText(t, jobtest.Store(t))

	useProfile(t, "credential_process = "+plain+" broken")
	_, err := objects.Read(t.Context(), jobtest.Store(t), object)
	jobtest.WantError(t, err, "valid JSON")
	if strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the secret is shown: %v", err)
	}
}

func TestExpiredKeysAreRenewedOrNamed(t *testing.T) {
	mockS3(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.Header.Get("Authorization"), "Credential=key1/") {
			s3Error(w, http.StatusBadRequest, "ExpiredToken", "The provided token has expired.")
			return
		}
		serveObject(w, r)
	})
	program, _ := credentialProgram(t)
	useProfile(t, `credential_process = "`+program+`" ""`)
	wantText(t, jobtest.Store(t))

	useProfile(t, "aws_access_key_id = key1\naws_secret_access_key = s")
	_, err := jobtest.Store(t).Stat(t.Context(), object)
	jobtest.WantError(t, err, "credentials have expired")
}

func TestServicesSectionAndCABundle(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(serveObject))
	defer server.Close()
	// Should the section be ignored, the profile's own endpoint keeps requests on loopback.
	other := mockS3(t, func(w http.ResponseWriter, _ *http.Request) { s3Error(w, http.StatusForbidden, "WrongServer", "") })
	t.Setenv("AWS_ENDPOINT_URL", "")
	useProfile(t, "endpoint_url = "+other+"\nservices = mine\n[services mine]\ns3 =\n  endpoint_url = "+server.URL)
	_, err := objects.Read(t.Context(), jobtest.Store(t), object)
	jobtest.WantError(t, err, "certificate")

	roots := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	t.Setenv("AWS_CA_BUNDLE", jobtest.Write(t, filepath.Join(t.TempDir(), "roots.pem"), roots))
	wantText(t, jobtest.Store(t))
}
