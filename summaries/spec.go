package summaries

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"stowage/internal/codec"
)

// ErrNotApplicable is the cause when a method cannot summarize a stream of the given kind.
var ErrNotApplicable = errors.New("does not apply")

const (
	maxDims    = 1024
	maxBudget  = 1 << 20
	minEpsilon = 1e-15 // sizes have no more digits
	// memoryLimit is the most that one summary may come to need.
	memoryLimit = 128 << 20
)

// A Spec says what to summarize, and how.
type Spec struct {
	Jobs   bool   // to be scheduled; otherwise items, to be packed
	Method string // one of [Methods]; "" is [Auto]
	Dims   int
	// Capacity is that of a bin. For jobs it only makes dimensions compare. Nil is 1 in each.
	Capacity []float64
	Machines int64   // for jobs
	MaxItems int64   // in one bin; 0 is no limit
	Epsilon  float64 // the gap aimed for, in (0, 1]
	// Budget is the number of shapes that Auto counts exactly, and sets the size of
	// what it turns into. At 0 it follows Epsilon, Machines and Dims.
	Budget   int
	Removals bool
}

// Validate returns the error that [New] would. With Dims 0, for a stream whose first
// item is yet to come, it checks what does not depend on the dimensions.
func (s Spec) Validate() error {
	m, ofKind := s.method(), Spec{Jobs: s.Jobs}
	switch {
	case m == nil:
		return fmt.Errorf("unknown method %q: for %s use one of %s", s.Method, s.problemName(), ofKind.choices())
	case m.problems&ofKind.problems() == 0:
		return fmt.Errorf("method %s %w to %s: use one of %s", m.name, ErrNotApplicable, s.problemName(), ofKind.choices())
	case s.Dims < 0 || s.Dims > maxDims:
		return fmt.Errorf("%d dimensions: a summary takes 1 to %d", s.Dims, maxDims)
	case !(s.Epsilon >= minEpsilon && s.Epsilon <= 1):
		return fmt.Errorf("epsilon %v: it must be from %v to 1", s.Epsilon, minEpsilon)
	case s.Capacity != nil && len(s.Capacity) != s.Dims:
		return fmt.Errorf("a capacity of %d dimensions for sizes of %d", len(s.Capacity), s.Dims)
	case slices.ContainsFunc(s.Capacity, badCapacity):
		return fmt.Errorf("capacity %v: each dimension must be above 0 and below 1e100", s.Capacity)
	case s.Jobs && s.Machines < 1:
		return fmt.Errorf("%d machines: there must be at least 1", s.Machines)
	case s.MaxItems < 0 || s.Budget < 0 || s.Budget > maxBudget:
		return fmt.Errorf("max_items %d, budget %d: neither may be negative, nor the budget above %d", s.MaxItems, s.Budget, maxBudget)
	case s.Removals && !m.has(subtracts):
		return fmt.Errorf("method %s %w to a stream with removals: it cannot subtract; use auto", m.name, ErrNotApplicable)
	case m.problems&s.problems() == 0 && s.Dims == 1:
		return fmt.Errorf("method %s %w to scalars: use one of %s", m.name, ErrNotApplicable, s.choices())
	case m.problems&s.problems() == 0:
		return fmt.Errorf("method %s %w to vectors: use one of %s", m.name, ErrNotApplicable, s.choices())
	}
	return s.checkMemory(m)
}

// method returns the row of the table that s names, or nil.
func (s Spec) method() *method {
	name := cmp.Or(s.Method, Auto)
	if i := slices.IndexFunc(methods, func(m method) bool { return m.name == name }); i >= 0 {
		return &methods[i]
	}
	return nil
}

// problems returns the problem of s or, while Dims is 0, the two that it may become.
func (s Spec) problems() problems {
	scalar, vector := scalarItems, vectorItems
	if s.Jobs {
		scalar, vector = scalarJobs, vectorJobs
	}
	switch s.Dims {
	case 0:
		return scalar | vector
	case 1:
		return scalar
	default:
		return vector
	}
}

func (s Spec) problemName() string {
	if s.Jobs {
		return "scheduling"
	}
	return "bin packing"
}

func (s Spec) choices() string { return strings.Join(Methods(s), ", ") }

// checkMemory refuses a method that may outgrow memoryLimit, and names an epsilon that would not.
func (s Spec) checkMemory(m *method) error {
	s.Dims = max(s.Dims, 1)
	if m.mostBytes(s) <= memoryLimit {
		return nil
	}
	problem := fmt.Sprintf("method %s at epsilon %v may need over the limit of %d MiB for one stream", m.name, s.Epsilon, memoryLimit>>20)
	for exponent := -6; exponent < 0; exponent++ {
		for digit := 1.0; digit <= 10; digit++ {
			s.Epsilon = digit / math.Pow10(-exponent)
			if m.mostBytes(s) <= memoryLimit {
				return fmt.Errorf("%s: raise epsilon to %v, or use auto", problem, s.Epsilon)
			}
		}
	}
	return fmt.Errorf("%s: no epsilon fits with so many dimensions or machines; use auto", problem)
}

// normalized returns s with its defaults filled in and a capacity of its own.
func (s Spec) normalized() Spec {
	s.Method, s.Capacity = cmp.Or(s.Method, Auto), slices.Clone(s.Capacity)
	if s.Capacity == nil {
		s.Capacity = slices.Repeat([]float64{1}, s.Dims)
	}
	return s
}

func badCapacity(c float64) bool { return !(c >= 1e-120 && c <= 1e100) }

func decodeCapacity(r *codec.Reader, dims int) []float64 {
	capacity := r.Vector(make([]float64, dims))
	r.Check(!slices.ContainsFunc(capacity, badCapacity), "bad capacity")
	return capacity
}
