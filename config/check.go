package config

import (
	"strings"

	"stowage/config/internal/setting"
	"stowage/internal/input/redisurl"
)

// checkTogether makes the checks that concern several settings at once.
func (p parser) checkTogether() {
	p.checkKafka()
	p.checkRedis()
	p.checkRegistry()
	p.checkSources()
	p.checkCredential("http.token", &p.config.HTTP.Token)
	p.checkLimits()
}

func (p parser) checkKafka() {
	k := &p.config.Kafka
	if len(k.Brokers) == 0 {
		p.Fail("kafka.brokers", "name at least one broker, as host:port")
	}
	if k.ReplicationFactor == 0 {
		p.Fail("kafka.replication_factor", "must be at least 1, or -1 for the broker's default")
	}
	users := map[string]string{}
	for _, s := range k.settings() {
		if !strings.HasPrefix(s.Key, "kafka.topics.") || s.Get() == "" {
			continue
		}
		if other := users[s.Get()]; other != "" {
			key := s.Key
			if p.Origin(key) == "" {
				key, other = other, key
			}
			p.Fail(key, "%s is also %s; the four topics must differ", s.Get(), other)
		}
		users[s.Get()] = s.Key
	}
	p.checkTLS("kafka.tls", k.TLS)
	p.checkSASL()
}

func (p parser) checkSASL() {
	const key = "kafka.sasl.mechanism"
	sasl, encrypted := &p.config.Kafka.SASL, p.config.Kafka.TLS.On()
	oauth := &sasl.OAuth
	p.checkCredential("kafka.sasl.password", &sasl.Password)
	p.checkCredential("kafka.sasl.oauth.client_secret", &oauth.ClientSecret)
	p.checkHTTPS("kafka.sasl.oauth", "token_url", oauth.TokenURL, oauth.TLS)
	byPassword := sasl.Mechanism == SASLPlain || sasl.Mechanism == SASLScramSHA256 || sasl.Mechanism == SASLScramSHA512
	byToken := sasl.Mechanism == SASLOAuthBearer
	switch {
	case byPassword && (sasl.Username == "" || !sasl.Password.IsSet()):
		p.Fail(key, "needs kafka.sasl.username, and kafka.sasl.password or password_file")
	case byToken && (oauth.TokenURL == "" || oauth.ClientID == "" || !oauth.ClientSecret.IsSet()):
		p.Fail(key, "needs kafka.sasl.oauth.token_url, client_id, and client_secret or client_secret_file")
	case sasl.Mechanism == "" && (sasl.Username != "" || sasl.Password.IsSet()):
		p.Fail(key, "must be given with a username or password: %s, %s or %s", SASLPlain, SASLScramSHA256, SASLScramSHA512)
	case !byPassword && (sasl.Username != "" || sasl.Password.IsSet()):
		p.Fail(key, "%s takes no kafka.sasl.username or password", sasl.Mechanism)
	case !byToken && (oauth.TokenURL != "" || oauth.ClientID != "" || oauth.ClientSecret.IsSet()):
		p.Fail(key, "must be %s, since kafka.sasl.oauth is given", SASLOAuthBearer)
	case encrypted:
	case sasl.Mechanism == SASLPlain:
		p.Warn(key, "without kafka.tls, plain sends the password unencrypted")
	case byToken:
		p.Warn(key, "without kafka.tls, oauthbearer sends the token unencrypted")
	case sasl.Mechanism == SASLAWSMSKIAM:
		p.Warn(key, "MSK takes IAM over TLS only; set kafka.tls.enabled")
	}
}

func (p parser) checkRedis() {
	r := &p.config.Redis
	p.checkTLS("redis.tls", r.TLS)
	p.checkCredential("redis.password", &r.Password)
	p.checkCredential("redis.sentinel.password", &r.Sentinel.Password)
	switch {
	case r.Mode == RedisSentinel && r.Sentinel.Master == "":
		p.Fail("redis.mode", "sentinel needs redis.sentinel.master, the name of the monitored master")
	case r.Mode != RedisSentinel && r.Sentinel.Master != "":
		p.Fail("redis.sentinel.master", "needs redis.mode to be sentinel, not %s", r.Mode)
	case r.Mode == RedisStandalone && len(r.Addresses) > 0:
		p.Fail("redis.addresses", "is for the modes sentinel and cluster; a single server goes in redis.url")
	}
	if options, err := redisurl.Options(r.URL.Reveal()); err == nil && r.Mode == RedisCluster && options.DB != 0 {
		p.Fail("redis.url", "a Redis Cluster has only database 0")
	}
}

func (p parser) checkRegistry() {
	r := &p.config.SchemaRegistry
	p.checkHTTPS("schema_registry", "url", r.URL, r.TLS)
	p.checkCredential("schema_registry.password", &r.Password)
	if r.Password.IsSet() && r.Username == "" {
		p.Fail("schema_registry.username", "must be given with a password")
	}
}

// checkHTTPS checks a section that has a URL under the given key, and its TLS.
func (p parser) checkHTTPS(section, key, url string, t TLS) {
	p.checkTLS(section+".tls", t)
	if t.On() && strings.HasPrefix(strings.ToLower(url), "http:") {
		p.Fail(section+"."+key, "must start with https://, since %s.tls is given", section)
	}
}

func (p parser) checkLimits() {
	if limits := p.config.Limits; limits.ValueBytes > limits.BatchBytes {
		p.Warn("limits.value_bytes", "exceeds limits.batch_bytes, which also bounds a value in a compressed batch")
	}
	for i, rule := range p.config.Streams {
		if dims := max(len(rule.Capacity), len(rule.Fields)); dims > p.config.Limits.Dimensions {
			p.Fail(ruleKey(i), "has %d dimensions; raise limits.dimensions, which is %d", dims, p.config.Limits.Dimensions)
		}
	}
}

func (p parser) checkTLS(section string, t TLS) {
	switch {
	case t.CertFile != "" && t.KeyFile == "":
		p.Fail(section+".cert_file", "needs %s.key_file", section)
	case t.KeyFile != "" && t.CertFile == "":
		p.Fail(section+".key_file", "needs %s.cert_file", section)
	case t.On() && !t.Enabled && p.Origin(section+".enabled") != "":
		p.Fail(section+".enabled", "is false, but other settings of %s ask for TLS", section)
	case t.InsecureSkipVerify:
		p.Warn(section+".insecure_skip_verify", "the server's certificate is not checked")
	}
}

// checkCredential lets the environment win over the file, as for any other setting,
// although the two forms of a credential have different keys.
func (p parser) checkCredential(key string, c *Credential) {
	if c.File == "" || c.Value.Reveal() == "" {
		return
	}
	fromEnvironment := func(key string) bool { return p.Origin(key) == setting.Variable(key) }
	switch value, file := fromEnvironment(key), fromEnvironment(key+"_file"); {
	case value && !file:
		c.File = ""
	case file && !value:
		c.Value = Secret{}
	default:
		p.Fail(key+"_file", "give this or %s, not both", key)
	}
}
