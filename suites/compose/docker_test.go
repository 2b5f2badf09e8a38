package compose

import (
	"crypto/rand"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minwise/minwise/cluster"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

type docker struct {
	t       *testing.T
	project string
}

func (d docker) compose(args ...string) []string {
	return append([]string{"-f", filepath.Join(Root(d.t), "deploy", "compose.yaml"), "-p", d.project}, args...)
}

func (d docker) run(args ...string) string { return Output(d.t, "docker", args...) }

func (d docker) containers(service string) []string {
	return strings.Fields(Output(d.t, "docker-compose", d.compose("ps", "-q", service)...))
}

func (d docker) containerOf(member cluster.Member) string {
	host, _, _ := strings.Cut(member.Name, "-") // a container's host name is the start of its id
	return d.run("inspect", "-f", "{{.Id}}", host)
}

func (d docker) user(id string) string { return d.run("inspect", "-f", "{{.Config.User}}", id) }

func (docker) ready(id string) bool {
	return exec.Command("docker", "exec", id, "/minwise", "health", "--ready").Run() == nil
}

func (d docker) connect(id string) {
	service := d.run("inspect", "-f", `{{index .Config.Labels "com.docker.compose.service"}}`, id)
	d.run("network", "connect", "--alias", service, d.project+"_default", id)
}

func (d docker) disconnect(id string) { d.run("network", "disconnect", d.project+"_default", id) }
func (d docker) pause(id string)      { d.run("pause", id) }
func (d docker) unpause(id string)    { d.run("unpause", id) }
func (d docker) stop(id string)       { d.run("stop", id) }
func (d docker) kill(id string)       { d.run("stop", "--time", "0", id) }
func (d docker) start(id string)      { d.run("start", id) }

func TestInDocker(t *testing.T) {
	d := docker{t, "minwisetest" + strings.ToLower(rand.Text()[:8])}
	var addresses []string
	for _, variable := range []string{"MINWISE_S3_PORT", "MINWISE_PORT_1", "MINWISE_PORT_2", "MINWISE_PORT_3"} {
		addresses = append(addresses, FreeAddress(t))
		_, port, _ := net.SplitHostPort(addresses[len(addresses)-1])
		t.Setenv(variable, port)
	}
	t.Cleanup(func() {
		if t.Failed() {
			log, _ := exec.Command("docker-compose", d.compose("logs", "--no-color", "--tail", "25")...).CombinedOutput()
			t.Logf("%s", log)
		}
		_ = exec.Command("docker-compose", d.compose("down", "--volumes", "--timeout", "1")...).Run()
	})
	Output(t, "docker-compose", d.compose("up", "-d", "--scale", "worker=2")...)
	secret := t.TempDir() + "/cluster.key"
	d.run("cp", d.containers("coordinator-1")[0]+":/secret/cluster.key", secret)
	newStack(t, d, secret, addresses[0], addresses[1:]).runThroughFailures()
}
