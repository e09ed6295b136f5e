package model

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
)

// A scalar piece of which a bin holds more than some number gets no row: it would cost a
// linear program as much as a large one, and is easily placed in the gaps afterwards. That
// number is half the rows, within these bounds.
const (
	fewestPerBin = 64
	mostPerBin   = 256
)

// coarsenCost is the work of one pass over a class.
const coarsenCost = 50

// Coarsen returns a canonical instance in about n rows. Rounded Up, a packing of the rows
// can be realised with the pieces. Rounded Down, a bound on the rows holds for the pieces.
// A scalar one of one type leaves out small pieces, which only lowers a bound, and which a packing
// must add afterwards.
func (in *Instance) Coarsen(m work.Meter, n int, r decimal.Rounding) Grouping {
	m.Spend(coarsenCost * len(in.Counts))
	if in.Dims() > 1 {
		m.Spend(coarsenCost*len(in.Sizes)*bits.Len(uint(n)) + n*n)
		g := in.group(in.boxes(n), r)
		g.Exact = len(in.Counts) <= n
		return g
	}
	small := in.Capacity[0] / int64(min(max(n/2, fewestPerBin), mostPerBin))
	big := len(in.Counts)
	for big > 0 && in.Types == nil && in.Sizes[big-1] < small {
		big--
	}
	g := in.group(in.ranges(big, n, r), r)
	if r == decimal.Up {
		g = in.SlotsFor(g.Rows)
	}
	g.Exact = big <= n
	return g
}

// RoundedUp returns a canonical scalar instance in about n sizes, with no piece left out.
func (in *Instance) RoundedUp(n int) Grouping {
	return in.group(in.ranges(len(in.Counts), n, decimal.Up), decimal.Up)
}

// ranges cuts the first big classes of a scalar instance into about n runs.
//
// Rounding a run costs volume, by its count times its width, and at worst a bin's worth
// for each bin's worth of its pieces (Karmarkar and Karp, 1982). So the runs are even in
// a blend of the two. A frequent size begins a run, at the end that is not rounded, and
// no run crosses a half, a third or the like, where one piece fewer fits.
func (in *Instance) ranges(big, n int, r decimal.Rounding) [][]int {
	order := Indices(big)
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
	if r == decimal.Down {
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
	if r == decimal.Down {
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

// boxes cuts vector classes into at most n sets, as a k-d tree does: it halves the box
// that rounding would harm most, across its widest dimension.
func (in *Instance) boxes(n int) [][]int {
	if len(in.Counts) <= n {
		return runs(Indices(len(in.Counts)), func(int, int) bool { return false })
	}
	boxes := []box{in.boxAround(Indices(len(in.Counts)))}
	for len(boxes) < n {
		worst := 0
		for i, b := range boxes {
			if b.harm > boxes[worst].harm {
				worst = i
			}
		}
		b := boxes[worst]
		size := func(class int) int64 { return in.Size(class)[b.widest] }
		slices.SortFunc(b.members, func(x, y int) int { return cmp.Compare(size(y), size(x)) })
		cut := slices.IndexFunc(b.members, func(class int) bool { return size(class) <= b.middle })
		boxes[worst] = in.boxAround(b.members[:cut])
		boxes = append(boxes, in.boxAround(b.members[cut:]))
	}
	sets := make([][]int, len(boxes))
	for i, b := range boxes {
		sets[i] = b.members
	}
	return sets
}

type box struct {
	members []int
	harm    float64 // the volume between its corners, in bins
	widest  int
	middle  int64 // in the widest dimension: at least the low corner, and below the high one
}

func (in *Instance) boxAround(members []int) box {
	b := box{members: members}
	var pieces, widest float64
	for _, class := range members {
		pieces += float64(in.Counts[class])
	}
	for k, capacity := range in.Capacity {
		low, high := capacity, int64(0)
		for _, class := range members {
			low, high = min(low, in.Size(class)[k]), max(high, in.Size(class)[k])
		}
		width := float64(high-low) / float64(capacity)
		b.harm += width * pieces
		if width > widest {
			widest, b.widest, b.middle = width, k, (low+high)/2
			if low <= capacity/2 && capacity/2 < high {
				b.middle = capacity / 2
			}
		}
	}
	return b
}
