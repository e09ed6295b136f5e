package lp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The basis itself is the oracle: each solution is multiplied back.
func TestFactorsSolveBothWaysThroughUpdatesAndAfresh(t *testing.T) {
	const n = 60
	r, basis := rand.New(rand.NewPCG(1, 1)), New(make([]float64, n), make([]float64, n)).basis
	var f lu
	for step := range 600 {
		if step%40 == 0 {
			if _, ok := f.factor(basis); !ok {
				t.Fatal("a regular basis is taken for singular")
			}
		}
		entering, want, x, y := new(column), make([]float64, n), make([]float64, n), make([]float64, n)
		for _, row := range r.Perm(n)[:1+r.IntN(6)] {
			want[row] = float64(1+r.IntN(4)) / 4
			entering.entries = append(entering.entries, Entry{row, want[row]})
		}
		f.solve(x, slices.Clone(want))
		place, unit := floats.MaxIdx(floats.MulTo(y, x, x)), make([]float64, n)
		unit[place] = 1
		f.solveTransposed(y, unit)
		for i, c := range basis {
			subtract(want, x[i], c.entries)
			unit[i] -= dot(c.entries, y)
		}
		if residual := max(floats.Norm(want, math.Inf(1)), floats.Norm(unit, math.Inf(1))); !(residual < 1e-8) {
			t.Fatalf("step %d is off by %v", step, residual)
		}
		f.replace(place, x[place])
		basis[place] = entering
	}
	basis[0] = basis[1]
	if _, ok := f.factor(basis); ok {
		t.Error("a singular basis has factors")
	}
}
