package pack

import (
	"context"
	"slices"
)

// tactics lists what can still be tried, in the order of their first turns.
func (s *search) tactics() (all []*tactic) {
	for _, groups := range s.hard {
		for _, side := range groups {
			if len(side.in.Counts) > 0 && side.bins != unpacked {
				all = append(all, s.packingTactics(&packer{search: s, side: side, groups: groups})...)
			}
		}
	}
	for _, side := range s.easy {
		if len(side.in.Counts) == 0 {
			continue
		}
		share := 1.0
		if side.in.Dims() == 1 {
			share = 4
		}
		if !s.exact || side.in.Dims() == 1 || len(side.in.Counts) > lastRung { // else packing proves it
			all = append(all, &tactic{turn: s.proveByPrices(side), share: share})
		}
		if side.in.Pieces() <= mostExhausted && !s.exact {
			all = append(all, &tactic{turn: s.proveByExhaustion(side), share: 1})
		}
		for k := 0; side.in.Dims() > 1 && k < side.in.Dims(); k++ {
			alone := newSide(side.in.project([]int{k}))
			if len(alone.in.Counts) > 0 {
				s.easy = append(s.easy[:len(s.easy):len(s.easy)], alone)
				all = append(all, &tactic{turn: s.proveByPrices(alone), share: 0.25 / float64(side.in.Dims())})
			}
		}
	}
	return all
}

func (s *search) packingTactics(p *packer) (all []*tactic) {
	add := func(share float64, turn func(context.Context) bool) {
		all = append(all, &tactic{share: share, hard: p.groups, turn: func(ctx context.Context) bool {
			return p.hopeful() && turn(ctx)
		}})
	}
	in := p.side.in
	if in.Pieces() <= mostExhausted {
		add(1, p.exhaust)
	}
	// Linear programs pay where pieces repeat, and local search where they do not. Vectors
	// lose much to rounding, so when a program cannot hold them all, greedy filling leads.
	switch {
	case in.Dims() > 1 && len(in.Counts) > lastRung:
		add(3, p.value)
		add(3, p.squeeze)
		add(1, p.relax)
		return all
	case in.Dims() == 1 && p.side.floor > 500 || in.Pieces() > 8*int64(len(in.Counts)):
		add(6, p.relax)
		add(1, p.squeeze)
	default:
		add(2, p.squeeze)
		add(2, p.relax)
	}
	if in.Dims() > 1 {
		add(0.5, p.value)
	}
	return all
}

// A packer holds the tactics that pack one side, and their state between turns.
type packer struct {
	search *search
	side   *side
	groups []*side // the alternative that side is part of

	valuer      *valuer
	stalled     int // passes of the valuer since it last did better
	valued      int64
	squeezer    *squeezer
	squeezed    int // turns since local search last saved a bin
	ladder      ladder
	exhaustions int
}

// target returns the bins at which work on this side should pause.
func (p *packer) target() int64 {
	if p.search.met() {
		return p.side.floor
	}
	return max(p.search.enough()-(sumBins(p.groups)-p.side.bins), p.goodEnough())
}

// goodEnough returns the bins so near the side's own optimum that the gap lies elsewhere.
func (p *packer) goodEnough() int64 {
	if p.search.exact || p.search.goal.Bins > 0 {
		return p.side.floor
	}
	return within(p.side.floor, p.search.goal.Epsilon/8)
}

func (p *packer) hopeful() bool {
	floor := sumFloors(p.groups)
	return p.side.bins > p.goodEnough() && floor < p.search.upper() && (p.search.goal.Bins == 0 || floor <= p.search.goal.Bins)
}

func (p *packer) value(ctx context.Context) bool {
	if p.valuer == nil {
		p.valuer, p.valued = newValuer(p.side.in), unpacked
	}
	// A pass that is cut short is worth little, so it runs past the end of its turn.
	patterns := p.valuer.pass(p.search.whole, slices.Clone(p.side.in.Counts), p.search.random)
	if p.stalled++; CountBins(patterns) < p.valued {
		p.stalled, p.valued = 0, CountBins(patterns)
	}
	p.side.offer(patterns)
	return p.stalled < 30
}

func (p *packer) squeeze(ctx context.Context) bool {
	if p.side.fresh != nil {
		p.squeezer, p.side.fresh, p.squeezed = newSqueezer(p.side.in, p.side.fresh, p.search.random), nil, 0
	}
	if p.side.in.sandBins(p.side.best) > 0 {
		return false // a bin saved would go to the sand
	}
	work := 100_000 << min(p.squeezed, 12)
	if patterns := p.squeezer.squeeze(ctx, p.target(), work); patterns != nil {
		p.side.offer(patterns)
		p.side.fresh, p.squeezed = nil, 0
	} else if ctx.Err() == nil {
		p.squeezed++
	}
	pieces := float64(p.side.in.Pieces())
	return float64(work) < 200*pieces*pieces*pieces && p.squeezed <= 12
}

// exhaustWork returns the work allowed for a turn of exhaustive search, and whether it is the last.
func exhaustWork(turn int) (work int, last bool) { return 50_000 << (2 * turn), turn == 6 }

func (p *packer) exhaust(context.Context) bool {
	work, last := exhaustWork(p.exhaustions)
	bins := CountBins(p.side.best) - 1
	if p.search.goal.Bins > 0 {
		bins = min(bins, p.search.goal.Bins)
	}
	switch patterns, complete := p.side.in.exhaust(p.search.whole, bins, work); {
	case patterns != nil:
		return p.side.offer(patterns)
	case complete:
		p.side.floor = max(p.side.floor, bins+1)
		return false
	}
	p.exhaustions++
	return !last
}

func (s *search) proveByExhaustion(side *side) func(context.Context) bool {
	turns := 0
	return func(context.Context) bool {
		work, last := exhaustWork(turns)
		bins := max(s.lower(), s.goal.Bins)
		if bins >= side.in.Pieces() {
			return false
		}
		patterns, complete := side.in.exhaust(s.whole, bins, work)
		if complete && patterns == nil {
			side.floor = bins + 1
			return true
		}
		turns++
		return !complete && !last
	}
}
