package pack

import (
	"math"
	"slices"

	"stowage/solve/internal/lp"
)

// fitPlanes finds, for each tail of b.order, a few sets of prices for room at which
// every piece of the tail costs at least what it is worth. What the room in a bin costs
// at any of them is then a ceiling on what the tail can add. They are the duals of the
// fractional knapsack, for an empty bin and for bins that are short of one dimension.
func (b *brancher) fitPlanes() {
	d := b.rows.Dims()
	b.planes = make([][]float64, len(b.order))
	for short := -1; short < min(d, 6); short++ {
		room := slices.Repeat([]float64{1}, d)
		if short >= 0 {
			room[short] = 0.1
		}
		knapsack := lp.New(room, 0)
		plane, previous := make([]float64, d), make([]float64, d)
		for place, row := range slices.Backward(b.order) {
			if dot(previous, b.rows.Size(row)) < float64(b.prices[row]) {
				b.addColumn(knapsack, row)
				knapsack.Solve(b.ctx)
				for k, dual := range knapsack.Duals() {
					plane[k] = (max(0, -dual) + 1e-12) * priceUnit / float64(b.rows.Capacity[k])
				}
				b.lift(plane, b.order[place:])
				copy(previous, plane)
			} else {
				b.addColumn(knapsack, row)
			}
			b.planes[place] = append(b.planes[place], previous...)
		}
	}
}

func (b *brancher) addColumn(knapsack *lp.Problem, row int) {
	most := float64(copies(b.rows.Size(row), b.rows.Capacity))
	entries := make([]lp.Entry, b.rows.Dims())
	for k, s := range b.rows.Size(row) {
		entries[k] = lp.Entry{Row: k, Value: most * float64(s) / float64(b.rows.Capacity[k])}
	}
	knapsack.Add(-most*float64(b.prices[row])/priceUnit, entries)
}

// dot returns what a size costs at a plane's prices.
func dot(plane []float64, size []int64) (sum float64) {
	for k, s := range size {
		sum += plane[k] * float64(s)
	}
	return sum
}

// lift scales a plane until it covers the rows, so that nothing rests on the simplex.
func (b *brancher) lift(plane []float64, rows []int) {
	factor := 0.0
	for _, row := range rows {
		factor = max(factor, float64(b.prices[row])/dot(plane, b.rows.Size(row)))
	}
	for k := range plane {
		plane[k] *= factor
	}
}

// ceiling bounds what rows from a place in b.order onwards can add in the free room.
// Its margin is well over the rounding error of the sums behind it.
func (b *brancher) ceiling(place int) int64 {
	least := float64(math.MaxInt64 / 4)
	for planes := b.planes[place]; len(planes) > 0; planes = planes[len(b.free):] {
		if sum := dot(planes, b.free); sum < least {
			least = sum
		}
	}
	for i := range b.lanes {
		l := &b.lanes[i]
		if sum := dot(l.plane, b.free) + l.gain[place*l.width+int(b.free[l.dim]/l.grain)]; sum < least {
			least = sum
		}
	}
	return int64(least*(1+1e-11)) + 1
}

// A lane is a dimension whose sizes are few multiples of one grain, such as cores or
// shares of a GPU. Planes overlook the room that such sizes leave unused. A lane charges
// for the other dimensions as a plane does, and solves its own exactly.
type lane struct {
	dim   int
	grain int64
	width int       // grains in a bin, plus one
	plane []float64 // 0 in dim
	// gain holds, by place and then by free grains, the most that a tail can earn above
	// what the plane charges.
	gain []float64
}

const mostGrains = 2048

func (in *Instance) lanes() (lanes []lane) {
	for k, capacity := range in.Capacity {
		grain := capacity
		for class := range in.Counts {
			grain = GCD(in.Size(class)[k], grain)
		}
		if capacity/grain <= mostGrains && len(lanes) < 3 {
			lanes = append(lanes, lane{dim: k, grain: grain, width: int(capacity/grain) + 1})
		}
	}
	return lanes
}

// fitLane fills in a lane. It takes the plane of the longest tail whose ceiling is near
// the best bin known: that is the tail on which a search would spend its time.
func (b *brancher) fitLane(l *lane) {
	d, tail := b.rows.Dims(), 0
	for tail+1 < len(b.order) && dot(b.planes[tail], b.rows.Capacity) > 1.02*float64(b.best) {
		tail++
	}
	l.plane = slices.Clone(b.planes[tail][:d])
	l.plane[l.dim] = 0
	l.gain = append(l.gain[:0], make([]float64, (len(b.order)+1)*l.width)...)
	for place, row := range slices.Backward(b.order) {
		gain := l.gain[place*l.width:][:l.width]
		copy(gain, l.gain[(place+1)*l.width:])
		profit := float64(b.prices[row])*(1+1e-11) - dot(l.plane, b.rows.Size(row))
		grains := int(b.rows.Size(row)[l.dim] / l.grain)
		for g := grains; g < l.width && profit > 0; g++ {
			if grains == 0 {
				gain[g] += profit * float64(b.limits[row])
			} else if sum := gain[g-grains] + profit; sum > gain[g] {
				gain[g] = sum
			}
		}
	}
}
