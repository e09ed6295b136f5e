package summaries

import (
	"fmt"
	"math"

	"stowage/summaries/internal/rank"
	"stowage/summaries/internal/shapes"
)

func newMethod(spec *Spec) method {
	switch {
	case spec.Removals:
		return newSigned(spec.Dims, spec.budget())
	case spec.Method == Auto && spec.Dims == 1:
		return &scalars{spec: spec, budget: spec.budget(), table: shapes.New(1)}
	case spec.Method == Auto:
		return &vectors{spec: spec, budget: spec.budget(), table: shapes.New(spec.Dims)}
	case spec.Method == MaxNorm || spec.Method == Split:
		return newPaperProjection(spec)
	case spec.Method == Containers:
		return newContainers(spec)
	case spec.Method == Rounding:
		return newRounding(spec)
	default:
		return newQuantiles(spec)
	}
}

// budgetTimesEpsilon makes the budget 4,096 at an epsilon of 0.01.
const budgetTimesEpsilon = 40.96

func defaultBudget(epsilon float64) int {
	return int(min(max(budgetTimesEpsilon/epsilon, 1024), 1<<16))
}

// containerBudget gives each machine some dozens of pieces, for the solver to balance.
func (s Spec) containerBudget() int {
	if s.Budget > 0 {
		return s.Budget
	}
	const perMachine = 32
	return int(min(max(float64(s.budget()), perMachine*float64(s.Machines)*float64(min(s.Dims, 4))), 1<<16))
}

func (s Spec) budget() int {
	if s.Budget > 0 {
		return s.Budget
	}
	return defaultBudget(s.Epsilon)
}

// memoryLimit is the most that one summary may come to need.
const memoryLimit = 128 << 20

// mostBytes returns about the memory that a method needs on a long stream of the worst
// sizes. Auto needs no estimate: its budget bounds it.
func (s Spec) mostBytes() float64 {
	const (
		entry  = 24
		growth = 2 // GK holds about twice the entries of the best summary, and a batch as long
	)
	d, epsilon := float64(max(1, s.Dims)), s.Epsilon
	bands := func(epsilon float64) float64 { return math.Log2(float64(max(1, s.MaxItems))/epsilon) + 1 }
	switch method := s.method(); method {
	case GK:
		return bands(epsilon) * growth * entry / rankSlack(method, epsilon)
	case GKSimple:
		return growth * entry / rankSlack(method, epsilon)
	case MaxNorm:
		return bands(epsilon/d) * growth * entry / rankSlack(method, epsilon/d)
	case Split:
		return d * bands(epsilon) * growth * entry / rankSlack(method, epsilon)
	case QDigest:
		return bands(epsilon) * 3 * rank.UniverseBits * entry / rankSlack(method, epsilon)
	case KLL:
		return bands(epsilon) * 3 * 8 * rank.KLLWidth(rankSlack(method, epsilon))
	case Containers:
		return d * float64(s.Machines) / gamma(epsilon, int(d)) * 8 * (d + 2)
	case Rounding:
		// A type is a largest dimension, its power, and each other's power or none.
		powers := func(share float64) float64 { return math.Log(1/share)/math.Log1p(epsilon) + 2 }
		return d * powers(smallShare(epsilon, int(d))) * math.Pow(powers(epsilon/d), d-1) * (24*d + 16)
	default:
		return 0
	}
}

// checkMemory refuses a method that may outgrow memoryLimit, and names an epsilon that would not.
func (s Spec) checkMemory() error {
	if s.mostBytes() <= memoryLimit {
		return nil
	}
	problem := fmt.Sprintf("method %s at epsilon %v may need over the limit of %d MiB for one stream", s.method(), s.Epsilon, memoryLimit>>20)
	for exponent := -6; exponent < 0; exponent++ {
		for digit := 1.0; digit <= 10; digit++ {
			if s.Epsilon = digit / math.Pow10(-exponent); s.mostBytes() <= memoryLimit {
				return fmt.Errorf("%s: raise epsilon to %v, or use auto", problem, s.Epsilon)
			}
		}
	}
	return fmt.Errorf("%s: no epsilon fits with so many dimensions or machines; use auto", problem)
}
