package summaries

func newAuto(s *settings) summarizer {
	switch {
	case s.Removals:
		return newSigned(s)
	case s.Dims == 1:
		return newScalars(s)
	default:
		return newVectors(s)
	}
}

// autoBytes is 0, so that Auto is never refused: its budget bounds it.
func autoBytes(Spec) float64 { return 0 }

const (
	// budgetTimesEpsilon makes the budget 4,096 at an epsilon of 0.01.
	budgetTimesEpsilon = 40.96
	// A smaller default would save little memory, and a larger one would slow the solver.
	leastDefaultBudget = 1 << 10
	mostDefaultBudget  = 1 << 16
	// mostDefaultValues bounds the default budget times the dimensions, so that a summary, its
	// bracket and the solver's copies stay under memoryLimit together.
	mostDefaultValues = 1 << 17
)

// budget returns the number of shapes that Auto counts exactly.
func (s Spec) budget() int {
	if s.Budget > 0 {
		return s.Budget
	}
	wanted := min(max(budgetTimesEpsilon/s.Epsilon, leastDefaultBudget), mostDefaultBudget)
	return min(int(wanted), mostDefaultValues/s.Dims)
}

// containerBudget returns the number of pieces that Auto keeps of vector jobs.
func (s Spec) containerBudget() int {
	if s.Budget > 0 {
		return s.Budget
	}
	const (
		perMachine  = 32 // and dimension: with fewer pieces the solver cannot balance the loads
		countedDims = 4  // more would balance many dimensions better, in more memory
	)
	wanted := perMachine * float64(s.Machines) * float64(min(s.Dims, countedDims))
	// Jobs are kept in half as many ways as items, so they may have twice the values.
	return min(int(min(max(float64(s.budget()), wanted), mostDefaultBudget)), 2*mostDefaultValues/s.Dims)
}
