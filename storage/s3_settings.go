package storage

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"
)

// settings is what the AWS environment variables and shared files say.
type settings struct {
	endpoint *url.URL
	region   string
	// credentials is nil for anonymous requests.
	credentials *credentials.Credentials
}

func loadSettings(instanceRole bool) (settings, error) {
	profile, err := loadProfile()
	if err != nil {
		return settings{}, err
	}
	s := settings{region: cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), profile["region"], "us-east-1")}
	endpoint := func(service string) string {
		suffix := ".amazonaws.com"
		if strings.HasPrefix(s.region, "cn-") {
			suffix += ".cn"
		}
		return cmp.Or(os.Getenv("AWS_ENDPOINT_URL_"+strings.ToUpper(service)), os.Getenv("AWS_ENDPOINT_URL"),
			profile["endpoint_url"], "https://"+service+"."+s.region+suffix)
	}
	s.endpoint, err = url.Parse(endpoint("s3"))
	if err != nil || s.endpoint.Host == "" || s.endpoint.User != nil || strings.Trim(s.endpoint.Path, "/") != "" ||
		s.endpoint.Scheme != "http" && s.endpoint.Scheme != "https" {
		// The value is not shown because it may hold a password.
		return settings{}, errors.New("AWS_ENDPOINT_URL must have the form https://HOST[:PORT] or http://HOST[:PORT]")
	}
	s.credentials, err = findCredentials(profile, endpoint("sts"), instanceRole)
	return s, err
}

// findCredentials picks one source, where a chain would hide its errors.
func findCredentials(profile map[string]string, sts string, instanceRole bool) (*credentials.Credentials, error) {
	client := &http.Client{Timeout: 30 * time.Second}
	key, secret := os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")
	tokenFile := cmp.Or(os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE"), profile["web_identity_token_file"])
	switch {
	case (key == "") != (secret == ""):
		return nil, errors.New("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
	case key != "":
		return credentials.NewStaticV4(key, secret, os.Getenv("AWS_SESSION_TOKEN")), nil
	case tokenFile != "":
		return credentials.NewSTSWebIdentity(sts, func() (*credentials.WebIdentityToken, error) {
			token, err := os.ReadFile(tokenFile)
			return &credentials.WebIdentityToken{Token: strings.TrimSpace(string(token))}, err
		}, func(id *credentials.STSWebIdentity) {
			id.Client, id.RoleARN = client, cmp.Or(os.Getenv("AWS_ROLE_ARN"), profile["role_arn"])
		})
	case profile["role_arn"] != "":
		return nil, errors.New(`the AWS profile assumes a role, which minwise cannot do: run eval "$(aws configure export-credentials --format env)" first`)
	case cmp.Or(profile["aws_access_key_id"], profile["sso_role_name"], profile["credential_process"]) != "":
		return credentials.NewFileAWSCredentials("", ""), nil
	case instanceRole:
		return credentials.New(&credentials.IAM{Client: client, Endpoint: os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT")}), nil
	}
	return nil, nil
}

// loadProfile merges the chosen profile's keys from both shared files.
func loadProfile() (map[string]string, error) {
	named := os.Getenv("AWS_PROFILE")
	name := cmp.Or(named, "default")
	home, _ := os.UserHomeDir() // without a home there are no default files
	config := cmp.Or(os.Getenv("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config"))
	keys := cmp.Or(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), filepath.Join(home, ".aws", "credentials"))
	profile, found := map[string]string{}, false
	for _, path := range []string{config, keys} {
		file, err := ini.LoadSources(ini.LoadOptions{Loose: true, AllowNestedValues: true}, path)
		if err != nil {
			// The parser's message quotes the line, which may hold a key.
			return nil, fmt.Errorf("%s is not a readable AWS settings file", path)
		}
		for _, title := range []string{name, "profile " + name} {
			if section, err := file.GetSection(title); err == nil {
				found = true
				for _, key := range section.Keys() {
					profile[key.Name()] = key.String()
				}
			}
		}
	}
	if named != "" && !found {
		return nil, fmt.Errorf("AWS_PROFILE is %q, but neither %s nor %s has that profile", named, config, keys)
	}
	return profile, nil
}
