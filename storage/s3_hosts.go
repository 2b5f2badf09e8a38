package storage

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// amazonHost returns the host of S3 in a region.
func amazonHost(region string) string {
	switch {
	case strings.HasPrefix(region, "cn-"):
		return "s3." + region + ".amazonaws.com.cn"
	case strings.HasPrefix(region, "eusc-"):
		return "s3." + region + ".amazonaws.eu"
	}
	return "s3." + region + ".amazonaws.com"
}

// fallbackHost ends the host to which minio-go sends the requests for a region that it does not know.
const fallbackHost = "s3.dualstack.us-east-1.amazonaws.com"

func isDirectoryBucket(bucket string) bool { return strings.HasSuffix(bucket, "--x-s3") }

var (
	// zoneOfBucket takes apart the zone in a directory bucket's name, such as use1-az4.
	zoneOfBucket = regexp.MustCompile(`--([a-z]{2})([a-z]{1,2})(\d+)(?:-[a-z0-9]+)+--x-s3$`)
	directions   = map[string]string{
		"n": "north", "s": "south", "e": "east", "w": "west", "c": "central", "ne": "northeast", "se": "southeast", "nw": "northwest", "sw": "southwest",
	}
)

// hostOf returns the host that minio-go is given for a bucket, and the bucket's region as far as
// that is known before any request. From the host of directory buckets it derives their zone's.
func (s settings) hostOf(bucket string) (host, region string) {
	zone := zoneOfBucket.FindStringSubmatch(bucket)
	if zone == nil || directions[zone[2]] == "" || !s3utils.IsAmazonEndpoint(*s.endpoint) {
		return s.endpoint.Host, s.region
	}
	region = fmt.Sprintf("%s-%s-%s", zone[1], directions[zone[2]], zone[3])
	return "s3express-control." + region + ".amazonaws.com", region
}

// corrected returns where a request must go, or nil if minio-go has addressed it well.
func (t s3Transport) corrected(u *url.URL) (*url.URL, error) {
	if s3utils.IsAmazonEndpoint(*t.store.endpoint) && (u.Host == "" || strings.HasSuffix(u.Host, ".")) {
		return nil, fmt.Errorf("this minwise knows no directory buckets in %s: upgrade it, or use a general purpose bucket", t.region)
	}
	fixed := *u
	if bucket, lost := strings.CutSuffix(u.Host, fallbackHost); lost && t.region != "us-east-1" {
		fixed.Host = bucket + amazonHost(t.region)
	}
	if prefix := strings.TrimRight(t.store.endpoint.Path, "/"); prefix != "" {
		fixed.Path = prefix + u.Path
		fixed.RawPath = s3utils.EncodePath(fixed.Path)
	}
	if fixed == *u {
		return nil, nil
	}
	return &fixed, nil
}
