// Command demo runs the real worker on an embedded Kafka and Redis, feeds it a stream of
// each problem, and stays up to be played with.
package main

import (
	"context"
	_ "embed" // the settings
	"net"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/worker"
	"stowage/config"
	"stowage/internal/testkit/rig/embedded"
)

const synopsis = `Usage: demo [--once]

Runs a worker on an embedded Kafka and Redis, feeds it one stream of each problem and
prints their estimates, and a plan for a Kubernetes cluster. It then stays up, on loopback
only, and keeps one stream moving, which it reads from a topic of change events. Nothing is
written to disk.
`

const examples = `Examples:
  demo
  demo --once
  demo --kafka-port 19092 --http-port 18080
`

//go:embed streams.yaml
var settingsFile []byte

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], cli.Console{Out: os.Stdout, Err: os.Stderr}))
}

func run(ctx context.Context, args []string, console cli.Console) int {
	c := cli.NewCommand("demo", console)
	c.Synopsis, c.Examples = synopsis, examples
	d := demo{Console: console}
	c.Flags.BoolVar(&d.once, "once", false, "exit after the first estimates")
	c.Flags.IntVar(&d.kafkaPort, "kafka-port", 9092, "the broker's `PORT`; a free one is taken if it is busy or 0")
	c.Flags.IntVar(&d.httpPort, "http-port", 8080, "the dashboard's `PORT`, likewise")
	if len(args) == 0 {
		args = []string{"--"} // with none at all, Run would print the help
	}
	return c.Run(args, func() error {
		if c.Flags.NArg() > 0 {
			return cli.Usagef("unexpected argument %q", c.Flags.Arg(0))
		}
		if err := d.run(ctx); ctx.Err() == nil {
			return err
		}
		return nil
	})
}

type demo struct {
	cli.Console
	once                bool
	kafkaPort, httpPort int
}

func (d demo) run(ctx context.Context) error {
	kafka, err := onPort(d.kafkaPort, embedded.Kafka)
	if err != nil {
		return err
	}
	defer kafka.Close()
	redis, err := embedded.Redis(0)
	if err != nil {
		return err
	}
	defer redis.Close()

	// The environment is left out: it may point at real servers.
	settings, err := config.Parse("streams.yaml", settingsFile, nil)
	if err != nil {
		return err
	}
	settings.Kafka.Brokers, settings.Redis.URL = kafka.ListenAddrs(), config.NewURL("redis://"+redis.Addr())
	source := settings.Sources[0].Topic
	if err := createTopic(ctx, settings.Kafka, source); err != nil {
		return err
	}
	log, err := worker.NewLogger(settings.Log, d.Err)
	if err != nil {
		return err
	}
	listener, err := onPort(d.httpPort, listen)
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return worker.Run(ctx, settings, log, listener) })
	group.Go(func() error {
		defer stop()
		return d.show(ctx, settings.Kafka, source, "http://"+listener.Addr().String())
	})
	return group.Wait()
}

// createTopic stands in for the owner of a source, since a worker never creates one.
func createTopic(ctx context.Context, k config.Kafka, topic string) error {
	admin, err := kadm.NewOptClient(kgo.SeedBrokers(k.Brokers...))
	if err != nil {
		return err
	}
	defer admin.Close()
	_, err = admin.CreateTopic(ctx, k.Partitions, 1, nil, topic)
	return err
}

// onPort starts a server on the port, or on a free one if that is busy.
func onPort[Server any](port int, start func(port int) (Server, error)) (Server, error) {
	if server, err := start(port); err == nil {
		return server, nil
	}
	return start(0)
}

func listen(port int) (net.Listener, error) {
	return net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
}
