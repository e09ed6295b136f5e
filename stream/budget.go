package stream

import (
	"time"

	"stowage/internal/base/caveat"
	"stowage/internal/base/work"
	"stowage/solve"
)

// A budget divides the work that a time limit allows among the solves of one call. What one
// leaves goes to the rest. It counts work, so the shares are the same on every run.
type budget struct {
	left      time.Duration
	solves    int // that are yet to start
	cutShort  bool
	discarded int64       // false packings
	tally     *work.Tally // the caller's, if it wants to know the work
}

// share returns the effort of the next solve.
func (b *budget) share() time.Duration {
	return max(b.left/time.Duration(b.solves), time.Nanosecond) // to the solver, 0 is no limit
}

// next starts a solve, and returns its effort.
func (b *budget) next() time.Duration {
	share := b.share()
	b.solves--
	return share
}

func (b *budget) charge(o solve.Outcome) {
	b.left -= o.Spent
	b.tally.Add(o.Spent)
	b.cutShort = b.cutShort || o.CutShort
	b.discarded += o.Discarded
}

// mark says on an estimate how its solves ended.
func (b *budget) mark(e *Estimate) {
	e.CutShort = b.cutShort
	if b.discarded > 0 {
		caveat.Add(&e.Caveats, &e.Complete, caveat.FalsePackings.Of(b.discarded, ""))
	}
}
