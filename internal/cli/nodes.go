package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/coordinator"
	"github.com/minwise/minwise/storage"
	"github.com/minwise/minwise/worker"
)

func (a *app) addSecretFlag(f *pflag.FlagSet, usage string) {
	f.StringVar(&a.secretPath, "secret", "", usage+" (default $MINWISE_SECRET)")
}

// secret returns nil if none was given.
func (a *app) secret() (*cluster.Credential, error) {
	if path := cmp.Or(a.secretPath, os.Getenv("MINWISE_SECRET")); path != "" {
		return cluster.Load(path)
	}
	return nil, nil
}

func (a *app) keygenCommand() *cobra.Command {
	var role string
	var lifetime time.Duration
	var ifMissing bool
	command := &cobra.Command{
		Use:   "keygen FILE",
		Short: "Make a cluster's secret, or a weaker credential from it",
		Long: `Make a cluster's secret, which every coordinator and worker needs.

With --role and that secret, make a credential for people and tools instead: a client
may submit and read, and a viewer may only read.`,
		Example: "  minwise keygen cluster.key\n  minwise keygen team.pem --role client --secret cluster.key --valid-for 2160h",
		Args:    exactly("FILE"),
	}
	command.Flags().StringVar(&role, "role", "", "client or viewer")
	command.Flags().DurationVar(&lifetime, "valid-for", 0, "when a client or viewer credential expires (default never)")
	command.Flags().BoolVar(&ifMissing, "if-missing", false, "succeed without a change if FILE exists")
	a.addSecretFlag(command.Flags(), "`file` of the cluster's secret, for --role")
	command.RunE = func(_ *cobra.Command, args []string) error {
		credential, err := a.makeCredential(role, lifetime)
		if err != nil {
			return err
		}
		file, err := os.OpenFile(args[0], os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		switch {
		case errors.Is(err, fs.ErrExist) && ifMissing:
			return a.printLine(map[string]string{"file": args[0]}, "%s is already there.", args[0])
		case errors.Is(err, fs.ErrExist):
			return fmt.Errorf("%s exists, and replacing it could lock you out: choose another name", args[0])
		case err != nil:
			return err
		}
		_, err = file.Write(credential.Encode())
		err = cmp.Or(err, file.Close())
		if err != nil {
			return errors.Join(err, os.Remove(args[0]))
		}
		return a.printLine(map[string]string{"file": args[0], "role": credential.Role().String()},
			"Wrote the %s to %s. Keep it private, and pass it with --secret.", map[bool]string{true: "cluster's secret", false: role + " credential"}[role == ""], args[0])
	}
	return command
}

func (a *app) makeCredential(role string, lifetime time.Duration) (*cluster.Credential, error) {
	if role == "" && a.secretPath == "" && lifetime == 0 {
		return cluster.NewSecret()
	}
	secret, err := a.secret()
	if err != nil {
		return nil, err
	}
	wanted, ok := map[string]cluster.Role{"client": cluster.Client, "viewer": cluster.Viewer}[role]
	if !ok || secret == nil || lifetime < 0 {
		return nil, usageError("a weaker credential takes --role client or --role viewer, the cluster's --secret, and any --valid-for above 0")
	}
	return secret.Issue(wanted, lifetime)
}

func (a *app) addNodeFlags(f *pflag.FlagSet, config *cluster.Config, gossip string) {
	f.SortFlags = false
	f.StringVar(&config.Gossip, "gossip", gossip, "`HOST:PORT` to gossip on, by TCP and UDP")
	f.StringSliceVar(&config.Join, "join", nil, "gossip `addresses` of some members, with commas between")
	f.StringVar(&config.Advertise, "advertise", "", "`host` by which others reach this process (default that of --gossip)")
	a.addSecretFlag(f, "`file` of the cluster's secret, needed beyond loopback")
	f.StringArrayVar(&a.storeOptions.Allow, "allow", nil, "folder or s3:// `prefix` that jobs may touch; repeatable")
	a.addStoreFlags(f)
}

// nodeStore returns nil if jobs may touch nothing.
func (a *app) nodeStore(everything bool) (storage.Store, error) {
	if len(a.storeOptions.Allow) > 0 || everything {
		return a.store()
	}
	a.logger().Warn("without --allow this process can serve no job")
	return nil, nil
}

func (a *app) workerConfig(store storage.Store) worker.Config {
	return worker.Config{Store: store, Threads: a.resources.Threads, Memory: a.resources.Memory, TempDir: a.resources.TempDir, Logger: a.logger()}
}

func (a *app) workerCommand() *cobra.Command {
	var membership cluster.Config
	var drain time.Duration
	command := &cobra.Command{
		Use:   "worker",
		Short: "Run tasks for a cluster",
		Long: `Run tasks for a cluster. Workers can join and leave at any time. On SIGTERM a worker
takes no more tasks, and finishes or hands back those that it has.`,
		Example: "  minwise worker --gossip 10.0.0.7:7421 --join 10.0.0.1:7421 --secret cluster.key --allow s3://corpus",
		Args:    exactly(),
	}
	a.addNodeFlags(command.Flags(), &membership, "127.0.0.1:0")
	a.addProcessFlags(command.Flags())
	command.Flags().DurationVar(&drain, "drain", 25*time.Second, "how long running tasks may go on after SIGTERM")
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		membership.Secret, err = a.secret()
		if err != nil {
			return err
		}
		store, err := a.nodeStore(false)
		err = cmp.Or(a.claimResources(command.Flags()), err)
		if err != nil {
			return err
		}
		config := a.workerConfig(store)
		config.Cluster, config.Drain = membership, max(drain, time.Nanosecond)
		return worker.Run(command.Context(), config)
	}
	return command
}

func (a *app) coordinatorCommand() *cobra.Command {
	var config coordinator.Config
	var dev, recovering bool
	command := &cobra.Command{
		Use:   "coordinator",
		Short: "Run one node of a cluster's scheduler",
		Long: `Run one node of a cluster's scheduler. Three nodes survive the loss of one, and five of two.

--dev runs one node and a worker on loopback, with nothing to set up. Without --allow,
its jobs may touch whatever you can.`,
		Example: `  minwise coordinator --dev
  minwise coordinator --data /var/lib/minwise --listen 10.0.0.1:7420 --gossip 10.0.0.1:7421 \
      --join 10.0.0.2:7421,10.0.0.3:7421 --expect 3 --secret cluster.key --allow s3://corpus`,
		Args: exactly(),
	}
	f := command.Flags()
	f.BoolVar(&dev, "dev", false, "also run a worker, and keep state in a temporary folder")
	f.StringVar(&config.Data, "data", "", "`folder` for this node's identity and log")
	f.StringVar(&config.Listen, "listen", cluster.DefaultAPI, "`HOST:PORT` of the API and of Raft")
	f.IntVar(&config.Expect, "expect", 0, "coordinators that form a new cluster: 1, 3 or 5 (default 1, or none with --join)")
	a.addNodeFlags(f, &config.Cluster, cluster.DefaultGossip)
	f.DurationVar(&config.Lease, "lease", 15*time.Second, "how long a silent worker keeps its tasks")
	f.DurationVar(&config.Retention, "retention", 7*24*time.Hour, "how long an ended job is listed")
	f.BoolVar(&recovering, "recover", false, "make the stopped node in --data its cluster's only one, and exit")
	a.addProcessFlags(f)
	for _, name := range []string{"threads", "memory", "temp-dir"} {
		f.Lookup(name).Usage = "with --dev: " + f.Lookup(name).Usage
	}
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		if recovering {
			return a.recoverNode(config.Data)
		}
		config.Cluster.Secret, err = a.secret()
		if err != nil {
			return err
		}
		config.Store, err = a.nodeStore(dev)
		if err != nil {
			return err
		}
		config.Logger = a.logger()
		if !dev {
			return coordinator.Run(command.Context(), config)
		}
		if !f.Changed("gossip") && f.Changed("listen") {
			config.Cluster.Gossip = "127.0.0.1:0" // so that several can run side by side
		}
		if err := a.claimResources(f); err != nil {
			return err
		}
		return a.runDev(command.Context(), config)
	}
	return command
}

func (a *app) recoverNode(data string) error {
	if data == "" {
		return usageError("--recover needs --data")
	}
	if err := coordinator.Recover(data); err != nil {
		return err
	}
	return a.printLine(map[string]string{"recovered": data},
		"The coordinator in %s is now its cluster's only one. Start it without --recover, and give the others empty --data folders.", data)
}

func (a *app) runDev(ctx context.Context, config coordinator.Config) (err error) {
	if config.Data == "" {
		config.Data, err = os.MkdirTemp("", "minwise-dev-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(config.Data)
	}
	// The coordinator outlives the worker, to hear its last results.
	group, ctx := errgroup.WithContext(ctx)
	coordinating, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	config.Listening = func(api, gossip string) {
		server := ""
		if api != cluster.DefaultAPI {
			server = " --server " + api
		}
		a.note("Submit jobs with: minwise submit INPUT --out OUT --wait%s", server)
		if config.Cluster.Secret == nil {
			a.note("Watch them at:    http://%s/", api)
		}
		w := a.workerConfig(config.Store)
		w.Cluster, w.Drain = cluster.Config{Join: []string{gossip}, Secret: config.Cluster.Secret}, time.Second
		group.Go(func() error {
			defer stop()
			return worker.Run(ctx, w)
		})
	}
	group.Go(func() error { return cmp.Or(coordinator.Run(coordinating, config), context.Canceled) })
	if err := group.Wait(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}
