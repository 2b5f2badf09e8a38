package storage

import (
	"context"
	"errors"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/smithy-go"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// An identity hands the AWS SDK's credentials to minio-go.
type identity struct {
	source  aws.CredentialsProvider // which caches
	current atomic.Pointer[aws.Credentials]
}

// findIdentity returns nil if the only source left is the machine's own role, and that is not allowed.
func findIdentity(loaded aws.Config, instanceRole bool) (*identity, error) {
	source := loaded.Credentials
	var steps []aws.CredentialSource
	if described, ok := source.(aws.CredentialProviderSource); ok {
		steps = described.ProviderSources()
	}
	if len(steps) > 0 && steps[len(steps)-1] == aws.CredentialSourceProcess && profileOf(loaded).Source == nil && profileOf(loaded).RoleARN == "" {
		source = aws.NewCredentialsCache(processcreds.NewProvider(requote(profileOf(loaded).CredentialProcess)), renewEarly)
	}
	machine := slices.Contains(steps, aws.CredentialSourceIMDS) || slices.Contains(steps, aws.CredentialSourceHTTP)
	switch {
	case instanceRole || !machine:
		return &identity{source: source}, nil
	case len(steps) > 1:
		return nil, errors.New("the AWS profile starts from this machine's role: pass --instance-role to allow that")
	}
	return nil, nil
}

// renewEarly keeps credentials from expiring while a request is on its way.
func renewEarly(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = time.Minute }

// requote gives a command back the quotes that the SDK strips if it both starts and ends with one.
func requote(command string) string {
	program, _, quoted := strings.Cut(command, `"`)
	if _, err := exec.LookPath(program); err == nil && (quoted || strings.Contains(program, " ")) {
		return `"` + command + `"`
	}
	return command
}

func (id *identity) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	return id.Retrieve()
}

// Retrieve needs no context of its own: minio-go stops waiting for it, and each source has a time limit.
func (id *identity) Retrieve() (credentials.Value, error) {
	found, err := id.source.Retrieve(context.Background())
	if err != nil {
		return credentials.Value{}, newIdentityError(err)
	}
	id.current.Store(&found)
	return credentials.Value{
		AccessKeyID: found.AccessKeyID, SecretAccessKey: found.SecretAccessKey, SessionToken: found.SessionToken, SignerType: credentials.SignatureV4,
	}, nil
}

func (id *identity) IsExpired() bool {
	current := id.current.Load()
	return current == nil || current.Expired()
}

// forget has the next request ask for new credentials.
func (id *identity) forget() {
	if cache, ok := id.source.(*aws.CredentialsCache); ok {
		cache.Invalidate()
	}
	id.current.Store(nil)
}

// An identityError wraps nothing, lest a missing token file pass for a missing object.
type identityError struct {
	cause   string
	passing bool
}

func (e *identityError) Error() string { return "no AWS credentials could be had: " + e.cause }

func newIdentityError(err error) *identityError {
	e := &identityError{cause: strings.TrimPrefix(err.Error(), "failed to refresh cached credentials, ")}
	if strings.Contains(e.cause, "parse failed of process output") {
		e.cause = "credential_process did not print valid JSON" // the SDK quotes it, secrets and all
	}
	refusal, refused := errors.AsType[smithy.APIError](err)
	e.passing = retry.NewStandard().IsErrorRetryable(err) || refused && refusal.ErrorCode() == "IDPCommunicationError"
	return e
}
