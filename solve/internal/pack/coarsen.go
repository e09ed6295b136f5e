package pack

import (
	"cmp"
	"math"
	"slices"
)

// smallestSlot is the most pieces in a bin for which a scalar program has a row.
const smallestSlot = 256

// coarsen returns a canonical instance in about n rows, with sizes rounded up or down.
// A scalar one leaves out the pieces that are
// small enough to fill gaps, as bounds may and as a packing can make good afterwards.
func (in *Instance) coarsen(n int, up bool) grouping {
	if in.Dims() > 1 {
		g := in.group(in.cells(n), up)
		g.exact = len(in.Counts) <= n
		return g
	}
	small := in.Capacity[0] / int64(min(max(n/2, 64), smallestSlot))
	big := len(in.Counts)
	for big > 0 && in.Sizes[big-1] < small {
		big--
	}
	g := in.group(in.ranges(big, n, up), up)
	if up {
		g = in.slotsFor(g.rows)
	}
	g.exact = big <= n
	return g
}

// ranges cuts the first big classes of a scalar instance into about n runs.
//
// Rounding a run costs volume, by its count times its width, and at worst a bin's worth
// for each bin's worth of its pieces (Karmarkar and Karp, 1982). So the runs are even in
// a blend of the two. A frequent size begins a run, at the end that is not rounded, and
// no run crosses a half, a third or the like, where one piece fewer fits.
func (in *Instance) ranges(big, n int, up bool) [][]int {
	order := indices(big)
	if big <= n {
		return runs(order, func(int, int) bool { return false })
	}
	spread, mass := make([]float64, big), make([]float64, big)
	var allSpread, allMass float64
	for class := range big {
		width := in.Sizes[max(class-1, 0)] - in.Sizes[min(class+1, big-1)]
		spread[class] = math.Sqrt(float64(in.Counts[class]) * float64(width))
		mass[class] = float64(in.Counts[class]) * float64(in.Sizes[class])
		allSpread += spread[class]
		allMass += mass[class]
	}
	share := func(class int) float64 { return (2*spread[class]/allSpread + mass[class]/allMass) / 3 }
	perBin := func(class int) int64 { return min(in.Capacity[0]/in.Sizes[class], int64(n/8)) }
	if !up {
		slices.Reverse(order)
	}
	filled := 0.0
	sets := runs(order, func(first, class int) bool {
		filled += share(class)
		if filled+share(first)/2 > 1/float64(n) || perBin(first) != perBin(class) {
			filled = 0
			return false
		}
		return true
	})
	if !up {
		slices.Reverse(sets)
	}
	return sets
}

// runs cuts order wherever a class does not join the run that first began.
func runs(order []int, joins func(first, class int) bool) [][]int {
	sets := make([][]int, 0, len(order))
	for start, end := 0, 1; start < len(order); end++ {
		if end == len(order) || !joins(order[start], order[end]) {
			sets, start = append(sets, order[start:end]), end
		}
	}
	return sets
}

// cells cuts vector classes into at most n boxes, halving the one that rounding would
// harm most, across its widest side.
func (in *Instance) cells(n int) [][]int {
	if len(in.Counts) <= n {
		return runs(indices(len(in.Counts)), func(int, int) bool { return false })
	}
	cells := []cell{in.measure(indices(len(in.Counts)))}
	for len(cells) < n {
		worst := 0
		for i, c := range cells {
			if c.harm > cells[worst].harm {
				worst = i
			}
		}
		c := cells[worst]
		side := func(class int) int64 { return in.Size(class)[c.widest] }
		slices.SortFunc(c.members, func(a, b int) int { return cmp.Compare(side(b), side(a)) })
		cut := slices.IndexFunc(c.members, func(class int) bool { return side(class) <= c.middle })
		cells[worst] = in.measure(c.members[:cut])
		cells = append(cells, in.measure(c.members[cut:]))
	}
	sets := make([][]int, len(cells))
	for i, c := range cells {
		sets[i] = c.members
	}
	return sets
}

type cell struct {
	members []int
	harm    float64
	widest  int
	middle  int64 // of the widest side: at least its low end, and below its high end
}

func (in *Instance) measure(members []int) cell {
	c := cell{members: members}
	var pieces, width float64
	for _, class := range members {
		pieces += float64(in.Counts[class])
	}
	for k, capacity := range in.Capacity {
		low, high := capacity, int64(0)
		for _, class := range members {
			low, high = min(low, in.Size(class)[k]), max(high, in.Size(class)[k])
		}
		w := float64(high-low) / float64(capacity)
		if c.harm += w * pieces; w > width {
			width, c.widest, c.middle = w, k, (low+high)/2
			if low <= capacity/2 && capacity/2 < high {
				c.middle = capacity / 2
			}
		}
	}
	return c
}
