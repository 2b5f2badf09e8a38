package replica_test

import (
	"errors"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/hashicorp/raft"
	"github.com/minwise/minwise/coordinator/internal/replica"
	"github.com/minwise/minwise/internal/engine/sched"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

var quiet = slog.New(slog.DiscardHandler)

// lead opens a data folder as a cluster of one, and returns once it has applied its log.
func lead(t *testing.T, dir string) (r *replica.Replica, id string, stop func()) {
	t.Helper()
	data, err := replica.OpenData(dir, quiet)
	Must(t, err)
	r, err = replica.Start(replica.Config{Data: data, Logger: quiet, Stop: func(err error) { t.Error(err) }})
	Must(t, err)
	if len(r.Servers()) == 0 {
		Must(t, r.Raft.BootstrapCluster(raft.Configuration{Servers: []raft.Server{replica.Server(data.ID)}}).Error())
	}
	Await(t, "the election", func() bool { return r.Raft.Barrier(time.Second).Error() == nil })
	return r, data.ID, func() {
		Must(t, r.Raft.Shutdown().Error())
		data.Close()
	}
}

func submit(id, folder string) sched.Command {
	return sched.Command{Submit: &sched.Submission{ID: id, Folder: folder, Stages: []job.Stage{{Name: "only", Tasks: 1}}}}
}

func TestTheStateOutlastsARestart(t *testing.T) {
	dir := t.TempDir()
	r, id, stop := lead(t, dir)
	Must(t, r.Apply(submit("in the snapshot", "/a")))
	Must(t, r.Raft.Snapshot().Error())
	Must(t, r.Apply(submit("in the log", "/b")))
	if err := r.Apply(submit("refused", "/b")); !errors.Is(err, sched.ErrConflict) {
		t.Errorf("the state machine's answer is %v", err)
	}
	if _, err := replica.OpenData(dir, quiet); err == nil {
		t.Error("a second process could open the folder")
	}
	stop()

	r, again, stop := lead(t, dir)
	defer stop()
	r.Read(func(s *sched.State) {
		if got := s.Active(); again != id || !slices.Equal(got, []string{"in the snapshot", "in the log"}) {
			t.Errorf("node %s came back as %s, with the jobs %q", id, again, got)
		}
	})
	ended := r.NextEnd()
	Must(t, r.Apply(sched.Command{Cancel: "in the log"}))
	select {
	case <-ended:
	default:
		t.Error("the end of a job was not told")
	}
}
