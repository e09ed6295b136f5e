package config

import (
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"stowage/config/internal/setting"
	"stowage/internal/input/redisurl"
)

// settings lists everything outside `streams` and `sources`, bound to the fields of c.
func (c *Config) settings() []setting.Setting {
	return slices.Concat(c.Kafka.settings(), c.Redis.settings(), c.SchemaRegistry.settings(), c.HTTP.Token.settings("http.token"), []setting.Setting{
		setting.Checked("http.listen", &c.HTTP.Listen, setting.CheckHostPort),
		setting.Integer("http.max_solves", &c.HTTP.MaxSolves, 1, 1024),
		setting.Duration("http.timeout", &c.HTTP.Timeout, time.Millisecond),
		setting.Choice("log.level", &c.Log.Level, "debug", "info", "warn", "error"),
		setting.Choice("log.format", &c.Log.Format, "json", "console"),
		setting.Integer("metrics.stream_gauges", &c.Metrics.StreamGauges, 0, 1_000_000),
		setting.ByteSize("limits.value_bytes", &c.Limits.ValueBytes, 1, 1<<30),
		setting.Integer("limits.nesting", &c.Limits.Nesting, 1, 1000),
		setting.Integer("limits.dimensions", &c.Limits.Dimensions, 1, 256),
		setting.Integer("limits.count", &c.Limits.Count, 1, 1e15),
		setting.Integer("limits.streams", &c.Limits.Streams, 1, math.MaxInt32),
		setting.Integer("limits.ids", &c.Limits.IDs, 1, math.MaxInt32),
		setting.Integer("limits.outputs", &c.Limits.Outputs, 1, 10_000_000),
		setting.ByteSize("limits.decoded_bytes", &c.Limits.DecodedBytes, 1, 1<<30),
		setting.ByteSize("limits.batch_bytes", &c.Limits.BatchBytes, 1<<10, 1<<30),
		setting.ByteSize("limits.memory", &c.Limits.Memory, 1<<10, 1<<50),
		setting.Integer("solver.concurrency", &c.Solver.Concurrency, 0, 1024),
		setting.Fraction("solver.cpu_share", &c.Solver.CPUShare),
		setting.Duration("snapshot_interval", &c.SnapshotInterval, time.Millisecond),
		setting.Duration("publish_interval", &c.PublishInterval, time.Millisecond),
		setting.Duration("shutdown_timeout", &c.ShutdownTimeout, time.Millisecond),
		setting.Choice("on_data_loss", &c.OnDataLoss, DataLossContinue, DataLossStop),
		setting.Choice("on_move", &c.OnMove, MoveStop, MoveRebuild, MoveResume, MoveAppend),
	})
}

func (k *Kafka) settings() []setting.Setting {
	return slices.Concat([]setting.Setting{
		setting.Words("kafka.brokers", &k.Brokers, setting.CheckAddress),
		setting.Name("kafka.group", &k.Group),
		setting.Name("kafka.client_id", &k.ClientID),
		setting.Text("kafka.instance_id", &k.InstanceID),
		setting.Text("kafka.rack", &k.Rack),
		setting.Duration("kafka.session_timeout", &k.SessionTimeout, 100*time.Millisecond),
		setting.Checked("kafka.topics.items", &k.Topics.Items, setting.Optional(setting.CheckTopic)),
		setting.Checked("kafka.topics.jobs", &k.Topics.Jobs, setting.Optional(setting.CheckTopic)),
		setting.Checked("kafka.topics.estimates", &k.Topics.Estimates, setting.CheckTopic),
		setting.Checked("kafka.topics.rejects", &k.Topics.Rejects, setting.CheckTopic),
		setting.Words("kafka.retired_topics", &k.RetiredTopics, setting.CheckTopic),
		setting.Boolean("kafka.allow_no_topic_ids", &k.AllowNoTopicIDs),
		setting.Boolean("kafka.create_topics", &k.CreateTopics),
		setting.Integer("kafka.partitions", &k.Partitions, 1, 100_000),
		setting.Integer("kafka.replication_factor", &k.ReplicationFactor, -1, math.MaxInt16),
		setting.Choice("kafka.sasl.mechanism", &k.SASL.Mechanism, "", SASLPlain, SASLScramSHA256, SASLScramSHA512, SASLOAuthBearer, SASLAWSMSKIAM),
		setting.Text("kafka.sasl.username", &k.SASL.Username),
	}, k.SASL.Password.settings("kafka.sasl.password"), k.SASL.OAuth.settings(), k.TLS.settings("kafka.tls"))
}

func (o *OAuth) settings() []setting.Setting {
	return slices.Concat([]setting.Setting{
		setting.Checked("kafka.sasl.oauth.token_url", &o.TokenURL, setting.Optional(setting.CheckHTTP)),
		setting.Text("kafka.sasl.oauth.client_id", &o.ClientID),
		setting.Text("kafka.sasl.oauth.scope", &o.Scope),
		setting.Text("kafka.sasl.oauth.audience", &o.Audience),
		setting.Pairs("kafka.sasl.oauth.extensions", &o.Extensions),
	}, o.ClientSecret.settings("kafka.sasl.oauth.client_secret"), o.TLS.settings("kafka.sasl.oauth.tls"))
}

func (r *Redis) settings() []setting.Setting {
	return slices.Concat([]setting.Setting{
		setting.Parsed("redis.url", &r.URL, parseURL, URL.String),
		setting.Choice("redis.mode", &r.Mode, RedisStandalone, RedisSentinel, RedisCluster),
		setting.Words("redis.addresses", &r.Addresses, setting.CheckAddress),
		setting.Text("redis.username", &r.Username),
		setting.Checked("redis.key_prefix", &r.KeyPrefix, checkKeyPrefix),
		setting.Duration("redis.timeout", &r.Timeout, time.Millisecond),
		setting.Text("redis.sentinel.master", &r.Sentinel.Master),
		setting.Text("redis.sentinel.username", &r.Sentinel.Username),
	}, r.Password.settings("redis.password"), r.Sentinel.Password.settings("redis.sentinel.password"), r.TLS.settings("redis.tls"))
}

func (r *SchemaRegistry) settings() []setting.Setting {
	return slices.Concat([]setting.Setting{
		setting.Checked("schema_registry.url", &r.URL, setting.Optional(setting.CheckHTTP)),
		setting.Text("schema_registry.username", &r.Username),
	}, r.Password.settings("schema_registry.password"), r.TLS.settings("schema_registry.tls"))
}

func (t *TLS) settings(section string) []setting.Setting {
	return []setting.Setting{
		setting.Boolean(section+".enabled", &t.Enabled),
		setting.Text(section+".ca_file", &t.CAFile),
		setting.Text(section+".cert_file", &t.CertFile),
		setting.Text(section+".key_file", &t.KeyFile),
		setting.Text(section+".server_name", &t.ServerName),
		setting.Boolean(section+".insecure_skip_verify", &t.InsecureSkipVerify),
	}
}

func (c *Credential) settings(key string) []setting.Setting {
	value := setting.Parsed(key, &c.Value, func(text string) (Secret, error) { return NewSecret(text), nil }, Secret.String)
	return []setting.Setting{value, setting.Text(key+"_file", &c.File)}
}

func parseURL(text string) (URL, error) {
	u := NewURL(strings.TrimSpace(text))
	_, err := redisurl.Options(u.Reveal())
	return u, err
}

func checkKeyPrefix(prefix string) error {
	if prefix == "" || strings.ContainsAny(prefix, "{}") {
		return errors.New("must not be empty or hold braces, which Redis Cluster reads as a hash tag")
	}
	return nil
}
