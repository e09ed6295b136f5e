package config

import "strings"

// The checks of this file concern several settings at once.

func (l *loader) checkKafka() {
	k := &l.config.Kafka
	if len(k.Brokers) == 0 {
		l.fail("kafka.brokers", "name at least one broker, as host:port")
	}
	if k.ReplicationFactor == 0 {
		l.fail("kafka.replication_factor", "must be at least 1, or -1 for the broker's default")
	}
	users := map[string]string{}
	for _, s := range k.settings() {
		if !strings.HasPrefix(s.key, "kafka.topics.") {
			continue
		}
		if other := users[s.get()]; other != "" {
			key := s.key
			if l.origins[key] == "" {
				key, other = other, key
			}
			l.fail(key, "%s is also %s; the four topics must differ", s.get(), other)
		}
		users[s.get()] = s.key
	}
	l.checkTLS("kafka.tls", k.TLS)
	l.checkCredential("kafka.sasl.password", &k.SASL.Password)
	switch sasl := k.SASL; {
	case sasl.Mechanism != "" && (sasl.Username == "" || !sasl.Password.IsSet()):
		l.fail("kafka.sasl.mechanism", "needs kafka.sasl.username, and kafka.sasl.password or password_file")
	case sasl.Mechanism == "" && (sasl.Username != "" || sasl.Password.IsSet()):
		l.fail("kafka.sasl.mechanism", "must be given with a username or password: %s, %s or %s", Plain, ScramSHA256, ScramSHA512)
	case sasl.Mechanism == Plain && !k.TLS.On():
		l.warn("kafka.sasl.mechanism", "without kafka.tls, plain sends the password unencrypted")
	}
}

func (l *loader) checkRedis() {
	r := &l.config.Redis
	l.checkTLS("redis.tls", r.TLS)
	l.checkCredential("redis.password", &r.Password)
	l.checkCredential("redis.sentinel.password", &r.Sentinel.Password)
	switch {
	case r.Mode == Sentinel && r.Sentinel.Master == "":
		l.fail("redis.mode", "sentinel needs redis.sentinel.master, the name of the monitored master")
	case r.Mode != Sentinel && r.Sentinel.Master != "":
		l.fail("redis.sentinel.master", "needs redis.mode to be sentinel, not %s", r.Mode)
	case r.Mode == Standalone && len(r.Addresses) > 0:
		l.fail("redis.addresses", "is for the modes sentinel and cluster; a single server goes in redis.url")
	}
	if options, err := r.URL.Options(); err == nil && r.Mode == Cluster && options.DB != 0 {
		l.fail("redis.url", "a Redis Cluster has only database 0")
	}
}

func (l *loader) checkLimits() {
	if limits := l.config.Limits; limits.ValueBytes > limits.BatchBytes {
		l.warn("limits.value_bytes", "exceeds limits.batch_bytes, which also bounds a value in a compressed batch")
	}
	for _, rule := range l.config.Streams {
		if dims := max(len(rule.Capacity), len(rule.Fields)); dims > l.config.Limits.Dimensions {
			l.fail(rule.key, "has %d dimensions; raise limits.dimensions, which is %d", dims, l.config.Limits.Dimensions)
		}
	}
}

func (l *loader) checkTLS(section string, t TLS) {
	switch {
	case t.CertFile != "" && t.KeyFile == "":
		l.fail(section+".cert_file", "needs %s.key_file", section)
	case t.KeyFile != "" && t.CertFile == "":
		l.fail(section+".key_file", "needs %s.cert_file", section)
	case t.On() && !t.Enabled && l.origins[section+".enabled"] != "":
		l.fail(section+".enabled", "is false, but other settings of %s ask for TLS", section)
	case t.InsecureSkipVerify:
		l.warn(section+".insecure_skip_verify", "the server's certificate is not checked")
	}
}

// checkCredential lets the environment win over the file, as for any other setting,
// although the two forms of a credential have different keys.
func (l *loader) checkCredential(key string, c *Credential) {
	if c.File == "" || c.Value.Reveal() == "" {
		return
	}
	fromEnvironment := func(key string) bool { return l.origins[key] == setting{key: key}.variable() }
	switch value, file := fromEnvironment(key), fromEnvironment(key+"_file"); {
	case value && !file:
		c.File = ""
	case file && !value:
		c.Value = Secret{}
	default:
		l.fail(key+"_file", "give this or %s, not both", key)
	}
}
