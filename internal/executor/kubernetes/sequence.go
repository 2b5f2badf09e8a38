package kubernetes

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// accountFolder is where Kubernetes gives a pod its identity.
const accountFolder = "/var/run/secrets/kubernetes.io/serviceaccount"

// A sequencer makes two kinds of request, which is too few to be worth client-go.
type sequencer struct {
	client http.Client
	jobs   string // their URL
	log    *slog.Logger
}

// Sequence runs in a pod, and resumes suspended Jobs one after another, each when the one
// before has completed. It can be started again at any point.
func Sequence(ctx context.Context, names []string, log *slog.Logger) error {
	host := os.Getenv("KUBERNETES_SERVICE_HOST")
	authority, err := os.ReadFile(filepath.Join(accountFolder, "ca.crt"))
	namespace, namespaceErr := os.ReadFile(filepath.Join(accountFolder, "namespace"))
	trusted := x509.NewCertPool()
	if host == "" || cmp.Or(err, namespaceErr) != nil || !trusted.AppendCertsFromPEM(authority) {
		return errors.New("sequence runs only in a pod with a service account: see minwise plan --emit kubernetes")
	}
	s := &sequencer{
		client: http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}}, log: log,
		jobs: "https://" + net.JoinHostPort(host, os.Getenv("KUBERNETES_SERVICE_PORT")) + "/apis/batch/v1/namespaces/" + strings.TrimSpace(string(namespace)) + "/jobs/",
	}
	for _, name := range names {
		if err := s.complete(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

type jobObject struct {
	Spec   struct{ Suspend bool }
	Status struct {
		Conditions []struct{ Type, Status, Message string }
	}
}

// patience covers an API server's restart, and a Role that was applied a moment later.
const patience = 5 * time.Minute

func (s *sequencer) complete(ctx context.Context, name string) error {
	s.log.Info("starting", "job", name)
	for answered, pause := time.Now(), 100*time.Millisecond; ; pause = min(2*pause, 3*time.Second) {
		j, err := s.request(ctx, http.MethodGet, name, "")
		if err == nil && j.Spec.Suspend {
			j, err = s.request(ctx, http.MethodPatch, name, `{"spec":{"suspend":false}}`)
		}
		if err == nil {
			answered = time.Now()
		} else {
			s.log.Warn("the API server does not answer", "error", err)
			if time.Since(answered) > patience {
				return err
			}
		}
		for _, c := range j.Status.Conditions {
			if c.Status == "True" && c.Type == "Complete" {
				return nil
			}
			if c.Status == "True" && c.Type == "Failed" {
				return fmt.Errorf("%s failed (%s): kubectl logs job/%s tells why", name, c.Message, name)
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *sequencer) request(ctx context.Context, method, name, patch string) (j jobObject, err error) {
	// The token is renewed in place.
	token, err := os.ReadFile(filepath.Join(accountFolder, "token"))
	if err != nil {
		return j, err
	}
	request, err := http.NewRequestWithContext(ctx, method, s.jobs+url.PathEscape(name), strings.NewReader(patch))
	if err != nil {
		return j, err
	}
	request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(string(token)))
	request.Header.Set("Content-Type", "application/merge-patch+json")
	response, err := s.client.Do(request)
	if err != nil {
		return j, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		body, _ := io.ReadAll(io.LimitReader(response.Body, 500))
		return j, fmt.Errorf("%s %s: %s: %s", method, name, response.Status, body)
	}
	err = json.NewDecoder(response.Body).Decode(&j)
	return j, err
}
