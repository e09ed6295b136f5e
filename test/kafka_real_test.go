//go:build real

package test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func TestWorkersRideOutAStopAndACrashOfKafka(t *testing.T) {
	t.Parallel()
	kafka, err := rig.StartKafka(t.TempDir(), rig.KafkaOptions{})
	stage.Must(t, err)
	t.Cleanup(func() { kafka.Kill() })
	s := stage.New(t, stage.Options{Broker: kafka.Addr})
	planted := s.PlantAll(9)
	workers := []*stage.Worker{s.StartWorker(), s.StartWorker()}
	stop := s.Flow(200, 100_000)
	for _, end := range []func(){func() { stage.Must(t, kafka.Stop()) }, func() { kafka.Kill() }} {
		awaitProgress(s, planted[1])
		end()
		awaitUnready(t, workers[0], "kafka")
		stage.Must(t, kafka.Start())
	}
	stop()
	s.Settle()
	awaitShares(s, workers...)
}

// A broker that loses the end of its log, as in a power cut, gives the offsets out again.
func TestALogCutBelowTheStoredOffsetIsNoticedAndReadOn(t *testing.T) {
	t.Parallel()
	kafka, err := rig.StartKafka(t.TempDir(), rig.KafkaOptions{})
	stage.Must(t, err)
	t.Cleanup(func() { kafka.Kill() })
	live, stopped := stage.New(t, stage.Options{Broker: kafka.Addr}), stage.New(t, stage.Options{Broker: kafka.Addr})
	sizes := map[string]int64{}
	for _, s := range []*stage.Stage{live, stopped} {
		w := s.StartWorker()
		sendHalves(s, "items/a", 0, 2)
		segment := filepath.Join(kafka.LogDir, s.Topics.Items+"-0", "00000000000000000000.log")
		info, err := os.Stat(segment)
		stage.Must(t, err)
		sizes[segment] = info.Size()
		sendHalves(s, "items/a", 0, 3)
		s.Final("items/a")
		if s == stopped {
			stage.Must(t, w.Terminate())
		}
	}
	kafka.Kill()
	for segment, size := range sizes {
		stage.Must(t, os.Truncate(segment, size))
	}
	stage.Must(t, kafka.Start())

	live.Await("items/a", func(e *ledger.Estimate) bool { return !e.Complete })
	for _, s := range []*stage.Stage{live, stopped} {
		s.ProduceWith(s.NewClient(), s.Record("items/a", 0, "0.5"), s.Record("items/a", 0, "0.5"), s.Record("items/a", 0, "0.5"), s.Record("items/a", 0, "0.5"))
	}
	// By now the log is longer than the stored offset again, so no offset is out of range.
	stopped.StartWorker()
	for _, s := range []*stage.Stage{live, stopped} {
		halves(9).afterALoss().check(t, s.Final("items/a"))
	}
}

// The backlog is several times the memory allowed. Every record is bad, and so has to be
// held until its copy is written, and compresses so well that one fetch could bring it all.
func TestAStalledWorkerKeepsABacklogInKafkaAndNotInMemory(t *testing.T) {
	t.Parallel()
	const records, size, allowed = 3000, 500 << 10, 512 << 20
	s := stage.New(t, stage.Options{Partitions: 2})
	w := s.StartWorker()
	_, release := w.Kafka.Hold(rig.Fetches)
	defer release()

	client, value := s.NewClient(kgo.ProducerBatchCompression(kgo.ZstdCompression())), []byte(padded(size, spaces)+"oops")
	backlog := make([]*kgo.Record, records)
	for i := range backlog {
		backlog[i] = &kgo.Record{Topic: s.Topics.Items, Key: []byte("a"), Value: value}
	}
	s.ProduceWith(client, backlog...)
	tried := loseProduces(w)
	release()
	receive(s, tried, "a reject")
	w.Redis.Down()
	awaitUnready(t, w, "redis")
	for range 3 {
		receive(s, tried, "another try")
	}
	s.AwaitMetric(w, 1, many, "stowage_lag_records")
	resident, err := w.Metric("process_resident_memory_bytes")
	if err != nil || resident == 0 || resident > allowed {
		t.Fatalf("the worker takes %.0f MiB with a backlog of %d MiB (%v)", resident/(1<<20), records*size>>20, err)
	}
}
