//go:build !demo

package connect

import (
	"context"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/twmb/franz-go/pkg/sasl"
	msk "github.com/twmb/franz-go/pkg/sasl/aws"
)

// renewBefore is how long before their end AWS credentials are renewed. MSK ends a session with
// them, so one that began on old credentials would have to log in again at once.
const renewBefore = 5 * time.Minute

// awsClient gives each request a deadline of its own, since the SDK's cache goes on fetching
// after its caller has given up.
func awsClient() aws.HTTPClient { return awshttp.NewBuildableClient().WithTimeout(loginTimeout) }

// mskMechanism signs in with the credentials of the AWS SDK's default chain. Making it reads the
// environment and AWS's files, and connects to nothing.
func mskMechanism(web aws.HTTPClient) (sasl.Mechanism, error) {
	ctx, cancel := context.WithTimeout(context.Background(), loginTimeout)
	defer cancel()
	chain, err := awsconfig.LoadDefaultConfig(ctx,
		awsconfig.WithCredentialsCacheOptions(func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = renewBefore }),
		awsconfig.WithHTTPClient(web))
	if err != nil {
		return nil, fmt.Errorf("kafka.sasl.mechanism: reading the AWS settings: %w", err)
	}
	return msk.ManagedStreamingIAM(func(ctx context.Context) (msk.Auth, error) {
		ctx, cancel := context.WithTimeout(ctx, loginTimeout)
		defer cancel()
		c, err := chain.Credentials.Retrieve(ctx)
		if err != nil {
			// Wrapped, a deadline would pass for the broker's, and the cause be hidden.
			return msk.Auth{}, fmt.Errorf("SASL authentication: no AWS credentials: %s; give the pod a role, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", err.Error())
		}
		return msk.Auth{AccessKey: c.AccessKeyID, SecretKey: c.SecretAccessKey, SessionToken: c.SessionToken}, nil
	}), nil
}
