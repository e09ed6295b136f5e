// Command worker reads items and jobs from Kafka, keeps their summaries in Redis and
// publishes a proven interval for each stream.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"

	"stowage/internal/config"
	"stowage/internal/connect"
	"stowage/internal/version"
	"stowage/internal/worker"
)

const usage = `worker reads items and jobs from Kafka, keeps their summaries in Redis and publishes
a proven interval for each stream. Start several to share the partitions.

Usage:
  worker [--config FILE] [--check]

Examples:
  worker                                  Kafka and Redis on localhost, every default
  worker --config stowage.yaml
  worker --config stowage.yaml --check    validate the settings and exit
  STOWAGE_KAFKA_BROKERS=kafka:9092 STOWAGE_REDIS_URL=redis://redis:6379/0 worker

Every setting outside "streams" has a variable like these, which overrides the file.

Flags:
`

// The exit codes, beside 0 for a clean stop.
const (
	exitFailed = 1
	exitUsage  = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Environ(), os.Stdout, os.Stderr))
}

func run(ctx context.Context, args, environ []string, stdout, stderr io.Writer) int {
	flags := pflag.NewFlagSet("worker", pflag.ContinueOnError)
	flags.SortFlags = false
	var (
		path        = flags.StringP("config", "c", "", "the YAML `FILE` of settings")
		check       = flags.Bool("check", false, "validate the settings and exit, without connecting")
		showVersion = flags.Bool("version", false, "print the version")
		help        = flags.BoolP("help", "h", false, "print this help")
	)
	err := flags.Parse(args)
	if err == nil && flags.NArg() > 0 {
		err = fmt.Errorf("unexpected argument %q; settings are given with --config", flags.Arg(0))
	}
	switch {
	case err != nil:
		fmt.Fprintf(stderr, "worker: %v\nSee worker --help.\n", err)
		return exitUsage
	case *help:
		fmt.Fprint(stdout, usage, flags.FlagUsages())
		return 0
	case *showVersion:
		fmt.Fprintln(stdout, "worker", version.String())
		return 0
	}

	c, err := config.Load(*path, environ)
	if err == nil && *check {
		err = validate(c, stdout, stderr)
	} else if err == nil {
		err = work(ctx, c, stderr)
	}
	if err != nil {
		fmt.Fprintln(stderr, "worker:", err)
		return exitFailed
	}
	return 0
}

func validate(c config.Config, stdout, stderr io.Writer) error {
	if err := connect.Check(c); err != nil {
		return err
	}
	for _, warning := range c.Warnings {
		fmt.Fprintln(stderr, "worker: warning:", warning)
	}
	fmt.Fprintln(stdout, "ok: the settings are valid")
	return nil
}

func work(ctx context.Context, c config.Config, stderr io.Writer) error {
	log, err := worker.NewLogger(c.Log, stderr)
	if err != nil {
		return err
	}
	return worker.Run(ctx, c, log, nil)
}
