package main

import (
	"fmt"
	"time"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
)

const batch = 100

// rates prints the worker's items a CPU second beside the bare loop's records. The two
// run in turns, and the ratio is the median of those of the pairs.
func rates(s *harness.Servers, records int64, runs int) error {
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
		topic, err := s.Fill(c.load)
		if err != nil {
			return err
		}
		if scalars == nil {
			scalars = topic
		}
		baseline := topic
		if c.load.Batch > 0 {
			baseline = scalars
		}

		var bares, workers, ratios, limits, solves []float64
		for range runs {
			bareCPU, err := bare(s, baseline)
			if err != nil {
				return err
			}
			reusingCPU, err := reusing(s, baseline)
			if err != nil {
				return err
			}
			workerCPU, group, err := s.Ingest(topic)
			if err != nil {
				return err
			}
			solveCPU, err := s.Solve(topic, group, c.load.Streams)
			if err != nil {
				return err
			}
			b, w := float64(bareCPU)/float64(baseline.Records), float64(workerCPU)/float64(topic.Items)
			bares, workers, ratios = append(bares, b), append(workers, w), append(ratios, b/w)
			limits = append(limits, float64(reusingCPU)/float64(baseline.Records)/w)
			solves = append(solves, float64(solveCPU)/float64(time.Millisecond)/float64(c.load.Streams))
		}
		measure.Row(c.name, fmt.Sprintf("%.0f", measure.Median(bares)), fmt.Sprintf("%.0f", measure.Median(workers)),
			fmt.Sprintf("%.2f", measure.Median(ratios)), fmt.Sprintf("%.2f", measure.Median(limits)), fmt.Sprintf("%.1f", measure.Median(solves)))
	}
	return nil
}
