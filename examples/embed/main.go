// Command embed runs a worker inside a program of its own, and uses its read side to ask
// what the stream pods-eu would need on larger nodes. It takes the worker's STOWAGE_
// variables, and stops on an interrupt.
//
//	make servers
//	go run ./examples/embed
//	echo 'pods-eu:{"size": [6, "8Gi"], "count": 40}' | kcat -P -b localhost -t stowage.items -K:
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer"
	"stowage/quantity"
	"stowage/stream"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	settings, err := config.Load("", os.Environ())
	if err != nil {
		return err
	}
	settings.Streams = []config.Rule{{
		Match: "pods-*",
		Rule:  stream.Rule{Dimensions: []string{"cpu", "memory"}, Capacity: node("16", "64Gi")},
	}}
	logger, err := zap.NewProduction()
	if err != nil {
		return err
	}
	worker, err := consumer.New(settings, consumer.Options{Logger: logger})
	if err != nil {
		return err
	}
	defer worker.Close()

	stopped := make(chan error)
	go func() { stopped <- worker.Run(ctx) }()
	for ticks := time.Tick(settings.PublishInterval); ; {
		select {
		case err := <-stopped:
			return err
		case <-ticks:
			if ready, causes := worker.Ready(); !ready {
				log.Print("not ready: ", causes)
			} else if err := report(ctx, worker.Reader(), "items/pods-eu"); err != nil {
				log.Print("no report: ", err)
			}
		}
	}
}

// report prints a stream's published estimate beside a what-if.
func report(ctx context.Context, reader *consumer.Reader, key string) error {
	published, err := reader.Published(ctx, []string{key})
	if err != nil {
		return err
	}
	if published[0] == nil {
		return fmt.Errorf("%s has no estimate yet", key)
	}
	stored, err := reader.Load(ctx, key)
	if err != nil {
		return err
	}
	larger, err := stream.Solve(ctx, stream.Query{Capacity: node("48", "256Gi")}, stored.Parts...)
	if err != nil {
		return err
	}
	fmt.Printf("%s: %d pods fit on %.0f nodes of 16 cores, and %d on %.0f of 48\n",
		key, published[0].Items, published[0].Estimate, larger.Items, larger.Estimate)
	return nil
}

func node(cpu, memory string) []quantity.Quantity {
	return []quantity.Quantity{quantity.MustParse(cpu), quantity.MustParse(memory)}
}
