package connect

import (
	"context"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
)

// CreateTopic creates a topic with the first of some settings that the brokers' policy allows.
// One that exists already is no error.
func CreateTopic(ctx context.Context, client *kgo.Client, log *zap.Logger, k config.Kafka, name string, choices []map[string]*string) (err error) {
	for _, settings := range choices {
		refused := err
		var response kadm.CreateTopicResponse
		response, err = kadm.NewClient(client).CreateTopic(ctx, k.Partitions, k.ReplicationFactor, settings, name)
		switch {
		case err == nil:
			log.Info("created a topic", zap.String("name", name), zap.Int32("partitions", k.Partitions), zap.NamedError("refused_at_first", refused))
			return nil
		case errors.Is(err, kerr.TopicAlreadyExists):
			return nil
		case response.ErrMessage != "":
			err = fmt.Errorf("%w The broker says: %s", err, response.ErrMessage)
		}
		if !errors.Is(err, kerr.PolicyViolation) && !errors.Is(err, kerr.InvalidConfig) && !errors.Is(err, kerr.InvalidRequest) {
			return err
		}
	}
	return err
}
