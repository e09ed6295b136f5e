// Command insert compares the cost of adding one scalar size to a summary with that of
// adding it to a DDSketch, which keeps a fixed grid and proves nothing about bins.
package main

import (
	"flag"
	"runtime"
	"slices"

	"github.com/DataDog/sketches-go/ddsketch"

	"stowage/bench/internal/measure"
	"stowage/internal/input/workload"
	"stowage/quantity"
	"stowage/stream"
	"stowage/summaries"
)

const epsilon = 0.01

func main() {
	items := flag.Int64("items", 5_000_000, "sizes to warm up with, and as many to measure")
	runs := flag.Int("runs", 5, "runs of which the median is taken")
	flag.Parse()
	measure.Header("sizes", "DDSketch, ns", "summary, ns", "ratio", "allocations an insert", "`Stream.Add`, ns")
	for _, name := range []string{"uniform", "planted", "durations", "tokens"} {
		w := measure.Must(workload.Named(name))
		var sizes []quantity.Quantity
		for size := range w.Items(2**items, 1) {
			sizes = append(sizes, size[0])
		}
		compare(name, w.Capacity, sizes, *runs)
		if name == "uniform" {
			slices.SortFunc(sizes, quantity.Quantity.Cmp)
			compare("uniform, ascending", w.Capacity, sizes, *runs)
		}
	}
}

func compare(name string, capacity, sizes []quantity.Quantity, runs int) {
	floats := make([]float64, len(sizes))
	for i, size := range sizes {
		floats[i] = size.Float64()
	}
	measure.Row(name, measure.Medians(runs, "%.1f | %.1f | %.2f | %.2g | %.1f", func() []float64 {
		sketch := measure.Must(ddsketch.NewDefaultDDSketch(epsilon))
		summary := measure.Must(summaries.New(summaries.Spec{Dims: 1, Capacity: []float64{capacity[0].Float64()}, Epsilon: epsilon}))
		s := measure.Must(stream.New(stream.Items, stream.Rule{Capacity: capacity, Epsilon: epsilon}))

		peer, _ := secondHalf(floats, func(values []float64) {
			for _, value := range values {
				measure.Check(sketch.Add(value))
			}
		})
		ours, allocations := secondHalf(floats, func(values []float64) {
			for i := range values {
				summary.Add(values[i:i+1], 1)
			}
		})
		whole, _ := secondHalf(sizes, func(values []quantity.Quantity) {
			for i := range values {
				measure.Check(s.Add(values[i : i+1]...))
			}
		})
		return []float64{peer, ours, ours / peer, allocations, whole}
	}))
}

// secondHalf adds all the values, and returns the CPU nanoseconds and the allocations
// of each in the second half.
func secondHalf[T any](values []T, add func([]T)) (nanoseconds, allocations float64) {
	warm, measured := values[:len(values)/2], values[len(values)/2:]
	add(warm)
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	start := measure.CPU()
	add(measured)
	cpu := measure.CPU() - start
	runtime.ReadMemStats(&after)
	n := float64(len(measured))
	return float64(cpu) / n, float64(after.Mallocs-before.Mallocs) / n
}
