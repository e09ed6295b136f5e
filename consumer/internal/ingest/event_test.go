package ingest

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// BenchmarkTakeEvent is the worker's own part of the source benchmarks in bench/ingest.
func BenchmarkTakeEvent(b *testing.B) {
	const keys = 80_000
	random, events := rand.New(rand.NewPCG(1, 1)), make([]*kgo.Record, 4*keys)
	for i := range events {
		key, cpu := uint64(i%keys)*0x9e3779b97f4a7c15, 1<<random.IntN(5)
		events[i] = &kgo.Record{
			Key:   fmt.Appendf(nil, "%036x", key),
			Value: fmt.Appendf(nil, `{"team":"team-%d","cpu":%d,"memory":%d,"phase":"Running"}`, key>>58, cpu, cpu<<random.IntN(4)),
		}
	}
	for name, id := range map[string]string{"fields": "", "ids": ", id: key"} {
		b.Run(name, func(b *testing.B) {
			s := sourceState(b, "{sources: [{topic: t, stream: {field: team}"+id+"}], streams: [{capacity: {cpu: 40, memory: 128}, fields: {cpu: cpu, memory: memory}}]}")
			for i := 0; b.Loop(); i++ {
				if err := s.take(events[i%len(events)]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
