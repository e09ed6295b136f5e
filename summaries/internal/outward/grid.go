package outward

import (
	"math"

	"stowage/quantity"
)

// A Grid counts sizes in units of the 15th significant digit of a capacity. Sizes as
// read are whole numbers of units, and sums of them within the capacity are exact.
type Grid struct {
	unit    int
	perSize float64
}

// NewGrid returns the grid of a positive capacity.
func NewGrid(capacity float64) Grid {
	capacity = max(capacity, 1e-200)
	magnitude := int(math.Floor(math.Log10(capacity))) - 1
	for quantity.New(1, magnitude).Float64() <= capacity {
		magnitude++
	}
	unit := magnitude - quantity.Digits
	return Grid{unit, math.Pow10(-unit)}
}

// Units returns the fewest units that are no smaller than size, which is at most the capacity.
func (g Grid) Units(size float64) int64 {
	units := int64(size*g.perSize + 0.5)
	for g.Size(units) < size {
		units++
	}
	return units
}

// UnitsWithin returns the most units that are no larger than size.
func (g Grid) UnitsWithin(size float64) int64 {
	units := g.Units(size)
	if g.Size(units) > size {
		units--
	}
	return units
}

// Size returns the size of so many units, exactly if they are at most 10^15.
func (g Grid) Size(units int64) float64 { return quantity.New(uint64(units), g.unit).Float64() }
