package pack

import (
	"context"
	"slices"
)

// A ladder is a series of ever finer linear programs for one side. Their cost grows with
// the cube of their rows, so the coarse ones that come first add little.
type ladder struct {
	rows     int // asked of the current rung
	grouping grouping
	lossless bool
	master   *master // nil between rungs
}

const (
	firstRung = 40
	lastRung  = 900
)

// climb moves to the next rung whose rows pass the test, and reports whether there is one.
func (l *ladder) climb(in *Instance, up bool, worthwhile func(rows *Instance) bool) bool {
	for l.master = nil; !l.lossless && l.rows < lastRung; {
		l.rows = min(max(firstRung, l.rows*3/2), lastRung)
		if n := len(in.Counts); in.Dims() > 1 && n <= lastRung && (n <= 4*l.rows || up) {
			l.rows = max(l.rows, n)
		}
		last := l.grouping
		l.grouping = in.coarsen(l.rows, up)
		n := len(l.grouping.rows.Counts)
		l.lossless = l.grouping.exact && n == len(in.Counts)
		if same := last.exact && n == len(last.rows.Counts); n > 0 && !same && worthwhile(l.grouping.rows) {
			return true
		}
	}
	return false
}

func (s *search) newMaster(ctx context.Context, rows *Instance) *master {
	seeds := rows.complete(ctx, nil, slices.Clone(rows.Counts))
	return newMaster(rows, seeds, s.goal.Epsilon/8, s.random)
}

// relax packs by a linear program whose rows are rounded up.
func (p *packer) relax(ctx context.Context) bool {
	l, side := &p.ladder, p.side
	if l.master == nil {
		if !l.climb(side.in, true, p.worthRelaxing) {
			return false
		}
		l.master = p.search.newMaster(ctx, l.grouping.rows)
	}
	// Rounding the fractions off costs a little, and the next solve should find room to
	// start from these patterns, so the program aims below the target.
	low := float64(p.target()-(p.target()-side.floor)/5) - float64(len(l.master.limits))/16
	if l.master.value() <= low {
		low = 0
	}
	high := side.bins
	if l.grouping.exact && p.search.exact {
		high = p.search.wanted()
	}
	l.master.improve(ctx, low, high)

	if bins := l.master.lower(); l.grouping.exact && bins > side.floor {
		side.floor, side.proof = bins, l.master.proof
	}
	if l.master.value() < float64(side.bins) {
		fractions := l.master.fractions()
		patterns := side.follow(p.search.whole, l.grouping, fractions)
		if side.offer(patterns) || side.template.rows == nil {
			side.template = template{l.grouping.rows, fractions, side.in.Volume(0).Float64()}
		}
		if l.master.finished && CountBins(patterns) <= side.bins+1 {
			side.fresh = patterns
		}
	}
	if l.master.lower() >= side.bins || l.master.finished && (!l.grouping.exact || !l.master.sharpen()) {
		l.master = nil
	}
	return true
}

// worthRelaxing skips rows whose volume alone rules out a gain, or rules out the target
// while a finer rung is still cheap.
func (p *packer) worthRelaxing(rows *Instance) bool {
	const cheap = 250
	volume := rows.volumeBound()
	if rows.Dims() == 1 {
		volume = p.side.in.roundedVolume(rows)
	}
	needed := p.side.floor + (p.target()-p.side.floor)*3/4
	return volume < p.side.bins && (volume <= needed || p.ladder.grouping.exact || p.ladder.rows >= cheap || volume <= p.search.lower())
}

// roundedVolume returns the bins that a scalar instance fills when its big pieces are
// replaced by rows, and its small pieces stay.
func (in *Instance) roundedVolume(rows *Instance) int64 {
	volume, big := rows.Volume(0).Add(in.Sand.Total), rows.Pieces()
	for class, count := range in.Counts {
		if big -= count; big < 0 {
			volume = volume.Plus(count, in.Sizes[class])
		}
	}
	return volume.Ceil(in.Capacity[0])
}

// proveByPrices bounds a side by linear programs whose rows are rounded down.
func (s *search) proveByPrices(side *side) func(context.Context) bool {
	var l ladder
	packed := s.exact && side == s.hard[0][0]
	return func(ctx context.Context) bool {
		if l.master == nil {
			// On the stream's own rows, the packer's program gives the bound as well.
			if !l.climb(side.in, false, func(*Instance) bool { return !packed || !l.grouping.exact }) {
				return false
			}
			rows := l.grouping.rows
			if rows.Dims() > 1 {
				rows = rows.canonical().rows // a low corner may be 0
			}
			if len(rows.Counts) == 0 {
				return true
			}
			l.master = s.newMaster(ctx, rows)
		}
		futile := float64(max(s.lower(), s.goal.Bins))
		l.master.improve(ctx, futile, s.wanted())
		if bins := l.master.lower(); bins > side.floor {
			side.floor, side.proof = bins, l.master.proof
		}
		if l.master.finished || l.master.value() <= futile {
			l.master = nil
		}
		return true
	}
}
