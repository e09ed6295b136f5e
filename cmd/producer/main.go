// Producer sends the sizes in a file, or a synthetic workload, to Stowage's Kafka topics.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/files"
	"stowage/cmd/internal/formats"
	"stowage/cmd/internal/producer"
	"stowage/config"
	"stowage/internal/base/caveat"
	"stowage/internal/input/wire"
	"stowage/internal/input/workload"
	"stowage/stream"
)

const synopsis = `Usage: producer [--brokers HOST:PORT] --topic items|jobs --stream KEY [flags] FILE
       producer ... --generate NAME
       producer ... --reset

Sends sizes to the workers. It checks the whole file first, so a bad row means that nothing is sent.
FILE is any that estimate reads, or - for standard input.
`

const examples = `Examples:
  producer --topic items --stream eu-west --columns cpu,memory --wait vms.csv
  producer --topic jobs --stream-column suite --columns seconds tests.csv.gz
  producer --topic items --stream trial --generate planted --count 1000000 --spread --wait
  kubectl get pods -A -o json | producer --topic items --stream pods --reset -
  kubectl get pods -A --watch --output-watch-events -o json | producer --follow --stream pods -

TLS and SASL are set as for the worker, in --config or in the environment:
  STOWAGE_KAFKA_TLS_CA_FILE=ca.pem STOWAGE_KAFKA_SASL_MECHANISM=scram-sha-512 \
  STOWAGE_KAFKA_SASL_USERNAME=me STOWAGE_KAFKA_SASL_PASSWORD_FILE=password producer ...

The exit code is 0 when all was sent, 1 for bad input or a failure, 2 for bad flags and 130 if interrupted.
`

func main() {
	os.Exit(run(context.Background(), os.Args[1:], os.Environ(), cli.Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}

type flags struct {
	*cli.Command
	producer.Options
	reading                               *cli.Reading
	brokers                               []string
	configFile, estimatesTopic, generator string
	codec                                 string
	count                                 int64
	seed                                  uint64
	wait, asJSON                          bool
}

func run(ctx context.Context, args, environ []string, console cli.Console) int {
	f := flags{Command: cli.NewCommand("producer", console)}
	f.Synopsis, f.Examples = synopsis, workloadHelp()+examples
	f.declare()
	return f.Run(args, func() error {
		if err := f.check(); err != nil {
			return err
		}
		if err := f.configure(environ); err != nil {
			return err
		}
		// The first signal lets what is on its way be confirmed and counted; the second kills.
		ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
		defer stop()
		context.AfterFunc(ctx, stop)
		return f.send(ctx)
	})
}

func (f *flags) send(ctx context.Context) error {
	var source *producer.Source
	if f.generator != "" {
		w, err := workload.Named(f.generator)
		if err != nil {
			return cli.Usagef("--generate: %w", err)
		}
		source = producer.Generated(w, f.count, f.seed)
	} else if f.Flags.NArg() > 0 || f.reading.Live {
		paths := f.Flags.Args()
		if len(paths) == 0 {
			paths = []string{"-"}
		}
		done := f.Await("a writer to " + strings.Join(paths, ", "))
		input, err := files.Open(f.In, paths...)
		done()
		if err != nil {
			return err
		}
		defer input.Close()
		input.EndWith(ctx, f.Await)
		if source, err = producer.FromFile(ctx, input, f.reading); err != nil {
			return err
		}
	}
	return producer.Run(ctx, f.Command, f.Options, source)
}

func (f *flags) declare() {
	set := f.Flags
	set.StringSliceVar(&f.brokers, "brokers", nil, "Kafka's `HOST:PORT`, or several with commas (default localhost:9092)")
	set.StringVar(&f.Topic, "topic", "items", "items to pack, jobs to schedule, or a topic's full `NAME`")
	set.StringVar(&f.Stream, "stream", "", "the stream's name, which is the `KEY` of its records")
	set.String("stream-column", "", "take each row's stream from the column `C`")
	set.BoolVar(&f.Spread, "spread", false, "send a stream to all partitions in turn")
	set.BoolVar(&f.Reset, "reset", false, "forget the stream on every partition, before sending any FILE")
	set.BoolVar(&f.wait, "wait", false, "print the first estimate that covers what was sent")
	set.BoolVar(&f.asJSON, "json", false, "with --wait, print the record also on a terminal")
	set.StringVar(&f.generator, "generate", "", "send the workload `NAME` in place of FILE")
	set.Int64Var(&f.count, "count", 100_000, "generate `N` items")
	set.Uint64Var(&f.seed, "seed", 1, "generate from the seed `S`")
	set.IntVar(&f.Batch, "batch", 1, "put up to `N` items in a record; a worker takes all of them or none")
	set.Float64Var(&f.Rate, "rate", 0, "send at most `N` items a second")
	set.StringVar(&f.codec, "compression", "lz4", "the `CODEC`: none, gzip, snappy, lz4 or zstd")
	set.DurationVar(&f.Timeout, "timeout", time.Minute, "give up when Kafka or, with --wait, the workers make no progress for `D`")
	set.StringVar(&f.configFile, "config", "", "take the kafka settings from a worker's `FILE`")
	set.StringVar(&f.estimatesTopic, "estimates-topic", "", "the `NAME` of the topic that --wait reads (default stowage.estimates)")
	f.reading = f.AddReading(formats.All)
	set.BoolVar(&f.reading.Live, "follow", false, "send rows as they arrive on a pipe, without checking them all first; of a watch of pods, keep the streams current")
	set.StringVar(&f.State, "state", "", "the `FILE` in which a watch with --stream-column remembers its streams (default: in the user's cache)")
}

func (f *flags) check() (err error) {
	f.reading.KeyColumn, _ = f.Flags.GetString("stream-column") // it is declared
	generated, sendsFile := f.Flags.Changed("generate"), f.Flags.NArg() > 0
	switch {
	case f.Stream == "" && f.reading.KeyColumn == "":
		return cli.Usagef("name the stream with --stream or --stream-column")
	case f.Stream != "" && wire.CheckKey([]byte(f.Stream)) != nil:
		return cli.Usagef("--stream: %w", wire.CheckKey([]byte(f.Stream)))
	case generated && (sendsFile || f.generator == ""):
		return cli.Usagef("--generate takes the name of a workload, and no FILE")
	case !generated && (f.Flags.Changed("count") || f.Flags.Changed("seed")):
		return cli.Usagef("--count and --seed need --generate")
	case f.State != "" && (!f.reading.Live || f.reading.KeyColumn == ""):
		return cli.Usagef("--state needs --follow and --stream-column")
	case f.asJSON && !f.wait:
		return cli.Usagef("--json needs --wait")
	case f.reading.Live && !sendsFile: // standard input is read
	case sendsFile || !generated && (!f.Reset || f.Stream == ""):
		if _, err := f.Files(); err != nil {
			return err
		}
	}
	if err := f.reading.Settle(f.reading.KeyColumn, "stream-column"); err != nil {
		return err
	}
	if f.Compression, err = producer.Compression(f.codec); err != nil {
		return cli.Usagef("--compression: %w", err)
	}
	if err := f.Positive("count", "batch", "rate", "timeout"); err != nil {
		return err
	}
	return f.Exclusive([2]string{"stream", "stream-column"}, [2]string{"generate", "stream-column"},
		[2]string{"generate", "columns"}, [2]string{"follow", "batch"})
}

func (f *flags) configure(environ []string) error {
	// Flags go in as the last of the environment, so that they are checked like any setting.
	if len(f.brokers) > 0 {
		environ = append(environ, "STOWAGE_KAFKA_BROKERS="+strings.Join(f.brokers, ","))
	}
	settings, err := config.Load(f.configFile, environ)
	if err != nil {
		if len(f.brokers) > 0 {
			return cli.Usagef("%s", strings.Replace(err.Error(), "STOWAGE_KAFKA_BROKERS", "--brokers", 1))
		}
		return cli.Usagef("%w", err)
	}
	f.Kafka = settings.Kafka
	f.reading.Jobs = f.Topic == "jobs" || f.Topic == f.Kafka.Topics.Jobs
	f.Kafka.Topics.Estimates = cmp.Or(f.estimatesTopic, f.Kafka.Topics.Estimates)
	f.State, f.Options.Notef = cmp.Or(f.State, producer.DefaultState(f.Options, f.reading.KeyColumn)), f.Command.Notef
	if f.wait {
		f.Wait = f.print
	}
	return nil
}

// print shows a worker's record with the caveats of the file too, which the worker cannot know.
func (f *flags) print(record []byte) error {
	var estimate stream.Estimate
	if err := json.Unmarshal(record, (*stream.Published)(&estimate)); err != nil {
		return err
	}
	theirs, ours := estimate.Caveats, f.reading.Caveats()
	caveat.Add(&estimate.Caveats, &estimate.Complete, ours...)
	if !f.asJSON && cli.IsTerminal(f.Out) {
		return cli.WriteReport(f.Out, &estimate)
	}
	if f.reading.NoteCaveats(theirs...); len(ours) > 0 {
		return json.NewEncoder(f.Out).Encode(stream.Published(estimate))
	}
	_, err := fmt.Fprintf(f.Out, "%s\n", record)
	return err
}

func workloadHelp() string {
	help := "Workloads:\n"
	for _, w := range workload.All() {
		help += fmt.Sprintf("  %-16s %s\n", w.Name, w.About)
	}
	return help + "\n"
}
