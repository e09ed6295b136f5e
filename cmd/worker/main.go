// Command worker reads items and jobs from Kafka, keeps their summaries in Redis and
// publishes a proven interval for each stream.
package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/worker"
	"stowage/config"
	"stowage/internal/remote/connect"
)

const synopsis = `Usage: worker [--config FILE] [--check]
       worker [--config FILE] --try [RECORDS]

Reads items and jobs from Kafka, keeps their summaries in Redis and publishes a proven
interval for each stream. Start several to share the partitions. Every setting has a
default, and each one outside "streams" and "sources" has a variable that overrides the file.

With --try it prints the stream, id and size that the latest records of each source give, and
changes nothing. It reads instead a pipe or the file RECORDS, with a JSON value on each line.
`

const examples = `Examples:
  worker
  worker --config stowage.yaml
  worker --config stowage.yaml --check
  worker --config stowage.yaml --try
  worker --config stowage.yaml --try events.jsonl
  STOWAGE_KAFKA_BROKERS=kafka:9092 STOWAGE_REDIS_URL=redis://redis:6379/0 worker
  worker --config stowage.yaml --reset items/pods
  worker --probe http://127.0.0.1:8080/readyz
`

const probeTimeout = 5 * time.Second

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Environ(), cli.Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}

func run(ctx context.Context, args, environ []string, console cli.Console) int {
	c := cli.NewCommand("worker", console)
	c.Synopsis, c.Examples = synopsis, examples
	path := c.Flags.StringP("config", "c", "", "read the settings from the YAML `FILE`")
	check := c.Flags.Bool("check", false, "validate the settings and exit, without connecting")
	trying := c.Flags.Bool("try", false, "show what a few records give, or why they are rejected, and exit")
	tryOptions := addTryFlags(c)
	reset := c.Flags.String("reset", "", "have the running workers forget the stream `KEY`, such as items/pods, and exit")
	rebuild := c.Flags.String("rebuild", "", "have the running workers count the input `TOPIC` anew, and exit")
	url := c.Flags.String("probe", "", "print a running worker's answer at `URL`, and fail unless it is 200")
	if len(args) == 0 {
		args = []string{"--"} // with none at all, Run would print the help
	}

	return c.Run(args, func() error {
		if i := slices.IndexFunc(tryFlags, c.Flags.Changed); i >= 0 && !*trying {
			return cli.Usagef("--%s needs --try", tryFlags[i])
		}
		modes := slices.DeleteFunc([]string{"try", "check", "probe", "reset", "rebuild"}, func(mode string) bool { return !c.Flags.Changed(mode) })
		// A probe has always been allowed beside --check, which it overrides.
		if len(modes) > 1 && !slices.Equal(modes, []string{"check", "probe"}) {
			return c.Exclusive([2]string(modes))
		}
		if c.Flags.NArg() > 0 && !*trying {
			return cli.Usagef("unexpected argument %q; a file of settings is given with --config", c.Flags.Arg(0))
		}
		if c.Flags.Changed("probe") {
			return probe(ctx, *url, console.Out)
		}
		settings, err := config.Load(*path, environ)
		if err != nil {
			return err
		}
		if *trying || *check { // a worker logs them
			for _, warning := range settings.Warnings {
				c.Notef("warning: %s", warning)
			}
		}
		switch {
		case *trying:
			return runTry(ctx, c, settings, *tryOptions)
		case *check:
			return validate(c, settings)
		case c.Flags.Changed("reset"), c.Flags.Changed("rebuild"):
			return order(ctx, c, settings, *reset, *rebuild)
		}
		log, err := worker.NewLogger(settings.Log, console.Err)
		if err != nil {
			return err
		}
		if os.Getenv("GOGC") == "" {
			go worker.PaceCollector(ctx)
		}
		return worker.Run(ctx, settings, log, nil)
	})
}

func validate(c *cli.Command, settings config.Config) error {
	if err := connect.Check(settings); err != nil {
		return err
	}
	fmt.Fprintln(c.Out, "ok: the settings are valid")
	return nil
}

// probe stands in for curl, which the container image does not have.
func probe(ctx context.Context, url string, out io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return cli.Usagef("--probe: %w", err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(out, response.Body); err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s", request.URL.Redacted(), response.Status)
	}
	return nil
}
