// Package solve turns a bracket into proven bounds and a plan. It knows nothing of summaries.
//
// It restates the bracket in integers, rounding the hard side up and the easy side down. An upper
// bound is the cost of a plan that was checked in those integers, and a lower bound is derived in
// them. Floats only guide the search.
//
// The package reads no clock. A search counts its own work, so the same bracket and [Options]
// give the same result on any machine of one architecture, unless the context ends first.
// Whenever it stops, both bounds hold.
package solve

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"stowage/bracket"
	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/pack"
	"stowage/solve/internal/schedule"
)

// Options say how hard to try. The zero value aims at a gap of 1%, with no limit on the work.
type Options struct {
	// Epsilon is the gap aimed for; 0 means 0.01.
	Epsilon float64
	// Effort limits the search to the work that fits in this time, with room to spare on a busy
	// machine; 0 is no limit. The first greedy answer is always completed.
	Effort time.Duration
	// MaxItems limits the items in one bin; 0 is no limit. Scheduling ignores it.
	MaxItems int64
	// BoundsOnly leaves the plans out of a Packing, which makes warm solves much faster.
	BoundsOnly bool
	// Seed, if not 0, selects another plan of the same cost: pieces of like size change places.
	// Scheduling ignores it.
	Seed uint64
	// Warm, if not nil, is read and then replaced.
	Warm *Warm
}

// An Outcome says how a search ended.
type Outcome struct {
	// Spent is how much of the Effort it took. It may be more than was allowed.
	Spent time.Duration
	// CutShort says that the context ended it, so that another run may give other bounds.
	CutShort bool
	// Exhausted says that it ended outside Epsilon with Effort to spare, having nothing left to try.
	Exhausted bool
	// Discarded counts the packings that failed their check on the way, and were dropped. The
	// bounds hold all the same. Any is a bug.
	Discarded int64
}

// Warm carries a packing, a fleet or a schedule, and what proved its bound, from one solve of a stream to
// the next, which then seldom needs a search. It never makes an answer false. The zero value is
// ready for use, by one solve at a time.
type Warm struct {
	pack     pack.Warm
	schedule schedule.Warm
}

// ErrOversize says that an item does not fit an empty bin, or, where sizes were rounded, that it may not.
var ErrOversize = errors.New("an item exceeds the capacity")

var errCrossed = errors.New("internal error: the lower bound exceeds the estimate")

const (
	defaultEpsilon = 0.01
	// sizeCost is the work of restating one size of a class in integers.
	sizeCost = 60
	// planCost is the work of restating one class in a plan.
	planCost = 800
)

func (o Options) epsilon() float64 {
	if !(o.Epsilon > 0) {
		return defaultEpsilon
	}
	return min(o.Epsilon, 1)
}

func (o Options) meter(ctx context.Context) work.Meter {
	return work.NewMeter(ctx, work.Within(o.Effort))
}

// shuffle applies the seed to a plan that was checked, and checks it again. Sand would need its
// shares worked out anew, so a plan with any stays.
func (o Options) shuffle(in *model.Instance, patterns []model.Pattern) error {
	if o.Seed == 0 || !in.Sand.Total.IsZero() {
		return nil
	}
	in.Shuffle(patterns, rand.New(rand.NewPCG(o.Seed, 2)))
	if err := in.Check(patterns); err != nil {
		return fmt.Errorf("internal error: the shuffled plan failed its check: %w", err)
	}
	return nil
}

func outcome(m work.Meter, exhausted bool) Outcome {
	return Outcome{Spent: work.Time(m.Spent()), CutShort: m.CutShort(), Exhausted: exhausted, Discarded: m.Discarded()}
}

// start returns the meter of a solve. It is charged in advance for restating the bracket and
// the plan, so that the search leaves time for that.
func (o Options) start(ctx context.Context, b bracket.Bracket) work.Meter {
	m := o.meter(ctx)
	m.Spend(planCost * len(b.Hard[0].Classes))
	for _, in := range slices.Concat(b.Hard, b.Easy) {
		m.Spend(sizeCost * b.Dims * len(in.Classes))
	}
	return m
}

func (o Options) goal() pack.Goal {
	goal := pack.Goal{Epsilon: o.epsilon(), BoundsOnly: o.BoundsOnly}
	if o.Warm != nil {
		goal.Warm = &o.Warm.pack
	}
	return goal
}
