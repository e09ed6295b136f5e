// Command ingest compares the worker with a franz-go loop that only reads, on a real Kafka
// and Redis, and measures what many streams cost it.
package main

import (
	"flag"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
)

func main() {
	var (
		records = flag.Int64("records", 10_000_000, "records in each topic")
		runs    = flag.Int("runs", 5, "runs of which the median is taken")
		streams = flag.Int("streams", 100_000, "streams in the test of memory")
		only    = flag.String("only", "", `"rates", "sources" or "streams"`)
	)
	flag.Parse()
	if flag.Arg(0) == bareCommand {
		bareLoop(flag.Args()[1:])
		return
	}
	defer measure.Finish()
	servers := harness.Start()
	if *only == "" || *only == "rates" {
		rates(servers, *records, *runs)
	}
	if *only == "" || *only == "sources" {
		sources(servers, *records, *runs)
	}
	if *only == "" || *only == "streams" {
		manyStreams(servers, *streams)
	}
}
