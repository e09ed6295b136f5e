package main

import (
	"fmt"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
)

// recordsPerID makes nine records in ten an update.
const recordsPerID = 10

// sources prints the worker's rate on a topic of events beside the bare loop's on the same topic.
func sources(s *harness.Servers, records int64, runs int) {
	const (
		byTeam   = "stream: {field: team}"
		plain    = "{capacity: {cpu: 40, memory: 128}}"
		byFields = "{capacity: {cpu: 40, memory: 128}, fields: {cpu: cpu, memory: memory}}"
	)
	events := harness.Events{Records: records, Keys: max(1, records/recordsPerID)}
	json := s.FillEvents(events)
	events.Avro = true
	avro := s.FillEvents(events)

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
		measure.Row(c.name, measure.Medians(runs, "%.0f | %.0f | %.2f", func() []float64 {
			loop, worker := bare(s, c.topic, false), float64(s.Ingest(c.topic, s.NewName()))/float64(records)
			return []float64{loop, worker, loop / worker}
		}))
	}
}
