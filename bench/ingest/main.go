// Command ingest compares the worker with a franz-go loop that only reads, on a real Kafka
// and Redis, and measures what many streams cost it.
package main

import (
	"flag"
	"fmt"
	"os"

	"stowage/bench/internal/harness"
)

func main() {
	var (
		records = flag.Int64("records", 10_000_000, "records in each topic")
		runs    = flag.Int("runs", 5, "runs of which the median is taken")
		streams = flag.Int("streams", 100_000, "streams in the test of memory")
		only    = flag.String("only", "", `"rates", "sources" or "streams"`)
	)
	flag.Parse()
	var err error
	if flag.Arg(0) == bareCommand {
		err = bareLoop(flag.Args()[1:])
	} else {
		err = run(*only, *records, *runs, *streams)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "ingest:", err)
		os.Exit(1)
	}
}

func run(only string, records int64, runs, streams int) error {
	servers, err := harness.Start()
	if err == nil && (only == "" || only == "rates") {
		err = rates(servers, records, runs)
	}
	if err == nil && (only == "" || only == "sources") {
		err = sources(servers, records, runs)
	}
	if err == nil && (only == "" || only == "streams") {
		err = manyStreams(servers, streams)
	}
	servers.Close()
	return err
}
