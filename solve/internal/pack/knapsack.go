package pack

import (
	"context"
	"math"
	"slices"
)

// A knapsack prices a scalar master. It rounds the prices to whole numbers and leaves the
// sizes alone: its table holds the least size that earns each price. Any prices give a
// valid bound, so the result is exact however fine the sizes are, and 0.4999 and 0.5001
// stay apart.
type knapsack struct {
	rows   *Instance
	limits []int64
	levels int // the highest price that a bin can have

	lightest []int64
	passes   []knapsackPass
	taken    []bool // for each pass and price: whether the pass improved lightest there
}

// A knapsackPass offers some pieces of a row, once or again and again.
type knapsackPass struct {
	Slot
	price   int
	endless bool
}

func newKnapsack(rows *Instance, tolerance float64) *knapsack {
	// Rounding costs half a level for each piece in a bin.
	perBin := float64(rows.Pieces()) * float64(rows.Capacity[0]) / rows.Volume(0).Float64()
	levels := int(min(max(perBin/tolerance, 1024), 16384))
	return &knapsack{rows: rows, limits: rows.limits(), levels: levels, lightest: make([]int64, levels+1)}
}

func (k *knapsack) price(_ context.Context, prices []float64, _ bool) quote {
	capacity, richest := k.rows.Capacity[0], 0.0
	for row, size := range k.rows.Sizes {
		richest = max(richest, prices[row]*float64(capacity)/float64(size))
	}
	if richest == 0 {
		return quote{}
	}
	whole := make([]int64, len(prices))
	for row, p := range prices {
		// The margin keeps every bin's price within the table.
		whole[row] = int64(p / richest * float64(k.levels) * (1 - 1e-9))
	}
	k.tabulate(whole)

	// Make the table ascend, remembering at which price each entry is earned.
	earnedAt := indices(k.levels + 1)
	for p := k.levels - 1; p >= 0; p-- {
		if k.lightest[p+1] <= k.lightest[p] {
			k.lightest[p], earnedAt[p] = k.lightest[p+1], earnedAt[p+1]
		}
	}
	best := func(room int64) int {
		p, _ := slices.BinarySearch(k.lightest, room+1)
		return earnedAt[p-1]
	}
	q := quote{proof: certificate{k.rows, whole, int64(best(capacity))}}
	q.patterns = append(q.patterns, k.trace(best(capacity)))
	for row, size := range k.rows.Sizes {
		slots := k.trace(best(capacity - size))
		if !slices.Contains(slots, Slot{row, k.limits[row]}) {
			q.patterns = append(q.patterns, adjust(slots, row, 1))
		}
	}
	return q
}

func (k *knapsack) tabulate(prices []int64) {
	for p := range k.lightest {
		k.lightest[p] = math.MaxInt64 / 2
	}
	k.lightest[0], k.passes, k.taken = 0, k.passes[:0], k.taken[:0]
	for row, size := range slices.Backward(k.rows.Sizes) {
		price := int(prices[row])
		switch {
		case price == 0:
		case k.limits[row] == k.rows.Capacity[0]/size:
			k.offer(knapsackPass{Slot{row, 1}, price, true})
		default:
			for left, n := k.limits[row], int64(1); left > 0; left, n = left-n, min(2*n, left-n) {
				k.offer(knapsackPass{Slot{row, n}, price * int(n), false})
			}
		}
	}
}

func (k *knapsack) offer(pass knapsackPass) {
	start := len(k.taken)
	k.passes, k.taken = append(k.passes, pass), append(k.taken, make([]bool, k.levels+1)...)
	size := pass.Count * k.rows.Sizes[pass.Class]
	to := k.lightest[pass.price:]
	from, taken := k.lightest[:len(to)], k.taken[start+pass.price:][:len(to)]
	if pass.endless {
		for p := range to {
			if s := from[p] + size; s < to[p] {
				to[p], taken[p] = s, true
			}
		}
		return
	}
	for p := len(to) - 1; p >= 0; p-- {
		if s := from[p] + size; s < to[p] {
			to[p], taken[p] = s, true
		}
	}
}

// trace returns the lightest pieces that earn exactly price.
func (k *knapsack) trace(price int) (slots []Slot) {
	for i := len(k.passes) - 1; price > 0; i-- {
		for pass := k.passes[i]; k.taken[i*(k.levels+1)+price]; {
			slots = adjust(slots, pass.Class, pass.Count)
			if price -= pass.price; !pass.endless {
				break
			}
		}
	}
	return slots
}
