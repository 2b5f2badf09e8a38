package coordinator

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

const (
	// maxPlanners jobs are planned at once, each in plannerMemory; more wait.
	maxPlanners   = 4
	plannerMemory = 64 << 20
)

// folderLocks lets one job at a time be planned in a folder.
type folderLocks struct{ held sync.Map }

func (f *folderLocks) lock(ctx context.Context, folder string) (unlock func(), err error) {
	for mine := make(chan struct{}); ; {
		other, taken := f.held.LoadOrStore(folder, mine)
		if !taken {
			return func() { f.held.Delete(folder); close(mine) }, nil
		}
		select {
		case <-other.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:8])
}

// checkSpec refuses names that are relative, or outside what this node may touch.
func (n *node) checkSpec(ctx context.Context, spec job.Spec) (job.Spec, error) {
	names := func(s job.Spec) []string {
		all := plan.Paths(s, "read", "write")
		for _, move := range s.Relocate {
			_, to, _ := location.CutMove(move)
			all = append(all, to)
		}
		return all
	}
	absolute, err := spec.Absolute()
	if err != nil {
		return spec, err
	}
	// The base of a list may lie above what is allowed. The names that it leads to are judged when they are read.
	for _, name := range append(names(spec), cmp.Or(spec.InputBase, spec.Out)) {
		if !location.IsRemote(name) && !filepath.IsAbs(name) {
			return spec, &job.SpecError{Message: fmt.Sprintf("%q is a relative path, which means nothing on another machine", name)}
		}
	}
	if n.config.Store == nil {
		return spec, fmt.Errorf("this coordinator was started without --allow, so %s is %w", spec.Out, storage.ErrNotAllowed)
	}
	// A cancelled context lets the store judge a name without a request.
	judge, cancel := context.WithCancel(ctx)
	cancel()
	for _, name := range names(absolute) {
		if _, err := n.config.Store.Stat(judge, name); errors.Is(err, storage.ErrNotAllowed) {
			return spec, fmt.Errorf("%w: see the coordinator's --allow", err)
		}
	}
	return absolute, nil
}

// submit plans a job and commits it, unless a request with this key has done so.
func (l *leader) submit(ctx context.Context, spec job.Spec, key string) (job.Status, error) {
	spec, err := l.checkSpec(ctx, spec)
	if err != nil {
		return job.Status{}, err
	}
	id := digest([]byte(cmp.Or(key, rand.Text())))
	if err := l.start(ctx, spec, sched.Submission{ID: id, Request: digest(objects.Encode(spec))}); errors.Is(err, job.ErrNothingNew) {
		return job.Status{State: job.Empty, Out: spec.Out, Error: err.Error()}, nil
	} else if err != nil {
		return job.Status{}, err
	}
	return l.status(id)
}

func (n *node) status(id string) (status job.Status, err error) {
	n.replica.Read(func(s *sched.State) { status, err = s.Status(id) })
	return status, err
}

const maxWait = time.Minute

// await returns a job's status when it has ended, or after a duration that may be empty.
func (l *leader) await(ctx context.Context, id, wait string) (status job.Status, err error) {
	longest, err := time.ParseDuration(cmp.Or(wait, "0s"))
	if err != nil || longest < 0 || longest > maxWait {
		return status, &job.SpecError{Message: fmt.Sprintf("wait=%s is not a duration of up to %.0fs, such as 30s", wait, maxWait.Seconds())}
	}
	for timeout := time.After(longest); ; {
		ended := l.replica.NextEnd()
		status, err = l.status(id)
		if err != nil || status.State.Ended() || longest == 0 {
			return status, err
		}
		select {
		case <-ended:
		case <-timeout:
			longest = 0
		case <-ctx.Done():
			return status, ctx.Err()
		case <-l.ctx.Done():
			return status, l.ctx.Err()
		}
	}
}

func (l *leader) start(ctx context.Context, spec job.Spec, sub sched.Submission) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()
	sub.Folder = location.Real(spec.Out)
	unlock, err := l.folders.lock(ctx, sub.Folder)
	if err != nil {
		return err
	}
	defer unlock()

	// Planning may clear the folder, so it waits for the word that no job is there.
	var again bool
	if l.replica.Raft.VerifyLeader().Error() != nil {
		return wire.Unavailable("the leader has changed")
	}
	l.replica.Read(func(s *sched.State) {
		again, err = s.Submitted(sub.ID, sub.Request)
		if err == nil && !again {
			err = s.Admit(sub.Folder)
		}
	})
	if again || err != nil {
		return err
	}
	if err := l.plan(ctx, spec, &sub); err != nil {
		return err
	}
	err = l.change(sched.Command{Submit: &sub})
	if err == nil {
		l.log.Info("job submitted", "job", sub.ID, "out", sub.Out, "bytes", sub.InputBytes)
	}
	return err
}

func (l *leader) plan(ctx context.Context, spec job.Spec, sub *sched.Submission) error {
	select {
	case l.planners <- struct{}{}:
		defer func() { <-l.planners }()
	case <-ctx.Done():
		return ctx.Err()
	}
	planner := plan.Planner{Store: l.config.Store, Space: shuffle.Space{Memory: plannerMemory}, Memory: l.leastMemory(), Slots: l.slots(), Exclusive: true}
	p, state, err := kinds.Planner(planner).Prepare(ctx, spec)
	if _, badSpec := errors.AsType[*job.SpecError](err); badSpec || ctx.Err() != nil || errors.Is(err, job.ErrNothingNew) || errors.Is(err, storage.ErrNotAllowed) {
		return cmp.Or(ctx.Err(), err)
	} else if err != nil {
		return &wire.Error{Status: http.StatusUnprocessableEntity, Code: "unplannable", Message: err.Error()}
	}
	sub.Out, sub.Plan, sub.InputBytes, sub.Warnings = p.Spec.Out, p.ID, p.InputBytes, p.Warnings
	sub.Kind, sub.Steps = p.Spec.Kind, p.Spec.Steps
	if !p.Inherited() {
		sub.PlanFormat = p.FormatVersion
	}
	sub.Stages, err = kinds.Stages(p)
	if err != nil {
		return err
	}
	if state == plan.Finished {
		summary, err := p.Summary(ctx, l.config.Store)
		if err != nil {
			return err
		}
		sub.Counts = summary.Counts()
	}
	return nil
}

// retry holds the folder's lock, so that a job being planned there is not disturbed.
func (l *leader) retry(ctx context.Context, id string) error {
	status, err := l.status(id)
	if err != nil {
		return err
	}
	unlock, err := l.folders.lock(ctx, location.Real(status.Out))
	if err != nil {
		return err
	}
	defer unlock()
	return l.change(sched.Command{Retry: id})
}

func (n *node) summary(ctx context.Context, id string) (*job.Summary, error) {
	var out, planID string
	status, err := n.status(id)
	if err != nil {
		return nil, err
	}
	n.replica.Read(func(s *sched.State) {
		if j := s.Jobs[id]; j != nil {
			out, planID = j.Out, j.Plan
		}
	})
	if status.State != job.Succeeded || n.config.Store == nil {
		return nil, &wire.Error{Status: http.StatusConflict, Code: "conflict", Message: fmt.Sprintf("job %s has no summary: it is %s", id, status.State)}
	}
	summary, err := (&plan.Plan{ID: planID, Spec: job.Spec{Out: out}}).Summary(ctx, n.config.Store)
	if errors.Is(err, plan.ErrUnfinished) {
		err = &wire.Error{Status: http.StatusNotFound, Code: "not_found", Message: fmt.Sprintf("the result of job %s is no longer in %s", id, out)}
	}
	return summary, err
}
