package stream_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

// draws make a size for a bin of a million in every dimension.
var draws = map[string]func(r *rand.Rand, size []quantity.Quantity){
	"uniform": func(r *rand.Rand, size []quantity.Quantity) {
		for d := range size {
			size[d] = quantity.New(1+r.Uint64N(300_000), 0)
		}
	},
	"log-normal": func(r *rand.Rand, size []quantity.Quantity) {
		scale := r.NormFloat64()
		for d := range size {
			size[d] = quantity.New(1+uint64(min(25_000*math.Exp(scale+r.NormFloat64()/2), 900_000)), 0)
		}
	},
}

// BenchmarkSolveWindow solves a day of 288 panes of distinct 3-D vectors under the default
// time limit, and reports the time as a share of that.
func BenchmarkSolveWindow(b *testing.B) {
	const panes, limit = 288, 2 * time.Second
	for name, c := range map[string]struct {
		draw string
		each int
	}{"uniform": {"uniform", 3000}, "log-normal": {"log-normal", 3000}, "past-the-budget": {"log-normal", 6000}} {
		b.Run(name, func(b *testing.B) {
			rule := stream.Rule{Capacity: size("1e6", "1e6", "1e6"), Window: stream.Window{Size: 24 * time.Hour, Slide: 5 * time.Minute}}
			s, r := newStream(b, stream.Items, rule), seeded(1)
			record := stream.Record{Sizes: make([]quantity.Quantity, 3)}
			for i := range panes * c.each {
				draws[c.draw](r, record.Sizes)
				record.Time = noon.Add(time.Duration(i/c.each) * 5 * time.Minute)
				if err := s.Apply(record); err != nil {
					b.Fatal(err)
				}
			}
			s = restore(b, s, rule)
			b.ReportAllocs()
			var e stream.Estimate
			for b.Loop() {
				e = solve(b, stream.Query{}, s)
			}
			b.ReportMetric(100*e.Gap, "gap-%")
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/limit.Seconds(), "of-limit")
		})
	}
}
