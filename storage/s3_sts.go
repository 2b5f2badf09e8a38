package storage

import (
	"bytes"
	"context"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/sts"
)

// An stsRoute sends requests for a role to the endpoint that is set for all services. The SDK makes
// its STS clients before it reads that setting, and would send another store's tokens to Amazon.
type stsRoute struct{ endpoint *string }

func (r *stsRoute) apply(o *sts.Options) {
	if o.BaseEndpoint == nil {
		o.BaseEndpoint = r.endpoint
	}
}

// install has the SDK use the route, whose endpoint can be set once the settings are loaded.
func (r *stsRoute) install(o *config.LoadOptions) error {
	o.AssumeRoleCredentialOptions = func(o *stscreds.AssumeRoleOptions) {
		if o.Client != nil {
			o.Client = routedSTS{role: o.Client, route: r}
		}
	}
	o.WebIdentityRoleCredentialOptions = func(o *stscreds.WebIdentityRoleOptions) {
		if o.Client != nil {
			o.Client = routedSTS{webIdentity: o.Client, route: r}
			o.TokenRetriever = trimmedToken{o.TokenRetriever}
		}
	}
	return nil
}

type routedSTS struct {
	role        stscreds.AssumeRoleAPIClient
	webIdentity stscreds.AssumeRoleWithWebIdentityAPIClient
	route       *stsRoute
}

func (c routedSTS) AssumeRole(ctx context.Context, in *sts.AssumeRoleInput, options ...func(*sts.Options)) (*sts.AssumeRoleOutput, error) {
	return c.role.AssumeRole(ctx, in, append(options, c.route.apply)...)
}

func (c routedSTS) AssumeRoleWithWebIdentity(
	ctx context.Context, in *sts.AssumeRoleWithWebIdentityInput, options ...func(*sts.Options),
) (*sts.AssumeRoleWithWebIdentityOutput, error) {
	return c.webIdentity.AssumeRoleWithWebIdentity(ctx, in, append(options, c.route.apply)...)
}

// A trimmedToken leaves out the line end of a token file.
type trimmedToken struct {
	file stscreds.IdentityTokenRetriever
}

func (t trimmedToken) GetIdentityToken() ([]byte, error) {
	token, err := t.file.GetIdentityToken()
	return bytes.TrimSpace(token), err
}
