package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/gossip"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/display"
)

func (a *app) membersCommand() *cobra.Command {
	command := a.clientCommand(&cobra.Command{Use: "members", Short: "List a cluster's coordinators and workers", Args: exactly()},
		func(ctx context.Context, c *client.Client, _ []string) error {
			members, err := c.Members(ctx)
			if err != nil {
				return err
			}
			var rows [][]string
			for _, m := range members {
				rows = append(rows, []string{m.Name, m.Kind, describeMember(m), m.Gossip, m.API})
			}
			return a.print(map[string]any{"members": members}, func(w io.Writer) { display.Table(w, "NAME\tKIND\tSTATE\tGOSSIP\tAPI", rows) })
		})
	command.AddCommand(a.clientCommand(&cobra.Command{Use: "remove NAME", Short: "Take a coordinator out of the cluster for good", Args: exactly("NAME")},
		func(ctx context.Context, c *client.Client, args []string) error {
			if err := c.RemoveMember(ctx, args[0]); err != nil {
				return err
			}
			return a.printLine(map[string]string{"removed": args[0]}, "Removed %s. Delete its --data before it is started again.", args[0])
		}))
	return command
}

func describeMember(m cluster.Member) string {
	switch {
	case m.Kind == cluster.Worker:
		return fmt.Sprintf("running %d of %d", m.Running, m.Slots)
	case m.Leader:
		return "leader"
	case !m.Alive:
		return "down"
	case m.Voter:
		return "follower"
	}
	return "catching up"
}

func (a *app) healthCommand() *cobra.Command {
	var ready bool
	command := &cobra.Command{Use: "health", Short: "Ask one coordinator whether it is up, for probes", Args: exactly()}
	command.Flags().BoolVar(&ready, "ready", false, "also fail unless it knows of a leader")
	a.addClientFlags(command.Flags())
	command.RunE = func(command *cobra.Command, _ []string) error {
		credential, err := a.secret()
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(command.Context(), 5*time.Second)
		defer cancel()
		var answer map[string]string
		call := wire.Call{Method: http.MethodGet, Path: map[bool]string{false: "/healthz", true: "/readyz"}[ready], Out: &answer}
		if _, err := wire.NewConn(credential).Do(ctx, a.servers()[0], call); err != nil {
			return err
		}
		return a.printLine(answer, "%s", answer["status"])
	}
	return command
}

func (a *app) pageCommand() *cobra.Command {
	var listen string
	command := &cobra.Command{
		Use:   "page",
		Short: "Show a cluster's page in this machine's browser",
		Long: `Show a cluster's page in this machine's browser. This serves the page on loopback under an
address that only you know, and presents your credential to the coordinators for it.`,
		Args: exactly(),
	}
	command.Flags().StringVar(&listen, "listen", "127.0.0.1:0", "`HOST:PORT` on loopback to serve on")
	a.addClientFlags(command.Flags())
	command.RunE = func(command *cobra.Command, _ []string) error {
		credential, err := a.secret()
		if err != nil {
			return err
		}
		address, err := gossip.CheckAddress("--listen", listen, nil)
		if err != nil {
			return usageError("--listen %s: must be a HOST:PORT on loopback", listen)
		}
		listener, err := net.ListenTCP("tcp", address)
		if err != nil {
			return err
		}
		path := "/" + rand.Text()
		mux := http.NewServeMux()
		mux.Handle("GET "+path, pageProxy(wire.NewConn(credential), a.servers()))
		server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
		defer context.AfterFunc(command.Context(), func() { _ = server.Close() })()
		link := "http://" + listener.Addr().String() + path
		err = cmp.Or(a.printLine(map[string]string{"url": link}, "Open %s\nPress Ctrl-C to stop.", link), server.Serve(listener))
		if errors.Is(err, http.ErrServerClosed) {
			return nil
		}
		return err
	}
	return command
}

// pageProxy passes on requests for the page alone, and moves to the next coordinator
// when one fails.
func pageProxy(conn *wire.Conn, servers []string) http.Handler {
	var current atomic.Uint32
	return &httputil.ReverseProxy{
		Transport: conn.Transport,
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL, r.Out.Host = &url.URL{Scheme: conn.Scheme, Host: servers[int(current.Load())%len(servers)], Path: "/"}, ""
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			current.Add(1)
			http.Error(w, "The coordinator does not answer: "+err.Error(), http.StatusBadGateway)
		},
	}
}
