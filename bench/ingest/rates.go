package main

import (
	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
)

const batch = 100

// rates prints the worker's items a CPU second beside the bare loop's records. The two
// run in turns, and the ratio is the median of those of the pairs.
func rates(s *harness.Servers, records int64, runs int) {
	measure.Header("records on 64 streams", "bare loop, ns a record", "worker, ns an item", "worker's rate ÷ bare loop's", "÷ reusing loop's", "solver, ms a stream")
	var scalars *harness.Topic
	for _, c := range []struct {
		name string
		load harness.Load
	}{
		{"`{\"size\":0.123456}`", harness.Scalars(records)},
		{"`{\"size\":[2,8]}`", harness.Load{Workload: "vms", Streams: 64, Records: records}},
		{"`{\"size\":{\"cpu\":2,\"memory\":8}}`", harness.Load{Workload: "vms", Streams: 64, Records: records, Named: true}},
		{"`{\"size\":[0.713,2.405]}`, distinct", harness.Load{Workload: "pods", Streams: 64, Records: records}},
		{"`{\"sizes\":[…]}` of 100, against single records", harness.Load{Workload: "uniform", Streams: 64, Records: 4 * records / batch, Batch: batch}},
	} {
		topic := s.Fill(c.load)
		if scalars == nil {
			scalars = topic
		}
		baseline := topic
		if c.load.Batch > 0 {
			baseline = scalars
		}
		measure.Row(c.name, measure.Medians(runs, "%.0f | %.0f | %.2f | %.2f | %.1f", func() []float64 {
			loop, reusing, group := bare(s, baseline, false), bare(s, baseline, true), s.NewName()
			worker := float64(s.Ingest(topic, group)) / float64(topic.Items)
			solver := s.Solve(topic, group, c.load.Streams).Seconds() * 1000 / float64(c.load.Streams)
			return []float64{loop, worker, loop / worker, reusing / worker, solver}
		}))
	}
}
