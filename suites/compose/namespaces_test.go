package compose

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/minwise/minwise/cluster"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/suites/internal/sandbox"
)

// A service is what the Compose file says of one.
type service struct {
	Image, Command string
	Environment    map[string]string
	Volumes, Ports []string
	Healthcheck    struct{ Test []string }
}

// withDefault matches a variable of the Compose file, such as ${PORT:-7420}.
var withDefault = regexp.MustCompile(`\$\{\w+:-([^}]*)\}`)

func readServices(t *testing.T) map[string]service {
	text, err := os.ReadFile(filepath.Join(Root(t), "deploy", "compose.yaml"))
	Must(t, err)
	var file struct{ Services map[string]service }
	Must(t, yaml.Unmarshal(withDefault.ReplaceAll(text, []byte("$1")), &file))
	return file.Services
}

// A host is a container with a network namespace of its own, linked to the test's bridge.
type host struct {
	*sandbox.Container
	service    service
	link, addr string
	process    *Process
}

// namespaces does what Compose does with the shipped file and images.
type namespaces struct {
	t        *testing.T
	services map[string]service
	images   map[string]*sandbox.Image
	volumes  map[string]string
	// hosts is by id, and ids by service.
	hosts map[string]*host
	ids   map[string][]string
}

const bridge = "bridge0"

func (n *namespaces) ip(args string) { Output(n.t, "ip", strings.Fields(args)...) }

// create makes a container of a service, and returns its id.
func (n *namespaces) create(name string) string {
	s, number := n.services[name], len(n.hosts)+2
	image := n.images[s.Image]
	mounts := []sandbox.Mount{{Folder: n.t.TempDir(), Path: "/tmp"}}
	Must(n.t, os.Chmod(mounts[0].Folder, 0o777))
	for _, volume := range s.Volumes {
		parts := strings.Split(volume, ":")
		if n.volumes[parts[0]] == "" {
			n.volumes[parts[0]] = image.NewVolume(n.t, parts[1])
		}
		mounts = append(mounts, sandbox.Mount{Folder: n.volumes[parts[0]], Path: parts[1], ReadOnly: slices.Contains(parts, "ro")})
	}
	id := fmt.Sprint(name, ".", number)
	h := &host{Container: image.NewContainer(n.t, mounts...), service: s, link: fmt.Sprint("veth", number), addr: fmt.Sprint("10.99.0.", number)}
	h.Network = id
	for variable, value := range s.Environment {
		h.Env = append(h.Env, variable+"="+value)
	}
	n.ip("netns add " + id)
	n.ip(fmt.Sprintf("link add name %s type veth peer name eth0 netns %s", h.link, id))
	n.ip(fmt.Sprintf("link set dev %s master %s up", h.link, bridge))
	n.ip(fmt.Sprintf("-n %s address add %s/24 dev eth0", id, h.addr))
	n.ip(fmt.Sprintf("-n %s link set dev eth0 up", id))
	n.ip(fmt.Sprintf("-n %s link set dev lo up", id))
	n.hosts[id], n.ids[name] = h, append(n.ids[name], id)
	return id
}

// published returns the address of the port that a service publishes.
func (n *namespaces) published(service string) string {
	h := n.hosts[n.ids[service][0]]
	port := h.service.Ports[0]
	return net.JoinHostPort(h.addr, port[strings.LastIndexByte(port, ':')+1:])
}

func (n *namespaces) containers(service string) []string { return n.ids[service] }

func (n *namespaces) containerOf(member cluster.Member) string {
	for id, h := range n.hosts {
		if strings.HasPrefix(member.Gossip, h.addr+":") {
			return id
		}
	}
	n.t.Fatalf("%+v has the address of no container", member)
	return ""
}

// user returns that of the running process.
func (n *namespaces) user(id string) string {
	return Output(n.t, "stat", "--format=%u:%g", fmt.Sprint("/proc/", n.hosts[id].process.Process.Pid))
}

func (n *namespaces) ready(id string) bool {
	h := n.hosts[id]
	return h.Command(h.service.Healthcheck.Test[1:]...).Run() == nil
}

func (n *namespaces) start(id string) {
	h := n.hosts[id]
	h.process = Start(n.t, h.Command(slices.Concat(n.images[h.service.Image].Entrypoint, strings.Fields(h.service.Command))...))
}

func (n *namespaces) stop(id string) {
	n.hosts[id].process.Signal(n.t, syscall.SIGTERM)
	n.hosts[id].process.Succeed(n.t)
}

func (n *namespaces) disconnect(id string) { n.ip("link set nomaster dev " + n.hosts[id].link) }
func (n *namespaces) connect(id string) {
	n.ip("link set master " + bridge + " dev " + n.hosts[id].link)
}
func (n *namespaces) pause(id string)   { n.hosts[id].process.Signal(n.t, syscall.SIGSTOP) }
func (n *namespaces) unpause(id string) { n.hosts[id].process.Signal(n.t, syscall.SIGCONT) }
func (n *namespaces) kill(id string)    { n.hosts[id].process.Kill() }

func TestInNamespaces(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	n := &namespaces{
		t: t, services: readServices(t), volumes: map[string]string{}, hosts: map[string]*host{}, ids: map[string][]string{},
		images: map[string]*sandbox.Image{"minwise": sandbox.Build(t, "Dockerfile", "image"), "minwise-s3": sandbox.Build(t, "s3.Dockerfile", "s3")},
	}
	n.ip("link add name " + bridge + " address 02:00:00:00:00:01 type bridge")
	n.ip("address add 10.99.0.1/24 dev " + bridge)
	n.ip("link set up dev " + bridge)

	keygen := n.create("keygen")
	n.start(keygen)
	n.hosts[keygen].process.Succeed(t)
	var ids, apiAddresses []string
	names := "127.0.0.1 localhost\n"
	for _, service := range slices.Concat([]string{"s3", "worker", "worker"}, coordinatorServices) {
		id := n.create(service)
		ids, names = append(ids, id), names+n.hosts[id].addr+" "+service+"\n"
	}
	Write(t, n.images["minwise"].Root+"/etc/hosts", names)
	for _, id := range ids {
		n.start(id)
	}
	for _, service := range coordinatorServices {
		apiAddresses = append(apiAddresses, n.published(service))
	}
	newStack(t, n, n.volumes["secret"]+"/cluster.key", n.published("s3"), apiAddresses).runThroughFailures()
}
