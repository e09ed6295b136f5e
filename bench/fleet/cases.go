package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"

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
		pods = append(pods, drawPod(r))
	}
	return pods
}

func drawPod(r *rand.Rand) []int64 {
	cpu := min(5+math.Exp(5.9+1.1*r.NormFloat64()), 60_000)
	return []int64{int64(cpu), int64(min(16+4*cpu*math.Exp(0.8*r.NormFloat64()-0.2), 400_000)), 1}
}

// shapedPods returns deployments of so many shapes, with 20 replicas on average. Their requests are
// log-normal, in steps of 10m and 16Mi.
func shapedPods(shapes int, r *rand.Rand) (pods [][]int64) {
	for seen := map[[2]int64]bool{}; len(seen) < shapes; {
		pod := drawPod(r)
		pod[0], pod[1] = (pod[0]+9)/10*10, (pod[1]+15)/16*16
		if shape := [2]int64(pod); !seen[shape] {
			seen[shape] = true
			pods = append(pods, slices.Repeat([][]int64{pod}, 1+int(19.5*r.ExpFloat64()))...)
		}
	}
	return pods
}

// incomparableTypes returns types of which none holds another, in so many dimensions beside the count.
func incomparableTypes(n, dims int, r *rand.Rand) (types []peer.Type) {
	for i := range int64(n) {
		capacity := []int64{64_000 + i, 500_000 - 8*i}
		for len(capacity) < dims {
			capacity = append(capacity, 32_000+r.Int64N(32_000))
		}
		types = append(types, peer.Type{Capacity: append(capacity, 110), Price: float64(20_000+r.IntN(10_000)) / 1e4})
	}
	return types
}

// widePods returns distinct pods with so many dimensions beside the count.
func widePods(n, dims int, r *rand.Rand) [][]int64 {
	pods := distinctPods(n, r)
	for i, pod := range pods {
		for pod = pod[:2]; len(pod) < dims; {
			pod = append(pod, r.Int64N(4000))
		}
		pods[i] = append(pod, 1)
	}
	return pods
}

// withRules adds so many sparse dimensions before the count. A third of the shapes have 1 in one of
// them. In an even one a third of the types have room without end, and in an odd one all have 1 to 3.
func withRules(pods [][]int64, types []peer.Type, rules int, r *rand.Rand) (ruledPods [][]int64, ruledTypes []peer.Type) {
	var extra []int64
	for i, pod := range pods {
		if i == 0 || !slices.Equal(pod, pods[i-1]) {
			if extra = make([]int64, rules); r.IntN(3) == 0 {
				extra[r.IntN(rules)] = 1
			}
		}
		ruledPods = append(ruledPods, slices.Insert(slices.Clone(pod), len(pod)-1, extra...))
	}
	for _, t := range types {
		for k := range int64(rules) {
			room := 1 + k%3
			if k%2 == 0 {
				room = 1e9 * int64(r.IntN(3)/2)
			}
			t.Capacity = slices.Insert(slices.Clone(t.Capacity), len(t.Capacity)-1, room)
		}
		ruledTypes = append(ruledTypes, t)
	}
	return ruledPods, ruledTypes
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

// sizeOf leaves out the last value, which counts the pods.
func sizeOf(values []int64) (size []quantity.Quantity) {
	for _, v := range values[:len(values)-1] {
		size = append(size, quantity.New(uint64(v), 0))
	}
	return size
}

func ruleOf(types []peer.Type) stream.Rule {
	rule := stream.Rule{Fleet: true}
	for i, t := range types {
		rule.Candidates = append(rule.Candidates, stream.Candidate{Name: fmt.Sprint(i), Capacity: sizeOf(t.Capacity), MaxItems: t.Capacity[len(t.Capacity)-1], Price: t.Price})
	}
	return rule
}
