//go:build demo

package connect

import (
	"errors"
	"net/http"

	"github.com/twmb/franz-go/pkg/sasl"
)

func awsClient() *http.Client { return nil }

func mskMechanism(*http.Client) (sasl.Mechanism, error) {
	return nil, errors.New("kafka.sasl.mechanism: the demo's build leaves out the AWS SDK; build with make")
}
