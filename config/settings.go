package config

import (
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// A setting is a key, with dots between its levels, and the field behind it.
type setting struct {
	key string
	value
}

// variable returns the name under which the environment gives the setting.
func (s setting) variable() string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(s.key, ".", "_"))
}

// settings lists everything outside `streams`, bound to the fields of c.
func (c *Config) settings() []setting {
	return slices.Concat(c.Kafka.settings(), c.Redis.settings(), c.HTTP.Token.settings("http.token"), []setting{
		{"http.listen", checked(&c.HTTP.Listen, checkHostPort)},
		{"http.max_solves", integer(&c.HTTP.MaxSolves, 1, 1024)},
		{"http.timeout", duration(&c.HTTP.Timeout, time.Millisecond)},
		{"log.level", choice(&c.Log.Level, "debug", "info", "warn", "error")},
		{"log.format", choice(&c.Log.Format, "json", "console")},
		{"metrics.stream_gauges", integer(&c.Metrics.StreamGauges, 0, 1_000_000)},
		{"limits.value_bytes", byteSize(&c.Limits.ValueBytes, 1, 1<<30)},
		{"limits.nesting", integer(&c.Limits.Nesting, 1, 1000)},
		{"limits.dimensions", integer(&c.Limits.Dimensions, 1, 256)},
		{"limits.count", integer(&c.Limits.Count, 1, 1e15)},
		{"limits.streams", integer(&c.Limits.Streams, 1, math.MaxInt32)},
		{"limits.batch_bytes", byteSize(&c.Limits.BatchBytes, 1<<10, 1<<30)},
		{"limits.memory", byteSize(&c.Limits.Memory, 1<<10, 1<<50)},
		{"solver.concurrency", integer(&c.Solver.Concurrency, 0, 1024)},
		{"solver.cpu_share", fraction(&c.Solver.CPUShare)},
		{"snapshot_interval", duration(&c.SnapshotInterval, time.Millisecond)},
		{"publish_interval", duration(&c.PublishInterval, time.Millisecond)},
		{"shutdown_timeout", duration(&c.ShutdownTimeout, time.Millisecond)},
		{"on_data_loss", choice(&c.OnDataLoss, Continue, Stop)},
	})
}

func (k *Kafka) settings() []setting {
	return slices.Concat([]setting{
		{"kafka.brokers", addresses(&k.Brokers)},
		{"kafka.group", name(&k.Group)},
		{"kafka.client_id", name(&k.ClientID)},
		{"kafka.instance_id", text(&k.InstanceID)},
		{"kafka.rack", text(&k.Rack)},
		{"kafka.session_timeout", duration(&k.SessionTimeout, 100*time.Millisecond)},
		{"kafka.topics.items", checked(&k.Topics.Items, checkTopic)},
		{"kafka.topics.jobs", checked(&k.Topics.Jobs, checkTopic)},
		{"kafka.topics.estimates", checked(&k.Topics.Estimates, checkTopic)},
		{"kafka.topics.rejects", checked(&k.Topics.Rejects, checkTopic)},
		{"kafka.create_topics", boolean(&k.CreateTopics)},
		{"kafka.partitions", integer(&k.Partitions, 1, 100_000)},
		{"kafka.replication_factor", integer(&k.ReplicationFactor, -1, math.MaxInt16)},
		{"kafka.sasl.mechanism", choice(&k.SASL.Mechanism, "", Plain, ScramSHA256, ScramSHA512)},
		{"kafka.sasl.username", text(&k.SASL.Username)},
	}, k.SASL.Password.settings("kafka.sasl.password"), k.TLS.settings("kafka.tls"))
}

func (r *Redis) settings() []setting {
	return slices.Concat([]setting{
		{"redis.url", redisURL(&r.URL)},
		{"redis.mode", choice(&r.Mode, Standalone, Sentinel, Cluster)},
		{"redis.addresses", addresses(&r.Addresses)},
		{"redis.username", text(&r.Username)},
		{"redis.key_prefix", checked(&r.KeyPrefix, checkKeyPrefix)},
		{"redis.timeout", duration(&r.Timeout, time.Millisecond)},
		{"redis.sentinel.master", text(&r.Sentinel.Master)},
		{"redis.sentinel.username", text(&r.Sentinel.Username)},
	}, r.Password.settings("redis.password"), r.Sentinel.Password.settings("redis.sentinel.password"), r.TLS.settings("redis.tls"))
}

func (t *TLS) settings(section string) []setting {
	return []setting{
		{section + ".enabled", boolean(&t.Enabled)},
		{section + ".ca_file", text(&t.CAFile)},
		{section + ".cert_file", text(&t.CertFile)},
		{section + ".key_file", text(&t.KeyFile)},
		{section + ".server_name", text(&t.ServerName)},
		{section + ".insecure_skip_verify", boolean(&t.InsecureSkipVerify)},
	}
}

func (c *Credential) settings(key string) []setting {
	return []setting{{key, secret(&c.Value)}, {key + "_file", text(&c.File)}}
}

func redisURL(field *URL) value {
	return value{
		set: func(s string) error {
			*field = NewURL(strings.TrimSpace(s))
			_, err := field.Options()
			return err
		},
		get: func() string { return field.String() },
	}
}

// Options returns what the URL says, in the Redis client's terms.
func (u URL) Options() (*redis.Options, error) {
	parsed, err := u.Parse()
	if err != nil {
		return nil, err
	}
	options, err := redis.ParseURL(parsed.String())
	if err != nil { // not passed on: it quotes the URL's parts
		return nil, errors.New("the path must be a database number, and the query may hold only options of go-redis")
	}
	return options, nil
}

func checkKeyPrefix(prefix string) error {
	if prefix == "" || strings.ContainsAny(prefix, "{}") {
		return errors.New("must not be empty or hold braces, which Redis Cluster reads as a hash tag")
	}
	return nil
}
