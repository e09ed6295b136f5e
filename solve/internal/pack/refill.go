package pack

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/search"
)

// A refilling builds a fleet at the best rates so far, and improves it by ruin and recreate.
type refilling struct {
	*subproblem
	idle    int64  // work since the fleet last got cheaper
	stalled bool   // the last turn gained nothing
	at      *quote // that the search goes by
	seen    int    // the subproblem's start that its bins come from
}

const (
	// builtGap is the most that a newly built fleet is usually off by. One within that is kept.
	builtGap = 0.02
	// buildWork is the work after which no other thrift is tried. Improving the fleet then gains more.
	buildWork = 100e6
	// After a turn with no gain, a try may at first add reheating times the mean waste of a pattern.
	// Much less leaves the large bins as they are, and five times as much wrecks the fleet.
	reheating = 50
)

// thrifts are tried in turn, and the search keeps the one that built the cheapest fleet. Pieces that
// are all large want much, and pieces of many sizes little.
var thrifts = [...]float64{0.1, 0.02, 0.5}

func newRefilling(sub *subproblem) search.Tactic { return &refilling{subproblem: sub} }

func (r *refilling) Turn(m work.Meter) bool {
	if r.quoted == nil {
		return false
	}
	if r.at != r.quoted {
		r.at, r.seen = r.quoted, -1
		for i, poor := 0, r.cost > r.floor*(1+builtGap); poor && i < len(thrifts) && m.Spent() < buildWork && r.cost > r.target(); i++ {
			best := r.thrift
			r.thrift = i
			if _, better := r.complete(nil, slices.Clone(r.in.Counts)); !better {
				r.thrift = best
			}
		}
	}
	if r.best == nil {
		return false
	}
	if r.seen != r.starts {
		r.at.search.Load(r.start, r.worths)
	}
	heat := 0.0
	if r.stalled {
		heat = reheating * (r.cost - r.floor) / float64(len(r.best))
	}
	if r.stalled = !r.offer(r.at.search.Improve(m, thrifts[r.thrift], r.target(), heat)); !r.stalled {
		r.idle = 0
	}
	r.seen, r.idle = r.starts, r.idle+m.Spent()
	return r.patient(r.idle)
}
