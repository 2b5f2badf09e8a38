//go:build !unix

package local

import (
	"context"
	"log/slog"
)

// lockSeries does nothing here, so two copies of a command run the same plan.
func lockSeries(context.Context, string, *slog.Logger) (unlock func(), err error) {
	return func() {}, nil
}
