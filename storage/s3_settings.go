package storage

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	"github.com/aws/smithy-go/logging"
	"github.com/minio/minio-go/v7"
	"gopkg.in/ini.v1"
)

// settings is what the AWS environment variables and shared files say.
type settings struct {
	endpoint      *url.URL
	region        string
	addressing    minio.BucketLookupType
	tls           *tls.Config
	requesterPays bool
	// identity is nil for anonymous requests.
	identity *identity
}

// loadSettings makes no request. Its errors wrap nothing, lest a missing file pass for a missing object.
func loadSettings(options Options) (settings, error) {
	if (os.Getenv("AWS_ACCESS_KEY_ID") == "") != (os.Getenv("AWS_SECRET_ACCESS_KEY") == "") {
		return settings{}, errors.New("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
	}
	metadata := imds.ClientDisabled
	if options.InstanceRole {
		metadata = imds.ClientDefaultEnableState
	}
	ctx := context.Background()
	var route stsRoute
	loaded, err := config.LoadDefaultConfig(ctx,
		route.install,
		config.WithDefaultRegion("us-east-1"),
		config.WithEC2IMDSClientEnableState(metadata),
		// The mode "auto" would ask the metadata service.
		config.WithDefaultsMode(aws.DefaultsModeStandard),
		config.WithHTTPClient(awshttp.NewBuildableClient().WithTimeout(options.StallTimeout)),
		config.WithRetryer(func() aws.Retryer { return aws.NopRetryer{} }),
		config.WithCredentialsCacheOptions(renewEarly),
		config.WithLogger(logging.Nop{}),
	)
	if missing, ok := errors.AsType[config.SharedConfigProfileNotExistError](err); ok {
		return settings{}, fmt.Errorf("the AWS profile %q is in neither of the shared files: check AWS_PROFILE", missing.Profile)
	}
	if err != nil {
		return settings{}, fmt.Errorf("the AWS settings cannot be used: %s", err.Error())
	}

	route.endpoint = loaded.BaseEndpoint

	s := settings{region: loaded.Region, requesterPays: strings.EqualFold(os.Getenv("AWS_REQUEST_PAYER"), "requester")}
	if client, ok := loaded.HTTPClient.(*awshttp.BuildableClient); ok {
		s.tls = &tls.Config{RootCAs: client.GetTransport().TLSClientConfig.RootCAs}
	}
	s.endpoint, err = url.Parse(endpointOf(ctx, loaded))
	if err != nil || s.endpoint.Host == "" || s.endpoint.User != nil || s.endpoint.RawQuery != "" ||
		s.endpoint.Scheme != "http" && s.endpoint.Scheme != "https" {
		// The value is not shown because it may hold a password.
		return settings{}, errors.New("AWS_ENDPOINT_URL, or a profile's endpoint_url, must have the form https://HOST[:PORT][/PATH], or that with http")
	}
	s.addressing, err = addressingStyle(profileOf(loaded).Profile)
	if err != nil {
		return settings{}, err
	}
	s.identity, err = findIdentity(loaded, options.InstanceRole)
	return s, err
}

func profileOf(loaded aws.Config) config.SharedConfig {
	for _, source := range loaded.ConfigSources {
		if profile, ok := source.(config.SharedConfig); ok {
			return profile
		}
	}
	return config.SharedConfig{}
}

// endpointOf chooses as the SDK's own S3 client does.
func endpointOf(ctx context.Context, loaded aws.Config) string {
	amazon := "https://" + amazonHost(loaded.Region)
	if ignored, _, _ := config.GetIgnoreConfiguredEndpoints(ctx, loaded.ConfigSources); ignored {
		return amazon
	}
	ofProfile, _, _ := profileOf(loaded).GetServiceBaseEndpoint(ctx, "S3")
	return cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), ofProfile, aws.ToString(loaded.BaseEndpoint), amazon)
}

// addressingStyle reads a profile's s3.addressing_style, which the AWS CLI obeys and the SDK for Go does not.
func addressingStyle(profile string) (minio.BucketLookupType, error) {
	name := cmp.Or(os.Getenv("AWS_CONFIG_FILE"), config.DefaultSharedConfigFilename())
	file, err := ini.LoadSources(ini.LoadOptions{Loose: true, AllowNestedValues: true, SkipUnrecognizableLines: true}, name)
	if err != nil {
		return minio.BucketLookupAuto, nil //nolint:nilerr // the SDK has accepted the file, and its other settings hold
	}
	section, err := file.GetSection("profile " + profile)
	if err != nil {
		section = file.Section(cmp.Or(profile, "default"))
	}
	for _, line := range section.Key("s3").NestedValues() {
		key, value, _ := strings.Cut(line, "=")
		if strings.TrimSpace(key) != "addressing_style" {
			continue
		}
		styles := map[string]minio.BucketLookupType{"auto": minio.BucketLookupAuto, "path": minio.BucketLookupPath, "virtual": minio.BucketLookupDNS}
		style, known := styles[strings.TrimSpace(value)]
		if !known {
			return style, fmt.Errorf("addressing_style in %s is %q: choose auto, path or virtual", name, strings.TrimSpace(value))
		}
		return style, nil
	}
	return minio.BucketLookupAuto, nil
}
