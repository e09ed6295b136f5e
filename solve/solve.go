// Package solve turns a bracket into proven bounds and a plan. It knows nothing of
// summaries. It restates the bracket in integers, rounding the hard side up and the easy
// side down, hands it to the packing or the scheduling solver, and checks the plan.
package solve

import (
	"context"
	"errors"
	"time"

	"stowage/solve/internal/pack"
)

// Options say how hard to try.
type Options struct {
	// Epsilon is the gap aimed for; 0 means 0.01.
	Epsilon float64
	// TimeLimit ends the search, as the context's end does; 0 means none. The first
	// greedy answer is always completed.
	TimeLimit time.Duration
	// MaxItems limits the items in one bin; 0 means no limit. Scheduling ignores it.
	MaxItems int64
	// BoundsOnly leaves the plans out of a Packing, which makes warm solves much faster.
	BoundsOnly bool
	// Warm, if not nil, is read and then replaced by a packing solve.
	Warm *Warm
}

// Warm carries patterns and prices from one solve of a stream to the next, which then
// seldom needs a linear program. It never makes an answer false. The zero value is ready
// for use, by one solve at a time.
type Warm = pack.Warm

// ErrOversize says that an item does not fit an empty bin, or, where sizes were rounded,
// that it may not.
var ErrOversize = errors.New("an item exceeds the capacity")

func (o Options) begin(ctx context.Context) (_ context.Context, _ context.CancelFunc, epsilon float64) {
	if epsilon = min(o.Epsilon, 1); !(epsilon > 0) {
		epsilon = 0.01
	}
	if o.TimeLimit <= 0 {
		return ctx, func() {}, epsilon
	}
	ctx, cancel := context.WithTimeout(ctx, o.TimeLimit)
	return ctx, cancel, epsilon
}
