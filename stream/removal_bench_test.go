package stream_test

import (
	"fmt"
	"testing"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

// BenchmarkRemoval adds distinct sizes, and then replaces each of them. It reports the mean time
// of a record, and the longest. A live set just above the budget is the most work for the lookup
// table of a summary, and a large one for its grid.
func BenchmarkRemoval(b *testing.B) {
	for _, c := range []struct {
		dims, live, budget int
		count              int64
	}{
		{1, 1_000_000, 0, 1}, {2, 1_000_000, 0, 1}, {3, 1_000_000, 0, 1}, {2, 1_000_000, 1 << 18, 1},
		{2, 5100, 0, 1}, {2, 5100, 0, 1000},
	} {
		b.Run(fmt.Sprintf("dims=%d/live=%d/budget=%d/count=%d", c.dims, c.live, c.budget, c.count), func(b *testing.B) {
			var slowest time.Duration
			for b.Loop() {
				s, sizes := newStream(b, stream.Items, stream.Rule{Removals: true, Budget: c.budget}), make([]quantity.Quantity, c.dims)
				send := func(op stream.Op, id int) {
					for d := range sizes {
						sizes[d] = quantity.New(uint64(id+1)*(uint64(0x9e3779b97f4a7c15)>>(9*d)|1)%1e9, -9)
					}
					start := time.Now()
					if err := s.Apply(stream.Record{Op: op, Sizes: sizes, Count: c.count}); err != nil {
						b.Fatal(err)
					}
					slowest = max(slowest, time.Since(start))
				}
				for id := range 2 * c.live {
					if send(stream.OpAdd, id); id >= c.live {
						send(stream.OpRemove, id-c.live)
					}
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(3*c.live*b.N), "ns/record")
			b.ReportMetric(slowest.Seconds()*1000, "slowest-ms")
		})
	}
}
