package scan

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A keyStyle settles the spellings that can be read in two ways.
type keyStyle struct {
	dateOrder, decimal string
	doubtPoint         bool
}

var errNotKey = errors.New("is neither a number nor a date")

// parseKey reads a number, or a date as seconds since 1970. It gives false for the
// usual ways to write that there is no value.
func parseKey(text string, style keyStyle) (key float64, ok bool, err error) {
	text = strings.Join(strings.Fields(norm.NFKC.String(text)), " ")
	if slices.Contains([]string{"", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", `\n`}, strings.ToLower(text)) {
		return 0, false, nil
	}
	key, err = parseNumber(text, style)
	if errors.Is(err, errNotKey) {
		key, err = parseDate(text, style.dateOrder)
	}
	return key, err == nil, err
}

var (
	plainNumber = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	// The last alternative groups as in India.
	groupedDigits = regexp.MustCompile(`^([1-9]\d{0,2}(_\d{3})+|[1-9]\d?(_\d\d)+_\d{3})$`)
	threeDecimals = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

func parseNumber(text string, style keyStyle) (float64, error) {
	scale := 1.0
	if inner, ok := strings.CutPrefix(text, "("); ok && strings.HasSuffix(inner, ")") {
		text, scale = strings.TrimSuffix(inner, ")"), -1
	}
	if rest, ok := strings.CutSuffix(text, "%"); ok {
		text, scale = rest, scale/100
	}
	signs := 0
	text = strings.TrimFunc(text, func(r rune) bool {
		if r == '-' || r == '−' {
			signs, scale = signs+1, -scale
			return true
		}
		return r == ' ' || r == '+' || r == '\'' || unicode.Is(unicode.Sc, r)
	})

	mark := "."
	point, comma := strings.LastIndex(text, "."), strings.LastIndex(text, ",")
	switch {
	case style.decimal != "":
		if style.decimal == "comma" {
			mark = ","
		}
	case threeDecimals.MatchString(text) && (comma >= 0 || style.doubtPoint):
		return 0, errors.New("may have decimals or thousands: pass --decimal point or --decimal comma")
	case comma > point && strings.Count(text, ",") == 1, strings.Count(text, ".") > 1:
		mark = ","
	}
	whole, fraction, _ := strings.Cut(text, mark)
	if grouped := strings.NewReplacer(".", "_", ",", "_", " ", "_", "'", "_", "’", "_").Replace(whole); groupedDigits.MatchString(grouped) {
		whole = strings.ReplaceAll(grouped, "_", "")
	}
	text = whole
	if fraction != "" {
		text += "." + fraction
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || signs > 1 || !plainNumber.MatchString(text) || style.decimal == "comma" && strings.Contains(whole, ".") {
		return 0, errNotKey
	}
	return value * scale, nil
}

var (
	numericDate = regexp.MustCompile(`^(\d{1,4})([-/.]) ?(\d{1,2})[-/.] ?(\d{1,4})\b`)
	yearFirst   = regexp.MustCompile(`^(\d{4}) ?[-/.年년] ?(\d{1,2}) ?[-/.月월] ?(\d{1,2})[日일]?`)
	ordinal     = regexp.MustCompile(`(\d)(st|nd|rd|th)\b`)
	weekday     = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? `)
	// Go reads an unknown zone name as UTC, so only these are accepted.
	utcSuffix = regexp.MustCompile(` (UTC|GMT|Z)$`)

	dateLayouts = []string{"2006-1-2", "2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2-Jan-2006", "2-Jan-06", "2 Jan 06", "2006-Jan-2"}
	timeLayouts = []string{"", " 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM", " 3:04:05PM", " 3:04PM"}
	zoneLayouts = []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700"}
)

func parseDate(text, order string) (float64, error) {
	if t, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return Seconds(t), nil
	}
	text = utcSuffix.ReplaceAllString(ordinal.ReplaceAllString(weekday.ReplaceAllString(text, ""), "$1"), "")
	if m := yearFirst.FindStringSubmatch(text); m != nil {
		text = fmt.Sprintf("%s-%s-%s %s", m[1], m[2], m[3], strings.TrimLeft(text[len(m[0]):], "T ,"))
	} else if m := numericDate.FindStringSubmatch(text); m != nil {
		day, _ := strconv.Atoi(m[1])
		month, _ := strconv.Atoi(m[3])
		year, _ := strconv.Atoi(m[4])
		switch {
		case order == "mdy", order == "" && month > 12:
			day, month = month, day
		case order == "" && day <= 12 && day != month && m[2] != ".":
			return 0, errors.New("may start with the day or the month: pass --date-order dmy or --date-order mdy")
		}
		if len(m[4]) == 2 {
			year += 1900 + 100*((168-year)/100) // 69 is 1969 and 68 is 2068, as in POSIX
		}
		text = fmt.Sprintf("%04d-%d-%d %s", year, month, day, text[len(m[0]):])
	}
	text = strings.Join(strings.Fields(strings.ToUpper(strings.NewReplacer(", ", " ", ". ", " ").Replace(text))), " ")
	for _, date := range dateLayouts {
		for i, clock := range timeLayouts {
			for _, zone := range zoneLayouts[:min(1+i*len(zoneLayouts), len(zoneLayouts))] {
				if t, err := time.Parse(date+clock+zone, text); err == nil {
					return Seconds(t), nil
				}
			}
		}
	}
	for _, layout := range []string{"20060102T150405Z0700", "20060102T150405", "2006-01", "Jan 2006", "January 2006", "Jan 2 15:04:05 2006"} {
		if t, err := time.Parse(layout, text); err == nil {
			return Seconds(t), nil
		}
	}
	return 0, errNotKey
}

// DaySeconds is the length of a day as a key.
const DaySeconds = 24 * 60 * 60

// Seconds returns a time as a key.
func Seconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }
