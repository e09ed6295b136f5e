package stream

import (
	"errors"
	"time"

	"stowage/quantity"
)

// The causes for which a sound stream has no estimate. Test for them with [errors.Is].
var (
	// ErrOversize means that the capacity or the deadline is too small for an item.
	ErrOversize = errors.New("an item does not fit")
	// ErrMismatch means that parts or streams cannot be taken together.
	ErrMismatch = errors.New("the summaries do not go together")
)

// A Query changes what is asked of a stream. A zero field leaves the rule's setting,
// so the zero Query asks for the stream's own estimate.
type Query struct {
	// Capacity replaces the rule's. With Dimensions, its values are matched by name,
	// and a dimension that is left out keeps the rule's.
	Capacity   []quantity.Quantity
	Dimensions []string
	// Machines replaces the rule's, for jobs.
	Machines int64
	// Deadline asks, of jobs, for the fewest machines whose makespan is within it.
	Deadline quantity.Quantity
	// MaxItems replaces the rule's, for items.
	MaxItems int64
	// TimeLimit replaces the rule's. It is for the whole call, candidates included.
	TimeLimit time.Duration
	// Plan and Distribution ask for those fields of the [Estimate].
	Plan         bool
	Distribution bool
	// Warm, if not nil, lets the solve start from the last one that was given it.
	Warm *Warm
}

// Warm carries a solver's patterns from one solve of a stream to the next, which then
// is faster if the stream has changed little. It never affects soundness. The zero
// value is ready; it serves one solve at a time.
type Warm struct{}
