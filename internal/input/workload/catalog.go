package workload

import (
	"math"
	"math/rand/v2"
	"slices"

	"stowage/quantity"
)

var workloads = []Workload{
	{
		Name: "uniform", About: "sizes spread evenly over (0, 1], with six decimals",
		Capacity: capacity("1"), exponent: -6,
		draw: func(random *rand.Rand, item []uint64) { item[0] = 1 + random.Uint64N(1e6) },
	},
	{
		Name: "tokens", About: "lengths of prompts, most short and a few near 8192",
		Capacity: capacity("8192"),
		draw:     func(random *rand.Rand, item []uint64) { item[0] = logNormal(random, 1200, 1, 8192) },
	},
	{
		Name: "durations", About: "run times of tests in seconds, with a long tail up to 600",
		Capacity: capacity("600"), exponent: -3,
		draw: func(random *rand.Rand, item []uint64) { item[0] = logNormal(random, 1500, 1.6, 600e3) },
	},
	{
		Name: "vms", About: "16 shapes of virtual machine (cores, GB), for hosts of 40 and 128",
		Dimensions: []string{"cpu", "memory"}, Capacity: capacity("40", "128"), exponent: -2,
		draw: drawVM,
	},
	{
		Name: "pods", About: "requests of pods that rarely repeat (cores, GB), for nodes of 32 and 128",
		Dimensions: []string{"cpu", "memory"}, Capacity: capacity("32", "128"), exponent: -3,
		draw: func(random *rand.Rand, item []uint64) {
			item[0] = logNormal(random, 700, 1, 32e3)
			item[1] = logNormal(random, 3.5*float64(item[0]), 0.6, 128e3)
		},
	},
	{
		Name: "tasks", About: "batch tasks whose three demands vary freely in (0, 1]",
		Dimensions: []string{"cpu", "memory", "io"}, Capacity: capacity("1", "1", "1"), exponent: -4,
		draw: func(random *rand.Rand, item []uint64) {
			scale := float64(logNormal(random, 600, 0.7, 1e4))
			for d := range item {
				item[d] = logNormal(random, scale, 0.6, 1e4)
			}
		},
	},
	{
		Name: "planted", About: "bins of 1 cut in five: the optimum is items/5, rounded up",
		Capacity: capacity("1"), exponent: -6, cut: cutAnywhere, pieces: 5,
	},
	{
		Name: "triplets", About: "bins of 1 cut in three like parts, hard for greedy packing: the optimum is items/3, rounded up",
		Capacity: capacity("1"), exponent: -6, cut: cutTriplet, pieces: 3,
	},
	{
		Name: "planted-vectors", About: "bins of 1,1 cut in four on a grid of 0.05: the optimum is items/4, rounded up",
		Dimensions: []string{"cpu", "memory"}, Capacity: capacity("1", "1"), exponent: -2, pieces: 4,
		cut: func(random *rand.Rand, capacity uint64, pieces []uint64) {
			const grid = 5
			cutAnywhere(random, capacity/grid, pieces)
			for k := range pieces {
				pieces[k] *= grid
			}
		},
	},
}

func capacity(texts ...string) []quantity.Quantity {
	values := make([]quantity.Quantity, len(texts))
	for d, text := range texts {
		values[d] = quantity.MustParse(text)
	}
	return values
}

// logNormal draws a whole number from 1 to limit around the median.
func logNormal(random *rand.Rand, median, sigma, limit float64) uint64 {
	for {
		if x := math.Ceil(median * math.Exp(sigma*random.NormFloat64())); x <= limit {
			return uint64(x)
		}
	}
}

// vmShapes are in hundredths of a core and of a GB. Their shares add up to 100.
var vmShapes = [...]struct{ cpu, memory, share uint64 }{
	{100, 75, 6}, {100, 175, 16}, {100, 200, 7}, {100, 350, 6},
	{200, 350, 14}, {200, 400, 8}, {200, 700, 7}, {200, 1400, 4},
	{400, 700, 9}, {400, 1400, 6}, {400, 2800, 3}, {800, 1400, 5},
	{800, 2800, 3}, {800, 5600, 3}, {1600, 3200, 2}, {1600, 11200, 1},
}

func drawVM(random *rand.Rand, item []uint64) {
	ticket := random.Uint64N(100)
	for _, shape := range &vmShapes {
		if ticket < shape.share {
			item[0], item[1] = shape.cpu, shape.memory
			return
		}
		ticket -= shape.share
	}
}

// cutAnywhere cuts capacity at random points into pieces of at least 1.
func cutAnywhere(random *rand.Rand, capacity uint64, pieces []uint64) {
	spare, last := capacity-uint64(len(pieces)), len(pieces)-1
	for k := range last {
		pieces[k] = random.Uint64N(spare + 1)
	}
	pieces[last] = spare
	slices.Sort(pieces)
	for k := last; k > 0; k-- {
		pieces[k] += 1 - pieces[k-1]
	}
	pieces[0]++
}

// cutTriplet gives each piece over a quarter of the capacity, so that no bin holds four.
func cutTriplet(random *rand.Rand, capacity uint64, pieces []uint64) {
	quarter := capacity / 4
	cutAnywhere(random, capacity-quarter*uint64(len(pieces)), pieces)
	for k := range pieces {
		pieces[k] += quarter
	}
}
