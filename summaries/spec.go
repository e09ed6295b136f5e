package summaries

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"stowage/internal/codec"
	"stowage/internal/place"
)

// The methods. Auto applies to every problem.
const (
	Auto       = "auto"
	GK         = "gk"
	GKSimple   = "gk-simple"
	QDigest    = "qdigest"
	KLL        = "kll"
	MaxNorm    = "max-norm"
	Split      = "split"
	Containers = "containers"
	Rounding   = "rounding"
)

// Methods lists the methods for jobs or for items.
func Methods(jobs bool) []string {
	if jobs {
		return []string{Auto, Containers, Rounding}
	}
	return []string{Auto, GK, GKSimple, QDigest, KLL, MaxNorm, Split}
}

// ErrNotApplicable is the cause when a method cannot summarize a stream of the given kind.
var ErrNotApplicable = errors.New("does not apply")

const (
	maxDims    = 1024
	maxBudget  = 1 << 20
	minEpsilon = 1e-15 // sizes have no more digits
)

// A Spec says what to summarize, and how.
type Spec struct {
	Jobs   bool
	Method string // "" is Auto
	Dims   int
	// Capacity is that of a bin. For jobs it only makes dimensions compare, and may be nil.
	Capacity []float64
	Machines int64   // for jobs
	MaxItems int64   // in one bin; 0 is no limit
	Epsilon  float64 // the gap aimed for, in (0, 1]
	// Budget is the number of shapes that Auto counts exactly, and sets the size of
	// what it turns into. At 0 it follows Epsilon and Machines.
	Budget   int
	Removals bool
	// Trace, if set, records where each item goes, so that Result.Place can place it.
	// It is for Auto without removals, and is not stored.
	Trace *place.Trace
}

// Validate returns the error that New would. With Dims 0, for a stream whose first
// item is yet to come, it checks what does not depend on the dimensions.
func (s Spec) Validate() error {
	method := s.method()
	switch {
	case !slices.Contains(Methods(s.Jobs), method):
		return s.unknownMethod()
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
	case s.Removals && method != Auto:
		return fmt.Errorf("method %s %w to a stream with removals: it cannot subtract; use auto", method, ErrNotApplicable)
	case s.Trace != nil && (method != Auto || s.Removals):
		return errors.New("items can be placed only with the method auto, and without removals")
	case s.Dims > 1 && slices.Contains([]string{GK, GKSimple, QDigest, KLL}, method):
		return fmt.Errorf("method %s %w to vectors: use auto, max-norm or split", method, ErrNotApplicable)
	}
	return s.checkMemory()
}

func (s Spec) method() string {
	if s.Method == "" {
		return Auto
	}
	return s.Method
}

func (s Spec) unknownMethod() error {
	choices := strings.Join(Methods(s.Jobs), ", ")
	problem := "bin packing"
	if s.Jobs {
		problem = "scheduling"
	}
	if slices.Contains(Methods(!s.Jobs), s.Method) {
		return fmt.Errorf("method %s %w to %s: use one of %s", s.Method, ErrNotApplicable, problem, choices)
	}
	return fmt.Errorf("unknown method %q: for %s use one of %s", s.Method, problem, choices)
}

// normalized returns s with its defaults filled in and a capacity of its own.
func (s Spec) normalized() Spec {
	s.Method, s.Capacity = s.method(), slices.Clone(s.Capacity)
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
