package main

import (
	"fmt"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
)

// recordsPerID makes nine records in ten an update.
const recordsPerID = 10

// sources prints the worker's rate on a topic of events beside the bare loop's on the same topic.
func sources(s *harness.Servers, records int64, runs int) error {
	const (
		byTeam   = "stream: {field: team}"
		plain    = "{capacity: {cpu: 40, memory: 128}}"
		byFields = "{capacity: {cpu: 40, memory: 128}, fields: {cpu: cpu, memory: memory}}"
	)
	events := harness.Events{Records: records, Keys: max(1, records/recordsPerID)}
	json, err := s.FillEvents(events)
	if err != nil {
		return err
	}
	events.Avro = true
	avro, err := s.FillEvents(events)
	if err != nil {
		return err
	}

	measure.Header("source on 64 streams", "bare loop, ns a record", "worker, ns a record", "worker's rate ÷ bare loop's")
	for _, c := range []struct {
		name  string
		topic *harness.Topic
	}{
		{"stream and size from fields", json.As(byTeam, byFields)},
		{"the same in Avro", avro.As(byTeam+", format: avro", byFields)},
		{fmt.Sprintf("the same with %d ids", events.Keys), json.As(byTeam+", id: key", byFields)},
		{"a filter and the size by `jq`", json.As(byTeam+`, jq: 'select(.phase == "Running") | {size: {cpu, memory}}'`, plain)},
	} {
		var bares, workers, ratios []float64
		for range runs {
			bareCPU, err := bare(s, c.topic)
			if err != nil {
				return err
			}
			workerCPU, _, err := s.Ingest(c.topic)
			if err != nil {
				return err
			}
			b, w := float64(bareCPU)/float64(records), float64(workerCPU)/float64(records)
			bares, workers, ratios = append(bares, b), append(workers, w), append(ratios, b/w)
		}
		measure.Row(c.name, fmt.Sprintf("%.0f", measure.Median(bares)), fmt.Sprintf("%.0f", measure.Median(workers)), fmt.Sprintf("%.2f", measure.Median(ratios)))
	}
	return nil
}
