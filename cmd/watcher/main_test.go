package main

import (
	"context"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"stowage/cmd/internal/cli"
	"stowage/internal/testkit/fakekube"
	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/embedded"
	"stowage/internal/testkit/rig/stage"
)

// isolate leaves the watcher no cluster to find but the one in a kubeconfig.
func isolate(t *testing.T, kubeconfig string) {
	t.Setenv("KUBERNETES_SERVICE_HOST", "")
	t.Setenv("KUBECONFIG", stage.File(t, "kubeconfig", kubeconfig))
}

func TestAWrongStartNamesItsCause(t *testing.T) {
	cluster := fakekube.Start()
	defer cluster.Close()
	isolate(t, cluster.Kubeconfig())
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"pods"}, cli.ExitUsage, `unexpected argument "pods"`},
		{[]string{"--brokers", "no port:x"}, cli.ExitUsage, "--brokers"},
		{[]string{"--topic", "stowage.estimates"}, cli.ExitUsage, "a topic of its own"},
		{[]string{"--kubeconfig", filepath.Join(t.TempDir(), "missing")}, cli.ExitFailure, "missing: no such file"},
		{[]string{"--kubeconfig", stage.File(t, "empty", "")}, cli.ExitFailure, "no cluster is named in"},
		{[]string{"--context", "other"}, cli.ExitFailure, "other"},
		{[]string{"--listen", cluster.Listener.Addr().String()}, cli.ExitFailure, "--listen"},
	} {
		ended, cancel := context.WithCancel(t.Context())
		cancel() // a watcher that did start would connect to nothing
		var out strings.Builder
		args := append([]string{"--listen", "127.0.0.1:0"}, c.args...)
		if code := run(ended, args, nil, cli.Console{Out: &out, Err: &out}); code != c.code || !strings.Contains(out.String(), c.want) {
			t.Errorf("%q: exit code %d: %s", c.args, code, &out)
		}
	}
}

func TestTheClusterIsFoundByKUBECONFIGAndAStopIsNoFailure(t *testing.T) {
	cluster := fakekube.Start()
	defer cluster.Close()
	isolate(t, cluster.Kubeconfig())
	kafka, err := embedded.Kafka(0)
	stage.Must(t, err)
	defer kafka.Close()

	ctx, stop := context.WithCancel(t.Context())
	address, code := rig.FreeAddr(), make(chan int)
	go func() {
		code <- run(ctx, []string{"--brokers", kafka.ListenAddrs()[0], "--listen", address}, nil, cli.Console{Err: t.Output()})
	}()
	err = rig.Until(func() error {
		_, err := (&rig.Worker{URL: "http://" + address}).Expect("/readyz", http.StatusOK)
		return err
	})
	if stop(); <-code != 0 || err != nil {
		t.Error("it was never ready, or failed at its end: ", err)
	}
}

func TestTheWatcherLeavesAWorkersAddressAlone(t *testing.T) {
	cluster := fakekube.Start()
	defer cluster.Close()
	isolate(t, cluster.Kubeconfig())
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	var out strings.Builder
	workers := rig.FreeAddr()
	code := run(ended, nil, []string{"STOWAGE_HTTP_LISTEN=" + workers}, cli.Console{Out: &out, Err: &out})
	if log := out.String(); code != 0 || !strings.Contains(log, "127.0.0.1:8081") || strings.Contains(log, workers) { // it names its own, even if that is taken
		t.Errorf("exit code %d: %s", code, log)
	}
}
