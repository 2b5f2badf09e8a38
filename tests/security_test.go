package tests

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/wire"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// ask returns the status and body of a response, or 0 and the error.
func ask(t *testing.T, transport http.RoundTripper, request, body string, header ...string) (int, string) {
	method, url, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	Must(t, err)
	if len(header) == 2 {
		r.Header.Set(header[0], header[1])
		if header[0] == "Host" {
			r.Host = header[1]
		}
	}
	response, err := transport.RoundTrip(r)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func load(t *testing.T, path string) *cluster.Credential {
	credential, err := cluster.Load(path)
	Must(t, err)
	return credential
}

// routesByRole lists a request for every route, under the weakest role that may make it.
var routesByRole = map[cluster.Role][]string{
	cluster.Viewer: {"GET /", "GET /healthz", "GET /readyz", "GET /metrics", "GET /v1/jobs", "GET /v1/jobs/x", "GET /v1/jobs/x/summary", "GET /v1/members", "GET /v1/schedules", "GET /v1/schedules/x"},
	cluster.Client: {
		"POST /v1/jobs", "POST /v1/jobs/x/cancel", "POST /v1/jobs/x/retry", "POST /v1/schedules", "POST /v1/schedules/x/pause",
		"POST /v1/schedules/x/resume", "POST /v1/schedules/x/trigger", "DELETE /v1/schedules/x",
	},
	cluster.Node: {"DELETE /v1/members/x", "POST " + wire.SyncPath, "GET " + wire.RaftPath, "GET " + wire.NodePath, "POST " + wire.RetirePath},
}

func TestAWrongOrMissingSecretGetsNothing(t *testing.T) {
	t.Parallel()
	c, dir := StartCluster(t, 1, os.TempDir()), t.TempDir()
	node, workerGossip := c.Coordinators[0], FreeAddress(t)
	c.AddWorker("--gossip", workerGossip)
	Minwise(t, "keygen", dir+"/wrong").Succeed(t)
	Minwise(t, "keygen", dir+"/expired", "--role", "client", "--secret", c.Secret, "--valid-for", "1ns").Succeed(t)

	// These trust the server, so that it is the server that refuses.
	presenting := func(certificates ...tls.Certificate) http.RoundTripper {
		config := load(t, c.Secret).TLS()
		config.Certificates = certificates
		return &http.Transport{TLSClientConfig: config}
	}
	for _, routes := range routesByRole {
		for _, route := range routes {
			for _, transport := range []http.RoundTripper{presenting(), presenting(load(t, dir+"/wrong").TLS().Certificates...), presenting(load(t, dir+"/expired").TLS().Certificates...)} {
				if status, body := ask(t, transport, strings.Replace(route, " ", " https://"+node.API, 1), ""); status != 0 {
					t.Errorf("%s: %d %s", route, status, body)
				}
			}
			if status, body := ask(t, new(http.Transport), strings.Replace(route, " ", " http://"+node.API, 1), ""); status != 0 && !strings.Contains(body, "HTTPS server") {
				t.Errorf("%s in plain HTTP: %d %s", route, status, body)
			}
		}
	}
	Minwise(t, "status", "--server", node.API).Fail(t, 1, "--secret")
	Minwise(t, "status", "--server", node.API, "--secret", dir+"/wrong").Fail(t, 1, "another secret")

	Await(t, "the worker", func() bool { members, _ := c.Client().Members(t.Context()); return len(members) == 2 })
	for key, welcome := range map[string]bool{"": false, string(load(t, dir+"/wrong").GossipKey()): false, string(load(t, c.Secret).GossipKey()): true} {
		config := memberlist.DefaultLocalConfig()
		config.Name, config.BindAddr, config.BindPort, config.SecretKey, config.LogOutput = fmt.Sprint("guest", len(key), welcome), "127.0.0.1", 0, []byte(key), io.Discard
		guest, err := memberlist.Create(config)
		Must(t, err)
		for _, address := range []string{node.Gossip, workerGossip} {
			_, joinErr := guest.Join([]string{address})
			_, pingErr := guest.Ping("", udpAddress(address))
			if (joinErr == nil) != welcome || !welcome && (pingErr == nil || guest.NumMembers() != 1) {
				t.Errorf("%s with a key of %d bytes: join: %v; ping: %v", address, len(key), joinErr, pingErr)
			}
		}
		Must(t, guest.Shutdown())
	}
	stranger := Minwise(t, "worker", "--join", node.Gossip, "--secret", dir+"/wrong", "--allow", dir)
	Await(t, "the stranger's warning", func() bool { return strings.Contains(stranger.Log(), "--secret is the same") })
	if members, err := c.Client().Members(t.Context()); err != nil || len(members) != 2 {
		t.Errorf("members are %+v: %v", members, err)
	}
}

type udpAddress string

func (udpAddress) Network() string  { return "udp" }
func (a udpAddress) String() string { return string(a) }

func TestEachRoleMayDoItsPartAndNoMore(t *testing.T) {
	t.Parallel()
	c, dir := StartCluster(t, 3, os.TempDir()), t.TempDir()
	// A follower passes requests on under its own certificate, so it must check first.
	leader := c.Leader()
	follower := c.Coordinators[slices.IndexFunc(c.Coordinators, func(n *Node) bool { return n != leader })]
	for _, role := range []cluster.Role{cluster.Viewer, cluster.Client} {
		path := dir + "/" + role.String()
		Minwise(t, "keygen", path, "--role", role.String(), "--secret", c.Secret).Succeed(t)
		for needed, routes := range routesByRole {
			for _, route := range routes {
				status, body := ask(t, wire.NewConn(load(t, path)), strings.Replace(route, " ", " https://"+follower.API, 1), "{}")
				if status == 0 || (status == http.StatusForbidden) != (role < needed) {
					t.Errorf("%s as a %s: %d %s", route, role, status, body)
				}
			}
		}
		Minwise(t, "worker", "--secret", path, "--join", leader.Gossip).Fail(t, 1, "cannot join")
		Minwise(t, "keygen", dir+"/more", "--role", "client", "--secret", path).Fail(t, 1, "only the cluster's secret")
	}
	Minwise(t, "keygen", c.Secret).Fail(t, 1, "exists")
	if info, err := os.Stat(c.Secret); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the secret's mode is %v: %v", info.Mode(), err)
	}
	_, metrics := ask(t, wire.NewConn(load(t, dir+"/viewer")), "GET https://"+follower.API+"/metrics", "")
	wantText(t, metrics, "minwise_leader 0", `minwise_members{kind="coordinator"} 3`, `minwise_refused_requests_total{reason="forbidden"}`)

	page := Minwise(t, "page", "--secret", dir+"/viewer", "--server", follower.API)
	Await(t, "the page's address", func() bool { return strings.Contains(page.Printed(), "Ctrl-C") })
	link := strings.Fields(page.Printed())[1]
	_, body := ask(t, new(http.Transport), "GET "+link, "")
	wantText(t, body, "The leader is")
	for _, other := range []string{link[:strings.LastIndex(link, "/")+1], link + "/../v1/jobs"} {
		if status, _ := ask(t, new(http.Transport), "GET "+other, ""); status == http.StatusOK {
			t.Errorf("%s is served", other)
		}
	}
}

func TestWithoutASecretOnlyLoopbackIsServed(t *testing.T) {
	t.Parallel()
	for _, args := range []string{"coordinator --dev --listen 0.0.0.0:7420", "coordinator --dev --gossip :7421", "worker --gossip 0.0.0.0:7421"} {
		Minwise(t, strings.Fields(args)...).Fail(t, 2, "needs --secret")
	}
	address := FreeAddress(t)
	Minwise(t, "coordinator", "--data", t.TempDir(), "--listen", address, "--gossip", FreeAddress(t))
	Await(t, "the coordinator", func() bool { return Minwise(t, "health", "--ready", "--server", address).Exit() == 0 })
	for _, header := range [][]string{{"Host", "rebound.example"}, {"Sec-Fetch-Site", "cross-site"}} {
		if status, body := ask(t, new(http.Transport), "POST http://"+address+"/v1/jobs", "{}", header...); status != http.StatusForbidden {
			t.Errorf("%v: %d %s", header, status, body)
		}
	}
	Minwise(t, "submit", t.TempDir(), "--out", t.TempDir(), "--server", address).Fail(t, 1, "without --allow")
}

func TestJobsStayWithinAllow(t *testing.T) {
	t.Parallel()
	allowed, private := Folder(t, Corpus(1, 20), 1), Folder(t, Corpus(2, 20), 1)
	Must(t, os.Mkdir(allowed+"/sub", 0o777))
	Must(t, os.Symlink(private, allowed+"/sub/door"))
	c, fine := StartCluster(t, 1, allowed), allowed+"/0000.jsonl"
	before := snapshot(t, private)
	for _, args := range [][]string{
		{private}, {allowed + "/sub"}, {allowed + "/sub/door/0000.jsonl"}, {allowed + "/s*/*/*.jsonl"}, {"s3://corpus/x"},
		{fine, "--out", allowed + "/sub/door/out"}, {fine, "--work", private}, {fine, "--against", private},
		{fine, "--kind", "decontaminate", "--benchmark", private},
	} {
		c.Command(append([]string{"submit", "--out", allowed + "/out"}, args...)...).Fail(t, 1, "outside the allowed")
	}
	conn, jobs := wire.NewConn(load(t, c.Secret)), "POST https://"+c.Coordinators[0].API+"/v1/jobs"
	for body, want := range map[string]int{
		fmt.Sprintf(`{"inputs":[%q],"out":%q}`, allowed+"/../"+private[len(allowed)-3:], allowed+"/out"):                        http.StatusForbidden,
		fmt.Sprintf(`{"kind":"decontaminate","inputs":[%q],"out":%q,"benchmarks":[{"path":"relative"}]}`, fine, allowed+"/out"): http.StatusBadRequest,
		`{"inputs":["relative"],"out":"/x"}`: http.StatusBadRequest, `{"treshold":1}`: http.StatusBadRequest,
		`{"out":"` + strings.Repeat("x", 300<<10): http.StatusRequestEntityTooLarge,
	} {
		if status, answer := ask(t, conn, jobs, body); status != want {
			t.Errorf("%.80s: %d %s", body, status, answer)
		}
	}

	// A link that appears after planning meets the worker's own check.
	api := c.Client()
	id := submit(t, api, job.Spec{Inputs: []string{fine}, Out: allowed + "/out"})
	Must(t, os.Symlink(private, allowed+"/out/documents"))
	c.AddWorker()
	Await(t, "the worker's refusal", func() bool {
		status, _ := api.Job(t.Context(), id)
		return len(status.Failures) > 0 && strings.Contains(status.Failures[0].Error, "outside the allowed")
	})
	if after := snapshot(t, private); len(after) != len(before) {
		t.Errorf("outside there is now %v", after)
	}

	for start := time.Now(); ; {
		if status, answer := ask(t, conn, jobs, "{}"); status == http.StatusTooManyRequests {
			wantText(t, answer, "requests a second")
			break
		} else if time.Since(start) > time.Minute {
			t.Fatal("no request was refused for its rate")
		}
	}
}
