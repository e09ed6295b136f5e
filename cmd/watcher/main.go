// Command watcher keeps a compacted Kafka topic equal to a Kubernetes cluster.
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/go-logr/logr/funcr"
	"go.uber.org/zap"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/klog/v2"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/watcher"
	"stowage/cmd/internal/worker"
	"stowage/config"
)

const synopsis = `Usage: watcher [--kubeconfig FILE] [--brokers HOST:PORT] [--topic NAME] [flags]

Keeps a compacted topic equal to a Kubernetes cluster, for a source of "format: kubernetes".
It sends only what placement reads of pods, nodes, namespaces, DaemonSets and volumes: no
environment, arguments, images or annotations. Run one watcher for each topic.
`

const examples = `Examples:
  watcher --brokers kafka:9092
  watcher --kubeconfig ~/.kube/config --context prod --topic prod.cluster --listen :9100

TLS and SASL are set as for the worker, in --config or in the environment:
  STOWAGE_KAFKA_TLS_CA_FILE=ca.pem STOWAGE_KAFKA_SASL_MECHANISM=scram-sha-512 \
  STOWAGE_KAFKA_SASL_USERNAME=me STOWAGE_KAFKA_SASL_PASSWORD_FILE=password watcher ...

It waits out any failure of Kafka or of the API server, and /readyz says what it waits for.
`

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Environ(), cli.Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}

func run(ctx context.Context, args, environ []string, console cli.Console) int {
	c := cli.NewCommand("watcher", console)
	c.Synopsis, c.Examples = synopsis, examples
	kubeconfig := c.Flags.String("kubeconfig", "", "log in with `FILE` (default: the pod's service account, or else KUBECONFIG or ~/.kube/config)")
	kubeContext := c.Flags.String("context", "", "use the kubeconfig's context `NAME` in place of its current one")
	brokers := c.Flags.StringSlice("brokers", nil, "Kafka's `HOST:PORT`, or several with commas (default localhost:9092)")
	topic := c.Flags.String("topic", "stowage.cluster", "the `NAME` of the topic")
	path := c.Flags.StringP("config", "c", "", "take the kafka and log settings from a worker's `FILE`")
	address := c.Flags.String("listen", "127.0.0.1:8081", "serve /healthz, /readyz and /metrics at `ADDRESS`")
	if len(args) == 0 {
		args = []string{"--"} // with none at all, Run would print the help
	}

	return c.Run(args, func() error {
		if c.Flags.NArg() > 0 {
			return cli.Usagef("unexpected argument %q", c.Flags.Arg(0))
		}
		settings, err := loadSettings(*path, environ, *brokers)
		if err != nil {
			return err
		}
		if own := settings.Kafka.Topics; slices.Contains([]string{"", own.Items, own.Jobs, own.Estimates, own.Rejects}, *topic) {
			return cli.Usagef("--topic %q: the watcher needs a topic of its own", *topic)
		}
		log, err := worker.NewLogger(settings.Log, console.Err)
		if err != nil {
			return err
		}
		// Only klog's first level is passed on: its last ones print whole responses.
		klog.SetLogger(funcr.New(func(_, line string) { log.Info("client-go", zap.String("says", line)) }, funcr.Options{}))
		cluster, err := login(*kubeconfig, *kubeContext)
		if err != nil {
			return err
		}
		w, err := watcher.New(watcher.Options{Cluster: cluster, Kafka: settings.Kafka, Topic: *topic, Log: log})
		if err != nil {
			return err
		}

		switch listener, err := net.Listen("tcp", *address); {
		case err == nil:
			defer w.Serve(listener)()
		case !c.Flags.Changed("listen") && errors.Is(err, syscall.EADDRINUSE): // most likely by the watcher of another cluster
			log.Warn("serving no probes and no metrics; give --listen a free address", zap.Error(err))
		default:
			return fmt.Errorf("--listen: %w", err)
		}
		w.Run(ctx)
		return nil
	})
}

func loadSettings(path string, environ, brokers []string) (config.Config, error) {
	// The flag goes in as the last of the environment, so that it is checked like any setting.
	const variable = "STOWAGE_KAFKA_BROKERS"
	if len(brokers) > 0 {
		environ = append(slices.Clip(environ), variable+"="+strings.Join(brokers, ","))
	}
	settings, err := config.Load(path, environ)
	if err != nil && len(brokers) > 0 {
		return settings, cli.Usagef("%s", strings.Replace(err.Error(), variable, "--brokers", 1))
	} else if err != nil {
		return settings, cli.Usagef("%w", err)
	}
	return settings, nil
}

// login finds the cluster. A file or a context that is named never falls back on the pod's own cluster.
func login(kubeconfig, contextName string) (*rest.Config, error) {
	if kubeconfig == "" && contextName == "" {
		if cluster, err := rest.InClusterConfig(); err == nil {
			return cluster, nil
		} else if !errors.Is(err, rest.ErrNotInCluster) {
			return nil, fmt.Errorf("cannot log in as the pod's service account: %w; mount its token, or pass --kubeconfig", err)
		}
	}
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath, rules.MigrationRules = kubeconfig, nil // a migration would write to the home directory
	file, err := rules.Load()
	if err != nil {
		return nil, fmt.Errorf("kubeconfig: %w", err)
	}
	cluster, err := clientcmd.NewNonInteractiveClientConfig(*file, contextName, new(clientcmd.ConfigOverrides), nil).ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return nil, fmt.Errorf("no cluster is named in %s; pass --kubeconfig, or run the watcher in a pod", strings.Join(rules.GetLoadingPrecedence(), " or "))
	} else if err != nil {
		return nil, fmt.Errorf("kubeconfig: %w", err)
	}
	return cluster, nil
}
