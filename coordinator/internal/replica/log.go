package replica

import (
	"context"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
)

// raftLogger passes Raft's messages on. An unreachable peer makes it repeat itself many
// times a second, so each message is a warning once a minute and detail otherwise.
func raftLogger(log *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(&raftSink{log: log, last: map[string]time.Time{}})
	return logger
}

type raftSink struct {
	log  *slog.Logger
	mu   sync.Mutex
	last map[string]time.Time
}

func (s *raftSink) Accept(_ string, level hclog.Level, message string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	ours := slog.LevelDebug
	if level >= hclog.Error && time.Since(s.last[message]) > time.Minute {
		ours, s.last[message] = slog.LevelWarn, time.Now()
	}
	s.log.Log(context.Background(), ours, "raft: "+message, args...)
}
