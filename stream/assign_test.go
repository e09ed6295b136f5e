package stream_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"stowage/quantity"
	"stowage/stream"
)

// BenchmarkAssignTokenLengths tracks, solves and places three million whole numbers of up to 8,192.
func BenchmarkAssignTokenLengths(b *testing.B) {
	lengths, r := make([]quantity.Quantity, 3_000_000), seeded(1)
	for i := range lengths {
		lengths[i] = quantity.New(uint64(min(1+math.Exp(6.7+r.NormFloat64()), 8192)), 0)
	}
	scratch, err := os.Create(filepath.Join(b.TempDir(), "scratch"))
	if err != nil {
		b.Fatal(err)
	}
	defer scratch.Close()
	for b.Loop() {
		s := newStream(b, stream.Items, stream.Rule{Capacity: size("8192"), Epsilon: 0.001})
		if err := s.Track(scratch); err != nil {
			b.Fatal(err)
		}
		for i := range lengths {
			if err := s.Add(lengths[i : i+1]...); err != nil {
				b.Fatal(err)
			}
		}
		if _, err := s.Assign(b.Context(), stream.Query{}, func(int64) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(lengths)), "ns/item")
}
