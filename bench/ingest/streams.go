package main

import (
	"context"
	"fmt"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
)

const (
	// recordsEach, of itemsEach items, give nearly every stream all 16 shapes of the workload.
	recordsEach, itemsEach = 5, 100
	mebibyte               = 1 << 20
)

// manyStreams prints the memory of a worker that holds and publishes so many streams, and
// then what it costs to save a few of them, or many.
func manyStreams(s *harness.Servers, streams int) {
	topic := s.Fill(harness.Load{Workload: "vms", Streams: streams, Records: int64(recordsEach * streams), Batch: itemsEach})
	// What the other benchmarks have left in Redis would count as this one's.
	measure.Check(s.Redis.Client.FlushAll(context.Background()).Err())
	group := s.NewName()
	w := s.StartWorker(topic, group, "STOWAGE_SOLVER_CPU_SHARE=1")
	s.AwaitGroup(w.Process, group, topic)
	w.AwaitEstimates(streams)

	peak, summaries := w.PeakMemory(), measure.Must(w.Metric("stowage_summary_bytes"))
	redis := s.Redis.Client.InfoMap(context.Background(), "memory").Item("Memory", "used_memory_human")
	measure.Header("streams of 16 shapes", "worker's peak resident MiB", "summaries, MiB", "Redis")
	measure.Row(fmt.Sprint(streams), fmt.Sprint(peak/mebibyte), fmt.Sprintf("%.0f", summaries/mebibyte), redis)

	measure.Header("streams that changed", "bytes saved", "for each")
	for changed := 10; changed <= streams; changed *= 100 {
		before := measure.Must(w.Metric("stowage_snapshot_bytes_total"))
		// One record goes to each stream while the worker is paused, so that it finds them all at once.
		w.Freeze()
		s.Add(topic, harness.Load{Workload: "vms", Streams: changed, Records: int64(changed)})
		w.Thaw()
		s.AwaitGroup(w.Process, group, topic)
		saved := measure.Must(w.Metric("stowage_snapshot_bytes_total")) - before
		measure.Row(fmt.Sprint(changed), fmt.Sprintf("%.0f", saved), fmt.Sprintf("%.0f", saved/float64(changed)))
	}
}
