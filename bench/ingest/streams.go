package main

import (
	"context"
	"errors"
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
func manyStreams(s *harness.Servers, streams int) error {
	load := harness.Load{Workload: "vms", Streams: streams, Records: int64(recordsEach * streams), Batch: itemsEach}
	topic, err := s.Fill(load)
	// What the other benchmarks have left in Redis would count as this one's.
	if err := errors.Join(err, s.Redis.Client.FlushAll(context.Background()).Err()); err != nil {
		return err
	}
	w, err := s.StartWorker(topic, "", "STOWAGE_SOLVER_CPU_SHARE=1")
	if err != nil {
		return err
	}
	defer w.Kill()
	if err := errors.Join(s.AwaitGroup(w.Process, w.Group, topic), w.AwaitEstimates(streams)); err != nil {
		return err
	}
	if err := printMemory(s, w, streams); err != nil {
		return err
	}

	measure.Header("streams that changed", "bytes saved", "for each")
	for changed := 10; changed <= streams; changed *= 100 {
		if err := printSave(s, w, topic, changed); err != nil {
			return err
		}
	}
	return nil
}

func printMemory(s *harness.Servers, w *harness.Worker, streams int) error {
	peak, peakErr := w.PeakMemory()
	summaries, err := w.Metric("stowage_summary_bytes")
	if err := errors.Join(peakErr, err); err != nil {
		return err
	}
	redis := s.Redis.Client.InfoMap(context.Background(), "memory").Item("Memory", "used_memory_human")
	measure.Header("streams of 16 shapes", "worker's peak resident MiB", "summaries, MiB", "Redis")
	measure.Row(fmt.Sprint(streams), fmt.Sprint(peak/mebibyte), fmt.Sprintf("%.0f", summaries/mebibyte), redis)
	return nil
}

// printSave sends one record to each of so many streams while the worker is paused, so
// that it finds them all at once.
func printSave(s *harness.Servers, w *harness.Worker, topic *harness.Topic, changed int) error {
	before, err := w.Metric("stowage_snapshot_bytes_total")
	if err != nil {
		return err
	}
	w.Freeze()
	err = s.Add(topic, harness.Load{Workload: "vms", Streams: changed, Records: int64(changed)})
	w.Thaw()
	if err := errors.Join(err, s.AwaitGroup(w.Process, w.Group, topic)); err != nil {
		return err
	}
	after, err := w.Metric("stowage_snapshot_bytes_total")
	measure.Row(fmt.Sprint(changed), fmt.Sprintf("%.0f", after-before), fmt.Sprintf("%.0f", (after-before)/float64(changed)))
	return err
}
