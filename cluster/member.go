package cluster

// The addresses that a coordinator has unless told otherwise.
const (
	DefaultAPI    = "127.0.0.1:7420"
	DefaultGossip = "127.0.0.1:7421"
)

// Config says how a coordinator or worker joins its cluster.
type Config struct {
	// Gossip is the HOST:PORT to bind, for both TCP and UDP.
	Gossip string
	// Advertise is the host by which others reach this process, if it is not that of
	// Gossip. Bound to all interfaces, the default is the machine's private address.
	Advertise string
	// Join lists the gossip addresses of some members. They are tried again whenever
	// they are missing, and a name may stand for several addresses.
	Join []string
	// Secret secures all traffic. Without it, every address must be on loopback.
	Secret *Credential
}

// A Member is a coordinator or a worker, as the leader sees it.
type Member struct {
	// Name is lasting for a coordinator, and new for each process of a worker.
	Name string `json:"name"`
	// Kind is "coordinator" or "worker".
	Kind   string `json:"kind"`
	Alive  bool   `json:"alive"`
	Gossip string `json:"gossip,omitempty"`

	// API, Leader and Voter describe a coordinator.
	API    string `json:"api,omitempty"`
	Leader bool   `json:"leader,omitempty"`
	Voter  bool   `json:"voter,omitempty"`

	// Slots is how many tasks a worker can run at once, and Running how many it does.
	Slots   int `json:"slots,omitempty"`
	Running int `json:"running,omitempty"`
}

// The values of [Member.Kind].
const (
	Coordinator = "coordinator"
	Worker      = "worker"
)
