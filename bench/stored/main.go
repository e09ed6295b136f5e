// Command stored measures how large a long stream is in Redis and in memory, and how
// wide its interval is after a trip through the stored form.
package main

import (
	"context"
	"flag"
	"fmt"
	"iter"
	"log"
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
	if err := run(*items); err != nil {
		log.Fatal(err)
	}
}

func run(n int64) error {
	measure.Header("sizes", "items", "stored, bytes", "in memory, bytes", "gap")
	for _, name := range []string{"uniform", "vms"} {
		w, err := workload.Named(name)
		if err != nil {
			return err
		}
		if err := report(w.About, w.Capacity, w.Items(n, 1)); err != nil {
			return err
		}
	}
	// The dearest case: sizes in every power-of-two band, with all the digits that are read.
	random := rand.New(rand.NewPCG(1, 1))
	spread := func(yield func([]quantity.Quantity) bool) {
		size := make([]quantity.Quantity, 1)
		for range n {
			size[0] = quantity.New(uint64(1e14*math.Exp2(-10*random.Float64())), -14)
			if !yield(size) {
				return
			}
		}
	}
	return report("sizes log-uniform over (0.001, 1], with 14 decimals", []quantity.Quantity{quantity.New(1, 0)}, spread)
}

func report(name string, capacity []quantity.Quantity, items iter.Seq[[]quantity.Quantity]) error {
	rule := stream.Rule{Capacity: capacity}
	s, err := stream.New(stream.Items, rule)
	if err != nil {
		return err
	}
	for size := range items {
		if err := s.Add(size...); err != nil {
			return err
		}
	}
	data, err := s.AppendBinary(nil)
	if err != nil {
		return err
	}
	restored, err := stream.Decode(data, rule)
	if err != nil {
		return err
	}
	e, err := restored.Estimate(context.Background())
	if err != nil {
		return err
	}
	measure.Row(name, fmt.Sprint(e.Items), fmt.Sprint(len(data)), fmt.Sprint(s.MemoryBytes()), fmt.Sprintf("%.2f%%", 100*e.Gap))
	return nil
}
