package connect

import (
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"stowage/config"
)

const kafkaDialTimeout = 10 * time.Second

// Kafka returns the options that reach the brokers: seeds, client ID, rack, TLS and
// SASL. The caller adds those of the group and of producing.
func Kafka(c config.Kafka) ([]kgo.Opt, error) {
	options := []kgo.Opt{kgo.SeedBrokers(c.Brokers...), kgo.ClientID(c.ClientID), kgo.Rack(c.Rack)}
	if c.TLS.On() {
		dial, err := tlsDialer("kafka.tls", c.TLS, kafkaDialTimeout)
		if err != nil {
			return nil, err
		}
		options = append(options, kgo.Dialer(dial))
	}
	if c.SASL.Mechanism != "" {
		mechanism, err := saslMechanism(c.SASL)
		if err != nil {
			return nil, err
		}
		options = append(options, kgo.SASL(mechanism))
	}
	return options, nil
}

func saslMechanism(c config.SASL) (sasl.Mechanism, error) {
	switch c.Mechanism {
	case config.SASLOAuthBearer:
		return oauthMechanism(c.OAuth)
	case config.SASLAWSMSKIAM:
		return mskMechanism(awsClient())
	}
	const key = "kafka.sasl.password"
	if _, err := read(key, c.Password); err != nil {
		return nil, err
	}
	scramAuth := func(context.Context) (scram.Auth, error) {
		password, err := read(key, c.Password)
		return scram.Auth{User: c.Username, Pass: password}, err
	}
	switch c.Mechanism {
	case config.SASLPlain:
		return plain.Plain(func(context.Context) (plain.Auth, error) {
			password, err := read(key, c.Password)
			return plain.Auth{User: c.Username, Pass: password}, err
		}), nil
	case config.SASLScramSHA256:
		return scram.Sha256(scramAuth), nil
	case config.SASLScramSHA512:
		return scram.Sha512(scramAuth), nil
	}
	return nil, fmt.Errorf("kafka.sasl.mechanism: unknown mechanism %q", c.Mechanism)
}
