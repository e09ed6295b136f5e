package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"stowage/bench/internal/peer"
	"stowage/catalog"
	"stowage/quantity"
	"stowage/stream"
)

// Sizes are millicores, mebibytes, and 1 for the pod itself.
const mebibyte = 1 << 20

// generatePods returns deployments of a few usual sizes, most small and some with many replicas.
func generatePods(n int, r *rand.Rand) (pods [][]int64) {
	for len(pods) < n {
		cpu := []int64{50, 100, 100, 250, 250, 500, 500, 1000, 1500, 2000, 4000, 7000}[r.IntN(12)]
		pod := []int64{cpu, cpu * []int64{1, 2, 2, 4, 4, 8, 16}[r.IntN(7)] * 128 / 125, 1}
		for range min(n-len(pods), 1+int(r.ExpFloat64()*math.Sqrt(float64(n))/3)) {
			pods = append(pods, pod)
		}
	}
	return pods
}

// distinctPods returns log-normal requests, as an autoscaler of pods sets them. They seldom repeat.
func distinctPods(n int, r *rand.Rand) (pods [][]int64) {
	for range n {
		cpu := min(5+math.Exp(5.9+1.1*r.NormFloat64()), 60_000)
		memory := min(16+4*cpu*math.Exp(0.8*r.NormFloat64()-0.2), 400_000)
		pods = append(pods, []int64{int64(cpu), int64(memory), 1})
	}
	return pods
}

// generateTypes returns families of seven sizes. As in a cloud, prices are nearly linear in size,
// and a node keeps some of itself.
func generateTypes(n int, r *rand.Rand) (types []peer.Type) {
	for family := 0; len(types) < n; family++ {
		perCore, rate := int64(2048<<(family%3)), 1+r.Float64()/4
		for cores := int64(2); cores <= 128 && len(types) < n; cores *= 2 {
			price := rate * float64(cores) * (0.03 + 0.004*float64(perCore)/1024)
			types = append(types, peer.Type{Capacity: []int64{cores*997 - 70, cores*perCore*92/100 - 500, min(234, 14*cores)}, Price: math.Round(price*1e4) / 1e4})
		}
	}
	return types
}

// loadTypes reads a catalogue with cpu in cores and memory in bytes. It ignores limits, as the peer does.
func loadTypes(path string) (types []peer.Type, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	c, err := catalog.Read(path, file)
	if err != nil {
		return nil, err
	}
	candidates, _, err := c.Candidates("cpu", "memory")
	for _, t := range candidates {
		if t.MaxItems == 0 {
			t.MaxItems = math.MaxInt32
		}
		types = append(types, peer.Type{Capacity: []int64{int64(math.Round(t.Capacity[0].Float64() * 1000)), int64(t.Capacity[1].Float64() / mebibyte), t.MaxItems}, Price: t.Price})
	}
	return types, err
}

// multiply returns so many variants of each type. Larger ones cost more, so few are dominated.
func multiply(types []peer.Type, times int, r *rand.Rand) (all []peer.Type) {
	for _, t := range types {
		all = append(all, t)
		for range times - 1 {
			cpu, memory := 0.8+0.4*r.Float64(), 0.8+0.4*r.Float64()
			capacity := []int64{int64(cpu * float64(t.Capacity[0])), int64(memory * float64(t.Capacity[1])), t.Capacity[2]}
			all = append(all, peer.Type{Capacity: capacity, Price: math.Round(t.Price*(2*cpu+memory)/3*1e4) / 1e4})
		}
	}
	return all
}

func sizeOf(values []int64) []quantity.Quantity {
	return []quantity.Quantity{quantity.New(uint64(values[0]), 0), quantity.New(uint64(values[1]), 0)}
}

func ruleOf(types []peer.Type) stream.Rule {
	rule := stream.Rule{Fleet: true}
	for i, t := range types {
		rule.Candidates = append(rule.Candidates, stream.Candidate{Name: fmt.Sprint(i), Capacity: sizeOf(t.Capacity), MaxItems: t.Capacity[2], Price: t.Price})
	}
	return rule
}
