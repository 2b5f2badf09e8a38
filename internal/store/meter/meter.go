// Package meter counts the store traffic and CPU time of one piece of work among
// many in a process.
package meter

import (
	"context"
	"sync/atomic"
)

// A Meter is safe for concurrent use.
type Meter struct {
	Requests, BytesRead, BytesWritten atomic.Int64
}

type key struct{}

// With returns a context whose store traffic is counted in m.
func With(ctx context.Context, m *Meter) context.Context { return context.WithValue(ctx, key{}, m) }

// From returns ctx's meter, or one that nobody reads.
func From(ctx context.Context) *Meter {
	if m, ok := ctx.Value(key{}).(*Meter); ok {
		return m
	}
	return new(Meter)
}
