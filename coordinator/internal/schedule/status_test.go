package schedule

import (
	"slices"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
)

func TestALateScheduleIsDueOnceForTheTimesThatItMissed(t *testing.T) {
	march := func(day, hour int) time.Time { return time.Date(2026, time.March, day, hour, 0, 0, 0, time.UTC) }
	sc := sched.Schedule{Schedule: job.Schedule{Cron: "0 2 * * *", Timezone: "UTC"}, Next: march(1, 2)}
	want := []time.Time{march(1, 2), march(11, 2), march(12, 2), march(13, 2), march(14, 2)}
	if got := describe(sc, march(10, 12)).Next; !slices.EqualFunc(got, want, time.Time.Equal) {
		t.Errorf("it is due at %v", got)
	}
	sc.Paused = true
	if got := describe(sc, march(10, 12)).Next; len(got) > 0 {
		t.Errorf("paused, it is due at %v", got)
	}
}
