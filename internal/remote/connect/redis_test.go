package connect

import (
	"net"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"

	"stowage/config"
	"stowage/internal/testkit/rig"
)

func setKey(t *testing.T, c config.Redis) error {
	client := must(Redis(c))
	defer client.Close()
	return client.Set(t.Context(), "key", "value", 0).Err()
}

func TestRedisTakesTLSUserAndDatabaseFromTheURL(t *testing.T) {
	serverTLS, clientTLS := mutualTLS(t)
	server := must(miniredis.RunTLS(serverTLS))
	defer server.Close()
	server.RequireUserAuth(rig.User, rig.Password)
	c := config.Default().Redis
	c.TLS = clientTLS
	c.URL = config.NewURL("rediss://" + url.UserPassword(rig.User, rig.Password).String() + "@" + server.Addr() + "/3")
	if err := setKey(t, c); err != nil || !server.DB(3).Exists("key") {
		t.Errorf("the key is not in database 3: %v", err)
	}
	c.TLS = config.TLS{}
	if err := setKey(t, c); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("rediss:// alone must verify the server: %v", err)
	}
}

func TestRedisPrefersTheSettingsAccountAndFollowsItsFile(t *testing.T) {
	server := miniredis.RunT(t)
	server.RequireUserAuth(rig.User, rig.Password)
	c := config.Default().Redis
	c.URL = config.NewURL("redis://other:outdated@" + server.Addr())
	c.Username, c.Password.File = rig.User, filepath.Join(t.TempDir(), "password")
	write(t, c.Password.File, "outdated")
	client := must(Redis(c))
	defer client.Close()
	if err := client.Ping(t.Context()).Err(); err == nil || strings.Contains(err.Error(), "outdated") {
		t.Errorf("with a wrong password: %v", err)
	}
	write(t, c.Password.File, rig.Password)
	if err := client.Ping(t.Context()).Err(); err != nil {
		t.Error(err)
	}
}

func TestACommandWithNoDeadlineGivesUpOnASilentServer(t *testing.T) {
	silent := must(net.Listen("tcp", "127.0.0.1:0")) // the kernel completes connections, and nobody answers
	defer silent.Close()
	for _, mode := range []config.RedisMode{config.RedisStandalone, config.RedisSentinel, config.RedisCluster} {
		c := config.Default().Redis
		c.URL, c.Mode, c.Timeout = config.NewURL("redis://"+silent.Addr().String()), mode, 20*time.Millisecond
		c.Sentinel.Master = "master"
		done := make(chan error, 1)
		go func() { done <- setKey(t, c) }()
		select {
		case err := <-done:
			if err == nil {
				t.Errorf("%s: the command succeeded", mode)
			}
		case <-time.After(rig.Patience):
			t.Errorf("%s: the command hangs", mode)
		}
	}
}
