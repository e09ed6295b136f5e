package lp

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	gonum "gonum.org/v1/gonum/optimize/convex/lp"

	"stowage/internal/base/work"
)

// covering returns a random covering program with surplus columns, both as a Problem that
// has been solved after every few columns, and in full.
func covering(t *testing.T, r *rand.Rand) (p *Problem, costs []float64, a *mat.Dense, rhs []float64) {
	t.Helper()
	m := 2 + r.IntN(10)
	n := 2*m + 1 + r.IntN(30)
	a, costs, rhs = mat.NewDense(m, n, nil), make([]float64, n), make([]float64, m)
	for i := range rhs {
		rhs[i], costs[i] = r.Float64(), 1
		a.Set(i, i, 1)
		a.Set(i, m+i, -1)
	}
	p = New(rhs, costs[:m])
	for i := range m {
		p.AddLasting(0, []Entry{{i, -1}})
	}
	for j := 2 * m; j < n; j++ {
		var entries []Entry
		for _, i := range r.Perm(m)[:1+r.IntN(min(m, 4))] {
			entries = append(entries, Entry{i, float64(1+r.IntN(4)) / 4})
			a.Set(i, j, entries[len(entries)-1].Value)
		}
		costs[j] = 1
		if p.Add(1, entries); (j == n-1 || r.IntN(5) == 0) && !p.Solve(work.NewMeter(t.Context(), work.Unlimited)) {
			t.Fatal("no optimum was reached")
		}
	}
	return p, costs, a, rhs
}

func TestOptimaMatchGonumAndTheDualsProveThem(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		p, costs, a, rhs := covering(t, r)
		want, _, err := gonum.Simplex(costs, a, rhs, 1e-10, nil)
		if err != nil {
			t.Fatal(err)
		}
		if got, dual := p.Objective(), floats.Dot(p.Duals(), rhs); math.Abs(got-want) > 1e-7 || math.Abs(dual-want) > 1e-7 {
			t.Fatalf("the objective is %v and the dual %v, want %v", got, dual, want)
		}
		covered := make([]float64, len(rhs))
		for j, x := range p.Solution() {
			floats.AddScaled(covered, x, mat.Col(nil, j, a))
		}
		if !floats.EqualApprox(covered, rhs, 1e-7) {
			t.Fatalf("the solution covers %v, want %v", covered, rhs)
		}
	}
}

func TestDriftedFactorsAreRebuilt(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 50 {
		p, _, _, _ := covering(t, r)
		want := p.Objective()
		p.Prune(0)
		floats.Scale(1.01, p.duals)
		floats.Scale(1.01, p.values)
		if !p.Solve(work.NewMeter(t.Context(), work.Unlimited)) || math.Abs(p.Objective()-want) > 1e-7 {
			t.Fatalf("the objective is %v after pruning and drift, want %v", p.Objective(), want)
		}
	}
}
