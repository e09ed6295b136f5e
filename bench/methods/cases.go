package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"stowage/bench/internal/measure"
	"stowage/internal/input/workload"
	"stowage/internal/testkit/oracle"
)

// A trial is one stream, in whole numbers so that the peers are exact.
type trial struct {
	title    string
	items    [][]int64
	capacity []int64 // nil for jobs
	machines int64
	plotted  bool // whether every method is run on it, at every epsilon
}

func (t trial) jobs() bool { return t.capacity == nil }
func (t trial) dims() int  { return len(t.items[0]) }

const side = 1_000_000 // what a workload's size of 1 becomes

func whole(size float64) int64 { return int64(math.Round(size * side)) }

// generated returns n items of one of the producer's workloads.
func generated(title, name string, n int64) trial {
	w := measure.Must(workload.Named(name))
	t := trial{title: title}
	for _, c := range w.Capacity {
		t.capacity = append(t.capacity, whole(c.Float64()))
	}
	for item := range w.Items(n, 1) {
		sizes := make([]int64, len(item))
		for k, size := range item {
			sizes[k] = whole(size.Float64())
		}
		t.items = append(t.items, sizes)
	}
	return t.shuffled()
}

func planted(title string, dims, bins, pieces int) trial {
	t := trial{title: title, capacity: slices.Repeat([]int64{side}, dims)}
	t.items = oracle.Planted(rand.New(rand.NewPCG(1, 1)), bins, pieces, t.capacity)
	return t.shuffled()
}

func (t trial) shuffled() trial {
	rand.New(rand.NewPCG(2, 2)).Shuffle(len(t.items), func(i, j int) { t.items[i], t.items[j] = t.items[j], t.items[i] })
	return t
}

func (t trial) sorted() trial {
	slices.SortFunc(t.items, slices.Compare)
	return t
}

func (t trial) on(machines int64) trial {
	t.capacity, t.machines = nil, machines
	return t
}

func (t trial) plot() trial {
	t.plotted = true
	return t
}

func trials() []trial {
	return []trial{
		generated("Bin packing: 1,200,000 triplets", "triplets", 1_200_000).plot(),
		planted("Vector bin packing: 140,000 items, 3 dimensions", 3, 20_000, 7).plot(),
		generated("Makespan: 200,000 durations, 8 machines", "durations", 200_000).on(8).plot(),
		planted("Vector scheduling: 200,000 jobs, 2 dimensions, 8 machines", 2, 8, 25_000).on(8).plot(),

		generated("1,000,000 uniform sizes", "uniform", 1_000_000),
		generated("100,000 virtual machines of 16 shapes", "vms", 100_000),
		generated("100,000 tasks, 3 dimensions", "tasks", 100_000),
		planted("2 dimensions, 7 items a bin", 2, 10_000, 7),
		planted("2 dimensions, 2 a bin", 2, 30_000, 2),
		planted("6 dimensions, 20 a bin", 6, 3500, 20),
		planted("10 dimensions, 7 a bin", 10, 10_000, 7),
		planted("10 dimensions, 3 a bin", 10, 10_000, 3),
		planted("2 dimensions, 7 a bin, sorted", 2, 10_000, 7).sorted(),
		planted("3 dimensions, 7 a bin, sorted", 3, 10_000, 7).sorted(),
		planted("3 dimensions, 300 a bin, sorted", 3, 1000, 300).sorted(),
		planted("6 dimensions, 20 a bin, sorted", 6, 3500, 20).sorted(),
		generated("30,000 triplets on 10,000 machines", "triplets", 30_000).on(10_000),
		planted("30,000 jobs, 3 dimensions, 1,000 machines", 3, 1000, 30).on(1000),
	}
}
