package colgen

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A scalarPricer solves the knapsack problem by dynamic programming. One table serves every type.
//
// Where a bin is few multiples of what divides all sizes, the table holds the highest price of each
// size. Else it holds the least size of each price, and the prices are rounded to few levels. Any
// prices give a valid bound, so the result is exact however fine the sizes are, and 0.4999 and
// 0.5001 stay apart.
type scalarPricer struct {
	rows   *model.Instance
	types  []model.BinType
	limits []int64
	step   int64 // the size of one cell, or 0 if the cells are prices

	least  []int64 // by cell: the least size, or the least negated price
	passes []pass
	taken  []bool // for each pass and cell: whether the pass improved the cell
}

// A pass offers some pieces of a row to the table, once or again and again.
type pass struct {
	model.Slot
	cells   int
	endless bool
}

const (
	// Rounding the prices costs half a level for each piece in a bin. Fewer cells than these save
	// next to no time, and more than usualCells no longer fit the processor's cache. Those are for
	// a program that was sharpened below fineTolerance, within mostEntries for all rows together.
	fewestCells   = 1 << 10
	usualCells    = 1 << 14
	mostCells     = 1 << 17
	fineTolerance = 5e-5
	mostEntries   = 1 << 23
	// variedTypes is how many of the best types get a pattern around each row. Others get one in all.
	variedTypes = 3
)

func newScalarPricer(rows *model.Instance, tolerance float64) *scalarPricer {
	most := usualCells
	if tolerance < fineTolerance {
		most = max(most, min(mostCells, mostEntries/len(rows.Counts)))
	}
	perBin := float64(rows.Pieces()) * float64(rows.Capacity[0]) / rows.Volume(0).Float64()
	cells := int64(min(max(perBin/tolerance, fewestCells), float64(most)))
	k := &scalarPricer{rows: rows, types: rows.TypesLeft(), limits: rows.Limits()}
	step := rows.Step(0)
	if rows.Capacity[0]/step <= cells {
		k.step, cells = step, rows.Capacity[0]/step
	}
	k.least = make([]int64, cells+1)
	return k
}

func (k *scalarPricer) price(m work.Meter, prices, costs []float64, _ bool) quote {
	richest := 0.0 // no bin is worth more
	for row, size := range k.rows.Sizes {
		richest = max(richest, prices[row]*float64(k.rows.Capacity[0])/float64(size))
	}
	if richest == 0 {
		return quote{}
	}
	levels := float64(priceUnit)
	if k.step == 0 {
		// The margin, well over the error of the floats, keeps every bin's price within the table.
		levels = float64(len(k.least)-1) * (1 - 1e-9)
	}
	whole := make([]int64, len(prices))
	for row, p := range prices {
		whole[row] = int64(p / richest * levels)
	}
	best := k.tabulate(whole)
	m.Spend((len(k.passes) + 4) * len(k.least))

	q := quote{proof: Certificate{Rows: k.rows, types: k.types, prices: whole, ceilings: make([]int64, len(k.types))}, searched: true}
	yields := make([]float64, len(k.types))
	for t, bin := range k.types {
		_, q.proof.ceilings[t] = best(bin.Capacity[0])
		yields[t] = float64(q.proof.ceilings[t]) / costs[t]
	}
	fill := func(room int64) []model.Slot {
		cell, _ := best(room)
		return k.trace(cell)
	}
	for rank, t := range model.Descending(yields) {
		capacity := k.types[t].Capacity[0]
		if slots := fill(capacity); slots != nil {
			q.patterns = append(q.patterns, model.Pattern{Slots: slots, Type: t})
		}
		for row := 0; rank < variedTypes && row < len(whole); row++ {
			if size := k.rows.Sizes[row]; size <= capacity {
				if slots := fill(capacity - size); !slices.Contains(slots, model.Slot{Class: row, Count: k.limits[row]}) {
					q.patterns = append(q.patterns, model.Pattern{Slots: model.Adjust(slots, row, 1), Type: t})
				}
			}
		}
	}
	m.Spend(len(q.patterns) * len(k.passes) * 2)
	return q
}

// tabulate fills the table, and returns a function that gives the cell and the price of the
// most expensive pieces within a room.
func (k *scalarPricer) tabulate(prices []int64) (best func(room int64) (cell int, price int64)) {
	clear(k.least)
	for cell := 1; k.step == 0 && cell < len(k.least); cell++ {
		k.least[cell] = math.MaxInt64 / 2
	}
	k.passes, k.taken = k.passes[:0], k.taken[:0]
	for row, size := range slices.Backward(k.rows.Sizes) {
		switch {
		case prices[row] == 0:
		case k.limits[row] == k.rows.Capacity[0]/size:
			k.offer(model.Slot{Class: row, Count: 1}, prices[row], true)
		default: // lots of 1, 2, 4 and so on make up any count within the limit
			for left, n := k.limits[row], int64(1); left > 0; left, n = left-n, min(2*n, left-n) {
				k.offer(model.Slot{Class: row, Count: n}, prices[row], false)
			}
		}
	}
	if k.step != 0 {
		return func(room int64) (int, int64) { return int(room / k.step), -k.least[room/k.step] }
	}
	// Make the table ascend, remembering at which price each entry is earned.
	earnedAt := model.Indices(len(k.least))
	for p := len(k.least) - 2; p >= 0; p-- {
		if k.least[p+1] <= k.least[p] {
			k.least[p], earnedAt[p] = k.least[p+1], earnedAt[p+1]
		}
	}
	return func(room int64) (int, int64) {
		p, _ := slices.BinarySearch(k.least, room+1)
		return earnedAt[p-1], int64(earnedAt[p-1])
	}
}

func (k *scalarPricer) offer(pieces model.Slot, price int64, endless bool) {
	cells, value := pieces.Count*price, pieces.Count*k.rows.Sizes[pieces.Class]
	if k.step != 0 {
		cells, value = value/k.step, -cells
	}
	start := len(k.taken)
	k.passes, k.taken = append(k.passes, pass{pieces, int(cells), endless}), append(k.taken, make([]bool, len(k.least))...)
	to := k.least[cells:]
	from, taken := k.least[:len(to)], k.taken[start+int(cells):][:len(to)]
	if endless {
		for cell := range to {
			if v := from[cell] + value; v < to[cell] {
				to[cell], taken[cell] = v, true
			}
		}
		return
	}
	for cell := len(to) - 1; cell >= 0; cell-- {
		if v := from[cell] + value; v < to[cell] {
			to[cell], taken[cell] = v, true
		}
	}
}

// trace returns the pieces behind a cell.
func (k *scalarPricer) trace(cell int) (slots []model.Slot) {
	for i := len(k.passes) - 1; i >= 0 && cell > 0; i-- {
		for pass := k.passes[i]; k.taken[i*len(k.least)+cell]; {
			slots = model.Adjust(slots, pass.Class, pass.Count)
			cell -= pass.cells
			if !pass.endless {
				break
			}
		}
	}
	return slots
}
