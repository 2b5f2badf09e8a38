// Package calendar finds the due times of a schedule.
package calendar

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // an image made from scratch has no zone files

	"github.com/robfig/cron/v3"

	"github.com/minwise/minwise/job"
)

// A Calendar is a cron expression in a time zone.
type Calendar struct {
	schedule cron.Schedule
	zone     *time.Location
}

var parser = cron.NewParser(cron.SecondOptional | cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow | cron.Descriptor)

// Parse fails with a *job.SpecError.
func Parse(expression, timezone string) (Calendar, error) {
	invalid := func(format string, args ...any) (Calendar, error) {
		return Calendar{}, &job.SpecError{Message: fmt.Sprintf(format, args...)}
	}
	zone, err := time.LoadLocation(cmp.Or(timezone, "UTC"))
	if err != nil || zone == time.Local {
		return invalid("--timezone %q: expected a name such as Europe/Berlin or UTC", timezone)
	}
	if strings.Contains(expression, "TZ=") {
		return invalid("--cron %q: give the time zone with --timezone", expression)
	}
	schedule, err := parser.Parse(sundayAsZero(expression))
	if err != nil {
		return invalid("--cron %q: %v; expected five fields such as '30 2 * * *', or @daily", expression, err)
	}
	c := Calendar{schedule, zone}
	if c.Next(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		return invalid("--cron %q is never due", expression)
	}
	return c, nil
}

// sundayAsZero lets the last field name Sunday as 7, as crontab does.
func sundayAsZero(expression string) string {
	fields := strings.Fields(expression)
	if len(fields) < 5 {
		return expression
	}
	days := strings.Split(fields[len(fields)-1], ",")
	for i, day := range days {
		if first, ok := strings.CutSuffix(day, "-7"); ok {
			days[i] = first + "-6,0"
		} else if day == "7" {
			days[i] = "0"
		}
	}
	fields[len(fields)-1] = strings.Join(days, ",")
	return strings.Join(fields, " ")
}

// Next returns the first due time after a moment, in the calendar's zone.
//
// A time of day that a clock change skips is due at the change, and one that it repeats
// is due the first time. An expression for every hour just follows the clock.
func (c Calendar) Next(after time.Time) time.Time {
	const everyHour = 1<<24 - 1
	after = after.In(c.zone)
	if spec, ok := c.schedule.(*cron.SpecSchedule); !ok || spec.Hour&everyHour == everyHour {
		return c.schedule.Next(after)
	}
	for wall := c.schedule.Next(wallClock(after)); !wall.IsZero(); wall = c.schedule.Next(wall) {
		if due := c.firstReaching(wall); due.After(after) {
			return due
		}
	}
	return time.Time{}
}

// wallClock returns the time that reads in UTC as t does in its own zone.
func wallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// firstReaching returns the first moment at which the zone's clocks show wall or later.
func (c Calendar) firstReaching(wall time.Time) time.Time {
	for t := wall.Add(-24 * time.Hour).In(c.zone); ; {
		_, end := t.ZoneBounds()
		due := t.Add(max(wall.Sub(wallClock(t)), 0))
		if end.IsZero() || due.Before(end) {
			return due
		}
		t = end
	}
}
