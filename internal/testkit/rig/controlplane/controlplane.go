// Package controlplane runs the real etcd, kube-apiserver and kube-scheduler on loopback. There is
// no kubelet and no controller: a node is only an object, and a bound pod stays Pending.
//
// Each server gets explicit addresses and an empty environment, so none of them looks for a cloud
// or for a cluster of the user's.
package controlplane

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"

	"stowage/internal/testkit/rig"
)

// ErrMissing is wrapped by the error for a server that is not installed.
var ErrMissing = errors.New("run `make kubernetes-servers`, which needs micromamba, or put etcd, kube-apiserver and kube-scheduler 1.34 on PATH")

// A ControlPlane is an API server with its etcd. It authorizes by RBAC.
type ControlPlane struct {
	// Client has every right.
	*Client
	APIServer *rig.Process

	dir                  string
	certs                *rig.Certs
	etcd                 *rig.Process
	etcdURL, addr, users string
}

// Start starts the servers, whose files lie in a new directory under dir.
func Start(dir string) (_ *ControlPlane, err error) {
	if _, err := find("kube-scheduler"); err != nil { // it is started later, if at all
		return nil, err
	}
	c := &ControlPlane{etcdURL: "http://" + rig.FreeAddr(), addr: rig.FreeAddr()}
	if c.dir, err = os.MkdirTemp(dir, "kubernetes"); err != nil {
		return nil, err
	}
	if c.certs, err = rig.NewCerts(c.dir); err != nil {
		return nil, err
	}
	token := rand.Text()
	c.users = filepath.Join(c.dir, "users.csv")
	if err := os.WriteFile(c.users, []byte(token+",admin,admin,system:masters\n"), 0o600); err != nil {
		return nil, err
	}
	if c.Client, err = c.ClientWith(token); err != nil {
		return nil, err
	}

	peer := "http://" + rig.FreeAddr()
	c.etcd, err = c.serve("etcd", c.etcdURL+"/health", "--data-dir=etcd", "--unsafe-no-fsync",
		"--listen-client-urls="+c.etcdURL, "--advertise-client-urls="+c.etcdURL,
		"--listen-peer-urls="+peer, "--initial-advertise-peer-urls="+peer, "--initial-cluster=default="+peer)
	if err != nil {
		return nil, err
	}
	if err := c.StartAPIServer(); err != nil {
		c.etcd.Kill()
		return nil, err
	}
	return c, nil
}

// StartAPIServer starts the API server again after APIServer.Kill, at its address and with its objects.
func (c *ControlPlane) StartAPIServer() error {
	host, _, _ := net.SplitHostPort(c.addr)
	server, err := c.serve("kube-apiserver", c.URL+"/readyz", append(c.listenFlags(c.addr),
		"--etcd-servers="+c.etcdURL, "--advertise-address="+host, "--external-hostname="+host,
		"--endpoint-reconciler-type=none", // it refuses a loopback address
		"--service-cluster-ip-range=10.0.0.0/16", "--authorization-mode=RBAC", "--token-auth-file="+c.users,
		"--service-account-issuer="+c.URL, "--service-account-key-file="+c.certs.ServerCert, "--service-account-signing-key-file="+c.certs.ServerKey,
		// These wait for a controller: to untaint a node, to make an account, and to let go of a volume.
		"--disable-admission-plugins=TaintNodesByCondition,ServiceAccount,StorageObjectInUseProtection")...)
	if err == nil {
		c.APIServer = server
	}
	return err
}

// Close ends the servers for good.
func (c *ControlPlane) Close() {
	c.APIServer.Kill()
	c.etcd.Kill()
}

func (c *ControlPlane) listenFlags(addr string) []string {
	host, port, _ := net.SplitHostPort(addr)
	return []string{"--bind-address=" + host, "--secure-port=" + port, "--tls-cert-file=" + c.certs.ServerCert, "--tls-private-key-file=" + c.certs.ServerKey}
}

// serve starts a server, and waits until a URL answers that it is ready.
func (c *ControlPlane) serve(name, readyURL string, args ...string) (*rig.Process, error) {
	path, err := find(name)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(path, args...)
	cmd.Dir, cmd.Env = c.dir, []string{"HOME=" + c.dir, "GOGC=400"} // a lazy collector saves CPU time
	server, err := rig.Start(cmd)
	if err != nil {
		return nil, err
	}
	if err := server.Await(func() error { return c.call(http.MethodGet, readyURL, nil, nil) }); err != nil {
		server.Kill()
		return nil, err
	}
	return server, nil
}

// find prefers the version that the Makefile pins.
func find(name string) (string, error) {
	cache, err := rig.CacheDir()
	if err != nil {
		return "", err
	}
	for _, candidate := range []string{filepath.Join(cache, "kubernetes", "bin", name), name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("there is no %s: %w", name, ErrMissing)
}
