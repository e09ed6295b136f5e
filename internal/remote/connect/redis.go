package connect

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"stowage/config"
	"stowage/internal/input/redisurl"
)

// Redis returns a client that has not connected yet. A command ends at its context's
// deadline, or after c.Timeout if there is none. The client reads only from masters.
// Like any of go-redis it sends a command again after a timeout, so a script can run twice.
func Redis(c config.Redis) (redis.UniversalClient, error) {
	options, err := redisOptions(c)
	if err != nil {
		return nil, err
	}
	switch c.Mode {
	case config.RedisSentinel:
		// go-redis takes the sentinels' password once: rotating it needs a restart.
		password, err := read(sentinelPasswordKey, c.Sentinel.Password)
		if err != nil {
			return nil, err
		}
		failover := distributed(options, c.Addresses, "26379").Failover()
		failover.MasterName = c.Sentinel.Master
		failover.SentinelUsername, failover.SentinelPassword = c.Sentinel.Username, password
		return withTimeout(redis.NewFailoverClient(failover), c.Timeout), nil
	case config.RedisCluster:
		clusterOptions := distributed(options, c.Addresses, "6379").Cluster()
		// A dead master sends no redirect, so only this finds its successor. The default is a minute.
		clusterOptions.ClusterStateReloadInterval = 2 * time.Second
		cluster := redis.NewClusterClient(clusterOptions)
		// The client asks nodes for the slots by itself, and a frozen one must not hold it.
		cluster.OnNewNode(func(node *redis.Client) { withTimeout(node, c.Timeout) })
		return withTimeout(cluster, c.Timeout), nil
	}
	return withTimeout(redis.NewClient(options), c.Timeout), nil
}

const (
	// longestCommand is a backstop: contexts set the deadlines, longer for a large write.
	longestCommand = 10 * time.Minute

	passwordKey         = "redis.password"
	sentinelPasswordKey = "redis.sentinel.password"
)

// redisOptions starts from the URL and lays the other settings over it.
func redisOptions(c config.Redis) (*redis.Options, error) {
	options, err := redisurl.Options(c.URL.Reveal())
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
	options.ReadTimeout = cmp.Or(options.ReadTimeout, longestCommand)
	options.WriteTimeout = cmp.Or(options.WriteTimeout, longestCommand)
	options.ContextTimeoutEnabled = true
	// A handshake of Redis Enterprise, which other servers refuse and go-redis then logs.
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}

	if fromURL := options.TLSConfig; fromURL != nil {
		c.TLS.Enabled = true
		c.TLS.InsecureSkipVerify = c.TLS.InsecureSkipVerify || fromURL.InsecureSkipVerify
	}
	if c.TLS.On() {
		// The dialer does the TLS. A cluster client only tests this for nil, to choose
		// between a node's TLS port and its plain one.
		options.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12}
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
		Dialer: o.Dialer, TLSConfig: o.TLSConfig, CredentialsProviderContext: o.CredentialsProviderContext,
		DialTimeout: o.DialTimeout, ReadTimeout: o.ReadTimeout, WriteTimeout: o.WriteTimeout,
		MaxRetries: o.MaxRetries, PoolSize: o.PoolSize,
		ContextTimeoutEnabled: o.ContextTimeoutEnabled, MaintNotificationsConfig: o.MaintNotificationsConfig,
	}
}

func withTimeout(client redis.UniversalClient, timeout time.Duration) redis.UniversalClient {
	client.AddHook(defaultTimeout(timeout))
	return client
}

// defaultTimeout is a hook that gives a deadline to the commands that have none.
type defaultTimeout time.Duration

func (defaultTimeout) DialHook(next redis.DialHook) redis.DialHook { return next }

func (t defaultTimeout) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return bounded(time.Duration(t), next)
}

func (t defaultTimeout) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return bounded(time.Duration(t), next)
}

func bounded[Command any](timeout time.Duration, next func(context.Context, Command) error) func(context.Context, Command) error {
	return func(ctx context.Context, command Command) error {
		if _, set := ctx.Deadline(); !set {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, timeout)
			defer cancel()
		}
		return next(ctx, command)
	}
}
