package rig

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"
)

// RedisOptions describes a server. The zero value is an open one on a free port, which
// writes to disk only when told to.
type RedisOptions struct {
	Addr   string
	Certs  *Certs   // TLS only, and clients must present a certificate
	ACL    string   // the rules of User, such as "~* +@all"; the default user is then turned off
	Config []string // more lines of redis.conf

	sentinel bool
}

// The account through which the rig, replicas and sentinels reach a server that has ACLs.
const adminUser, adminPassword = "admin", "admin-password"

// Redis is one redis-server process.
type Redis struct {
	*Process
	Addr   string
	Client *redis.Client // with every right
	Dump   string        // the file that SAVE writes and Start loads

	args []string
}

// StartRedis starts a server whose files lie in a new directory under dir.
func StartRedis(dir string, o RedisOptions) (*Redis, error) {
	dir, err := os.MkdirTemp(dir, "redis")
	if err != nil {
		return nil, err
	}
	o.Addr = cmp.Or(o.Addr, FreeAddr())
	client := &redis.Options{Addr: o.Addr, MaxRetries: -1, DialerRetries: 1, ReadTimeout: Patience}
	lines := []string{"bind " + loopback, fmt.Sprintf("dir %q", dir)}
	args := []string{filepath.Join(dir, "redis.conf")}
	if o.sentinel {
		args = append(args, "--sentinel")
	} else {
		lines = append(lines, `save ""`, "repl-diskless-sync-delay 0")
	}
	if o.Certs == nil {
		lines = append(lines, fmt.Sprint("port ", portOf(o.Addr)))
	} else {
		lines = append(lines, "port 0", fmt.Sprint("tls-port ", portOf(o.Addr)), "tls-replication yes", "tls-cluster yes",
			fmt.Sprintf("tls-cert-file %q\ntls-key-file %q\ntls-ca-cert-file %q", o.Certs.ServerCert, o.Certs.ServerKey, o.Certs.CA))
		if client.TLSConfig, err = o.Certs.ClientConfig(); err != nil {
			return nil, err
		}
	}
	if o.ACL != "" {
		lines = append(lines, "user default off",
			fmt.Sprintf("user %s on >%s %s", User, Password, o.ACL),
			fmt.Sprintf("user %s on >%s ~* &* +@all", adminUser, adminPassword),
			"masteruser "+adminUser, "masterauth "+adminPassword)
		client.Username, client.Password = adminUser, adminPassword
	}

	if err := writeLines(args[0], slices.Concat(lines, o.Config)); err != nil {
		return nil, err
	}
	r := &Redis{Addr: o.Addr, Client: redis.NewClient(client), Dump: filepath.Join(dir, "dump.rdb"), args: args}
	if err := r.Start(); err != nil {
		r.Client.Close()
		return nil, err
	}
	return r, nil
}

// URL returns the address of an open server as the worker takes it.
func (r *Redis) URL() string { return "redis://" + r.Addr + "/0" }

// Start starts the server again after Kill, with what it last saved.
func (r *Redis) Start() (err error) {
	r.Process, err = startServer(exec.Command("redis-server", r.args...), func() error {
		// Dialling first keeps the client from logging each refusal.
		conn, err := net.DialTimeout("tcp", r.Addr, time.Second)
		if err != nil {
			return err
		}
		conn.Close()
		return r.Client.Ping(context.Background()).Err()
	})
	if r.Process == nil {
		return fmt.Errorf("%w; install Debian's redis-server or its like", err)
	}
	return err
}

// Close ends the server for good.
func (r *Redis) Close() {
	r.Client.Close()
	r.Kill()
}
