package location_test

import (
	"regexp"
	"testing"

	"github.com/minwise/minwise/internal/store/location"
)

func TestPublicNames(t *testing.T) {
	const file = "https://host/a/b.jsonl.gz"
	digest := regexp.MustCompile(`~[0-9a-f]{16}`)
	for address, want := range map[string]string{
		file:                     file,
		file + "?download=true":  file,
		file + "#access_token=s": file,
		file + "?X-Amz-Algorithm=A&X-Amz-Credential=a/b&X-Amz-Date=1&X-Amz-Signature=s&x-id=GetObject": file,
		file + "?AWSAccessKeyId=a&Expires=1&Signature=s/":                                              file,
		file + "?X-Goog-Date=1&X-Goog-Signature=s":                                                     file,
		file + "?sv=2024&sp=r&se=1&sr=b&sig=s":                                                         file,
		file + "?Policy=p&Key-Pair-Id=k&Signature=s":                                                   file,
		file + "?private_token=s":                                                                      file,
		file + "?versionId=7&token=s":                                                                  "https://host/a/b~D.jsonl.gz",
		file + "?secretwithoutaname":                                                                   "https://host/a/b~D.jsonl.gz",
		file + "?sv=1":                                                                                 "https://host/a/b~D.jsonl.gz",
		"https://host/get.php?file=x%2Fa.csv.gz&token=s":                                               "https://host/get~D.php.csv.gz",
		"https://host?id=1":                                                                            "https://host/index~D",
		"s3://bucket/a?b":                                                                              "s3://bucket/a?b",
		"/local/a?b#c":                                                                                 "/local/a?b#c",
	} {
		got := location.Public(address)
		if digest.ReplaceAllString(got, "~D") != want || location.Public(got) != got {
			t.Errorf("%s is named %s, want %s", address, got, want)
		}
	}
	if location.Public(file+"?id=1") == location.Public(file+"?id=2") {
		t.Error("two files have one name")
	}
	if location.Public(file+"?id=1&sig=a") != location.Public(file+"?id=1&sig=b") {
		t.Error("a renewed signature gives another name")
	}
}

func TestMessagesLoseTheirQueries(t *testing.T) {
	for message, want := range map[string]string{
		`read https://h/a?sig=s: it failed`:     `read https://h/a?...: it failed`,
		`not "gs://b/a?sig=s", or HTTP://h?k=s`: `not "gs://b/a?...", or HTTP://h?...`,
		`no file matches s3://b/part-?.jsonl`:   `no file matches s3://b/part-?.jsonl`,
	} {
		if got := location.WithoutQueries(message); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
