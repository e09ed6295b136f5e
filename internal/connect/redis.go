package connect

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"strings"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"stowage/internal/config"
)

// Redis returns a client that has not connected yet. It obeys context deadlines and
// reads only from masters. Like any go-redis client it sends a command again after a
// timeout, so a script can run twice.
func Redis(c config.Redis) (redis.UniversalClient, error) {
	options, err := redisOptions(c)
	if err != nil {
		return nil, err
	}
	switch c.Mode {
	case config.Sentinel:
		// go-redis takes the sentinels' password once: rotating it needs a restart.
		password, err := read(sentinelPasswordKey, c.Sentinel.Password)
		if err != nil {
			return nil, err
		}
		failover := distributed(options, c.Addresses, "26379").Failover()
		failover.MasterName = c.Sentinel.Master
		failover.SentinelUsername, failover.SentinelPassword = c.Sentinel.Username, password
		return redis.NewFailoverClient(failover), nil
	case config.Cluster:
		return redis.NewClusterClient(distributed(options, c.Addresses, "6379").Cluster()), nil
	}
	return redis.NewClient(options), nil
}

const (
	passwordKey         = "redis.password"
	sentinelPasswordKey = "redis.sentinel.password"
)

// redisOptions starts from the URL and lays the other settings over it.
func redisOptions(c config.Redis) (*redis.Options, error) {
	options, err := c.URL.Options()
	if err != nil {
		return nil, fmt.Errorf("redis.url: %w", err)
	}
	if _, err := read(passwordKey, c.Password); err != nil {
		return nil, err
	}
	if _, err := read(sentinelPasswordKey, c.Sentinel.Password); err != nil {
		return nil, err
	}
	username, urlPassword := cmp.Or(c.Username, options.Username), options.Password
	options.Username, options.Password = "", ""
	options.CredentialsProviderContext = func(context.Context) (string, string, error) {
		password, err := read(passwordKey, c.Password)
		return username, cmp.Or(password, urlPassword), err
	}

	options.DialTimeout = cmp.Or(options.DialTimeout, c.Timeout)
	options.ReadTimeout = cmp.Or(options.ReadTimeout, c.Timeout)
	options.WriteTimeout = cmp.Or(options.WriteTimeout, c.Timeout)
	options.ContextTimeoutEnabled = true
	// A handshake of Redis Enterprise, which other servers refuse and go-redis then logs.
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}

	if fromURL := options.TLSConfig; fromURL != nil {
		c.TLS.Enabled = true
		c.TLS.InsecureSkipVerify = c.TLS.InsecureSkipVerify || fromURL.InsecureSkipVerify
	}
	if c.TLS.On() {
		if options.Dialer, err = tlsDialer("redis.tls", c.TLS, options.DialTimeout); err != nil {
			return nil, err
		}
	}
	return options, nil
}

// distributed carries the options of one server over to Sentinel or Cluster.
func distributed(o *redis.Options, addresses []string, defaultPort string) *redis.UniversalOptions {
	seeds := []string{o.Addr}
	if len(addresses) > 0 {
		seeds = make([]string, len(addresses))
	}
	for i, address := range addresses {
		if !strings.Contains(address, ":") {
			address = net.JoinHostPort(address, defaultPort)
		}
		seeds[i] = address
	}
	return &redis.UniversalOptions{
		Addrs: seeds, DB: o.DB, ClientName: o.ClientName, Protocol: o.Protocol,
		Dialer: o.Dialer, CredentialsProviderContext: o.CredentialsProviderContext,
		DialTimeout: o.DialTimeout, ReadTimeout: o.ReadTimeout, WriteTimeout: o.WriteTimeout,
		MaxRetries: o.MaxRetries, PoolSize: o.PoolSize,
		ContextTimeoutEnabled: o.ContextTimeoutEnabled, MaintNotificationsConfig: o.MaintNotificationsConfig,
	}
}
