package kubernetes

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/suites/internal/sandbox"
)

// The sandbox has no other server, so the ports are fixed.
const (
	apiHost, apiPort = "127.0.0.1", "6443"
	apiServer        = "https://" + apiHost + ":" + apiPort
	adminToken       = "admin-of-the-test"
	namespace        = "crawl"
)

// A controlPlane is the real etcd, API server and controllers. It has no node.
type controlPlane struct {
	t *testing.T
	// authority is the API server's certificate.
	authority []byte
	client    http.Client
}

func startControlPlane(t *testing.T) *controlPlane {
	c, dir := &controlPlane{t: t}, t.TempDir()
	start := func(tool, args string) {
		Start(t, exec.Command(sandbox.Tool(t, tool), strings.Fields(strings.ReplaceAll(args, "DIR", dir))...))
	}
	Output(t, "openssl", "genrsa", "-out", dir+"/accounts.key", "2048")
	Write(t, dir+"/tokens.csv", adminToken+",admin,admin,system:masters\n")
	start("etcd", "--data-dir DIR/etcd --listen-client-urls http://127.0.0.1:2379 --advertise-client-urls http://127.0.0.1:2379 --listen-peer-urls http://127.0.0.1:2380")
	start("kube-apiserver", "--etcd-servers http://127.0.0.1:2379 --bind-address "+apiHost+" --advertise-address "+apiHost+" --secure-port "+apiPort+`
		--endpoint-reconciler-type none --cert-dir DIR --token-auth-file DIR/tokens.csv --authorization-mode RBAC --service-cluster-ip-range 10.0.0.0/24
		--service-account-key-file DIR/accounts.key --service-account-signing-key-file DIR/accounts.key --service-account-issuer `+apiServer)
	Await(t, "the API server", func() bool {
		c.authority, _ = os.ReadFile(dir + "/apiserver.crt")
		trusted := x509.NewCertPool()
		trusted.AppendCertsFromPEM(c.authority)
		c.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}
		return c.request(http.MethodGet, "/readyz", nil, nil) == nil
	})

	t.Setenv("KUBECONFIG", Write(t, dir+"/config", fmt.Sprintf(`{apiVersion: v1, kind: Config, current-context: test,
  clusters: [{name: test, cluster: {server: %q, certificate-authority: apiserver.crt}}], users: [{name: test, user: {token: %s}}],
  contexts: [{name: test, context: {cluster: test, user: test, namespace: %s}}]}`, apiServer, adminToken, namespace)))
	t.Setenv("KUBECACHEDIR", dir+"/cache")
	start("kube-controller-manager", `--kubeconfig DIR/config --leader-elect=false --secure-port 0
		--controllers job,serviceaccount,garbagecollector,statefulset,deployment,replicaset`)
	c.kubectl("create", "namespace", namespace)
	c.kubectl("label", "namespace", namespace, "pod-security.kubernetes.io/enforce=restricted", "pod-security.kubernetes.io/warn=restricted")
	return c
}

// command returns a kubectl that fails on any warning, as of a deprecated field or a pod that is not confined.
func (c *controlPlane) command(args ...string) *exec.Cmd {
	return exec.Command(sandbox.Tool(c.t, "kubectl"), append(args, "--warnings-as-errors")...)
}

func (c *controlPlane) kubectl(args ...string) string {
	c.t.Helper()
	return strings.TrimSpace(Start(c.t, c.command(args...)).Succeed(c.t))
}

// request is quicker than kubectl. Its body and answer may be nil, and a PATCH is a merge.
func (c *controlPlane) request(method, path string, body, answer any) error {
	data, err := json.Marshal(body)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(c.t.Context(), method, apiServer+path, bytes.NewReader(data))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+adminToken)
	request.Header.Set("Content-Type", "application/merge-patch+json")
	response, err := c.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	data, err = io.ReadAll(response.Body)
	switch {
	case err == nil && response.StatusCode != http.StatusOK:
		return fmt.Errorf("%s %s: %s", method, path, data)
	case err == nil && answer != nil:
		return json.Unmarshal(data, answer)
	}
	return err
}

// list fills answer with the namespace's objects of a kind, such as pods.
func (c *controlPlane) list(group, kind string, answer any) {
	c.t.Helper()
	Must(c.t, c.request(http.MethodGet, group+"/namespaces/"+namespace+"/"+kind, nil, answer))
}
