package replica

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/minwise/minwise/internal/cluster/wire"
)

// A stream carries Raft on upgraded connections of the API's port.
type stream struct {
	config   Config
	accepted chan net.Conn
	closed   chan struct{}
	once     sync.Once
}

type idAddr string

func (idAddr) Network() string  { return "minwise" }
func (a idAddr) String() string { return string(a) }

func (s *stream) Addr() net.Addr { return idAddr(s.config.Data.ID) }

func (s *stream) Close() error {
	s.once.Do(func() { close(s.closed) })
	return nil
}

func (s *stream) Accept() (net.Conn, error) {
	select {
	case conn := <-s.accepted:
		return conn, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

const upgraded = "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: minwise-raft\r\n\r\n"

func (s *stream) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Another node may have had this address before.
	if r.URL.Query().Get("to") != s.config.Data.ID {
		http.Error(w, "another coordinator has this address now", http.StatusMisdirectedRequest)
		return
	}
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	_, _ = io.WriteString(conn, upgraded) // Raft notices a broken connection
	select {
	case s.accepted <- conn:
	case <-s.closed:
		_ = conn.Close()
	}
}

func (s *stream) Dial(id raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	peer, ok := s.config.Pool.Coordinators()[string(id)]
	if !ok {
		return nil, fmt.Errorf("gossip has not found %s yet", id)
	}
	conn, err := net.DialTimeout("tcp", peer.API, wire.DialTimeout)
	if err != nil {
		return nil, err
	}
	if s.config.Secret != nil {
		conn = tls.Client(conn, s.config.Secret.TLS())
	}
	if err := upgrade(conn, peer.API, string(id)); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// upgrade asks the coordinator at the other end of conn to speak Raft on it.
func upgrade(conn net.Conn, address, id string) error {
	request, err := http.NewRequest(http.MethodGet, "http://"+address+wire.RaftPath+"?to="+url.QueryEscape(id), nil)
	if err != nil {
		return err
	}
	if err := conn.SetDeadline(time.Now().Add(2 * wire.DialTimeout)); err != nil {
		return err
	}
	if err := request.Write(conn); err != nil {
		return err
	}
	// The other end says no more until Raft has spoken, so nothing is left in the buffer.
	response, err := http.ReadResponse(bufio.NewReader(conn), request)
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	if response.StatusCode != http.StatusSwitchingProtocols {
		return fmt.Errorf("%s answered %s", address, response.Status)
	}
	return conn.SetDeadline(time.Time{})
}
