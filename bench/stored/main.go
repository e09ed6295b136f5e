// Command stored measures how large a long stream is in Redis and in memory, and how
// wide its interval is after a trip through the stored form.
package main

import (
	"context"
	"flag"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"

	"stowage/bench/internal/measure"
	"stowage/internal/input/workload"
	"stowage/quantity"
	"stowage/stream"
)

func main() {
	items := flag.Int64("items", 100_000_000, "items in each stream")
	flag.Parse()
	measure.Header("sizes", "items", "stored, bytes", "in memory, bytes", "gap")
	for _, name := range []string{"uniform", "vms"} {
		w := measure.Must(workload.Named(name))
		report(w.About, w.Capacity, w.Items(*items, 1))
	}
	// The dearest case: sizes in every power-of-two band, with all the digits that are read.
	random := rand.New(rand.NewPCG(1, 1))
	spread := func(yield func([]quantity.Quantity) bool) {
		size := make([]quantity.Quantity, 1)
		for range *items {
			size[0] = quantity.New(uint64(1e14*math.Exp2(-10*random.Float64())), -14)
			if !yield(size) {
				return
			}
		}
	}
	report("sizes log-uniform over (0.001, 1], with 14 decimals", []quantity.Quantity{quantity.New(1, 0)}, spread)
}

func report(name string, capacity []quantity.Quantity, items iter.Seq[[]quantity.Quantity]) {
	rule := stream.Rule{Capacity: capacity}
	s := measure.Must(stream.New(stream.Items, rule))
	for size := range items {
		measure.Check(s.Add(size...))
	}
	data := measure.Must(s.AppendBinary(nil))
	restored := measure.Must(stream.Decode(data, rule))
	e := measure.Must(restored.Estimate(context.Background()))
	measure.Row(name, fmt.Sprint(e.Items), fmt.Sprint(len(data)), fmt.Sprint(s.MemoryBytes()), fmt.Sprintf("%.2f%%", 100*e.Gap))
}
