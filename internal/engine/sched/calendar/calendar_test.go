package calendar

import (
	"strings"
	"testing"
	"time"
)

func TestDueTimes(t *testing.T) {
	for _, c := range []struct{ cron, zone, from, want string }{
		// Berlin skips 02:00 to 03:00 on 29 March 2026, and repeats it on 25 October.
		{"30 2 * * *", "Europe/Berlin", "2026-03-28T00:00:00Z", "03-28 02:30 +01, 03-29 03:00 +02, 03-30 02:30 +02"},
		{"30 2 * * *", "Europe/Berlin", "2026-10-24T00:00:00Z", "10-24 02:30 +02, 10-25 02:30 +02, 10-26 02:30 +01"},
		{"30 2 * * *", "Europe/Berlin", "2026-10-25T01:10:00Z", "10-26 02:30 +01"},
		{"0,30 2 * * *", "Europe/Berlin", "2026-03-29T00:00:00Z", "03-29 03:00 +02, 03-30 02:00 +02"},
		{"30 * * * *", "Europe/Berlin", "2026-10-25T00:00:00Z", "10-25 02:30 +02, 10-25 02:30 +01, 10-25 03:30 +01"},
		// Santiago skips midnight itself.
		{"@daily", "America/Santiago", "2026-09-05T12:00:00Z", "09-06 01:00 -03, 09-07 00:00 -03"},
		{"0 0 31 * *", "", "2026-01-31T00:00:00Z", "03-31 00:00 +00, 05-31 00:00 +00"},
		{"0 6 * * 6-7", "Asia/Tokyo", "2026-01-01T00:00:00Z", "01-03 06:00 +09, 01-04 06:00 +09, 01-10 06:00 +09"},
		{"@every 90m", "", "2026-01-01T00:00:00Z", "01-01 01:30 +00, 01-01 03:00 +00"},
	} {
		calendar, err := Parse(c.cron, c.zone)
		now, _ := time.Parse(time.RFC3339, c.from)
		var got []string
		for i := 0; err == nil && i <= strings.Count(c.want, ","); i++ {
			now = calendar.Next(now)
			got = append(got, now.Format("01-02 15:04 -07"))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s in %s: got %v, want %s: %v", c.cron, c.zone, got, c.want, err)
		}
	}
}

func TestADailyRunIsDueOnceEveryDayOfTheYear(t *testing.T) {
	for _, zone := range []string{"America/New_York", "Europe/London", "Australia/Lord_Howe", "America/Havana", "Africa/Casablanca"} {
		for _, clock := range []string{"0 0", "30 0", "0 1", "45 1", "0 2", "15 2", "0 3", "59 23"} {
			c, err := Parse(clock+" * * *", zone)
			if err != nil {
				t.Fatal(err)
			}
			now := time.Date(2025, 12, 31, 23, 59, 30, 0, c.zone)
			for day := 1; day <= 365; day++ {
				now = c.Next(now)
				if now.YearDay() != day {
					t.Fatalf("%s in %s: run %d is at %v", clock, zone, day, now)
				}
			}
		}
	}
}

func TestBadCalendars(t *testing.T) {
	for _, c := range [][3]string{{"", "", "five fields"}, {"61 * * * *", "", "61"}, {"0 0 30 2 *", "", "never"}, {"@daily", "Mars/Olympus", "--timezone"}, {"TZ=UTC", "", "--timezone"}} {
		if _, err := Parse(c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: %v", c, err)
		}
	}
}
