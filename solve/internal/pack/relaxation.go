package pack

import (
	"math"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A refinement is a series of linear programs on ever more rows. Their cost grows faster than the
// square of the rows, so the coarse ones that come first add little.
type refinement struct {
	asked    int // rows, of the present program
	grouping model.Grouping
	lossless bool           // the rows are the whole instance, so no finer ones exist
	master   *colgen.Master // nil between programs
}

const (
	fewestRows = 40
	// A program of mostRows takes seconds, and one of cheapRows some hundredths.
	mostRows  = 900
	cheapRows = 250
	// Rounding vectors loses much, so it is not done to save less than this factor in rows.
	leastSaving  = 4
	quickProgram = 2_000_000 // of work
	// Pieces are small if a bin holds more than smallPieces on average.
	smallPieces = 6
)

func (r *relaxation) rows() int { return len(r.in.Counts) }
func (p *priceBound) rows() int { return p.asked }

// refine moves to the next rows that pass the test, and reports whether there are any.
func (r *refinement) refine(m work.Meter, in *model.Instance, rounding decimal.Rounding, worthwhile func(rows *model.Instance) bool) bool {
	for !r.lossless && r.asked < mostRows {
		r.asked = min(max(fewestRows, r.asked*3/2), mostRows)
		if n := len(in.Counts); in.Dims() > 1 && n <= mostRows && (n <= leastSaving*r.asked || rounding == decimal.Up) {
			r.asked = max(r.asked, n)
		}
		last := r.grouping
		r.grouping = in.Coarsen(m, r.asked, rounding)
		n := len(r.grouping.Rows.Counts)
		r.lossless = r.grouping.Exact && n == len(in.Counts)
		if same := last.Exact && n == len(last.Rows.Counts); n > 0 && !same && worthwhile(r.grouping.Rows) {
			return true
		}
	}
	return false
}

// newMaster leaves out the types that cost more than the best packing. The cheapest has none of them.
func (sub *subproblem) newMaster(m work.Meter, rows *model.Instance) *colgen.Master {
	s := sub.solver
	o := colgen.Options{Tolerance: s.tolerance(), Random: s.random}
	if sub.quoted != nil && slices.Equal(rows.Sizes, sub.in.Sizes) && sub.cost <= s.upper() {
		o.Seeds, o.Start = sub.best, sub.quoted.prices
	} else {
		o.Seeds, _ = rows.UpTo(s.upper()).Complete(s.meter, nil, slices.Clone(rows.Counts))
	}
	return colgen.NewMaster(m, rows.UpTo(s.upper()), o)
}

// A relaxation packs by linear programs whose rows are rounded up. Where the rows are the
// instance's own, their prices bound it too.
type relaxation struct {
	*subproblem
	refinement
	skipped bool // the last rows were
}

func newRelaxation(sub *subproblem) search.Tactic {
	if in := sub.in; in.Types != nil && len(in.Counts) > mostRows || sub.regime() == manyVectors && in.Pieces() < leastSaving*int64(len(in.Counts)) {
		return nil // so many vectors that seldom repeat lose more to rounding than greedy filling does
	}
	return &relaxation{subproblem: sub}
}

// NextWork holds a fleet's program back until it is due what trying each row in each type takes.
func (r *relaxation) NextWork() int64 {
	if r.asked > 0 {
		return 0
	}
	return 8 * int64(len(r.in.Sizes)) * int64(len(r.in.Types))
}

func (r *relaxation) Turn(m work.Meter) bool {
	if r.master == nil {
		if !r.refine(m, r.in, decimal.Up, r.worthwhile) {
			return false
		}
		r.master = r.newMaster(m, r.grouping.Rows)
		r.master.Rough = r.in.Types != nil // proofs over many types take long, so the dive comes first
	}
	master, exact := r.master, r.grouping.Exact
	high := r.cost
	if exact && r.solver.exact {
		high = r.solver.aimedBound()
	}
	master.Improve(m, r.pauseAt(), high-1)
	// While that is quick, a program that can prove the bound is solved as finely as it needs.
	for exact && master.Finished && !master.Rough && m.Spent() < quickProgram && master.Sharpen() {
		master.Improve(m, 0, r.cost-1)
	}
	if exact {
		r.prove(master.Proof, master.Rows.Counts)
	}
	if master.Value() < r.cost && !r.solver.meter.Done() {
		r.round()
	}
	if master.Finished && r.in.Types == nil {
		r.solver.wasteless = master.Value() <= float64(master.Rows.VolumeBound())*(1+r.solver.tolerance())
	}
	if master.Finished && exact {
		r.solved, r.solvedRows = master, r.grouping
		r.solver.scheduler.Wake()
	}
	if master.Finished && master.Rough {
		master.Finished, master.Rough = false, false
	}
	if master.Proven() > (r.cost-1)*(1+1e-12) || master.Finished && (!exact || !master.Sharpen()) {
		r.master = nil
	}
	return true
}

// pauseAt returns the value at which the program is worth rounding. Rounding costs about a bin
// for every 16 rows, and the next solve should find room to start from these patterns, so the
// program aims below the target.
func (r *relaxation) pauseAt() float64 {
	target := r.target()
	value := target - math.Floor((target-r.floor)/5) - float64(len(r.master.Rows.Counts))/16
	if r.master.Value() <= value {
		return 0 // that was not enough
	}
	return value
}

func (r *relaxation) round() {
	fractions := r.master.Fractions()
	patterns, better := r.follow(r.grouping, fractions)
	if better || r.relaxed.rows == nil {
		r.relaxed = relaxed{r.grouping.Rows, fractions, r.in.Volume(0).Float64()}
	}
	// Most of its bins are the program's, so local search gets further from it than from a greedy one.
	if !better && r.master.Finished && r.in.Types == nil && r.in.Cost(patterns) <= r.cost+1 {
		r.startFrom(patterns)
	}
}

// worthwhile skips rows whose volume alone rules out a gain, or rules out the target while
// finer ones are still cheap.
func (r *relaxation) worthwhile(rows *model.Instance) bool {
	if rows.Types != nil {
		return r.grouping.Exact
	}
	volume := float64(rows.VolumeBound())
	if rows.Dims() == 1 {
		volume = float64(roundedVolume(r.in, rows))
	}
	needed := r.floor + (r.target()-r.floor)*3/4
	reaches := volume <= needed || r.grouping.Exact || volume <= r.solver.lower
	// Expensive programs may not finish, so of those that cannot reach the target every other one is solved.
	r.skipped = !reaches && (r.asked < cheapRows || r.asked < mostRows && !r.skipped)
	return volume < r.cost && !r.skipped
}

// roundedVolume returns the bins that a scalar instance fills when its big pieces are
// replaced by rows, and its small pieces stay.
func roundedVolume(in, rows *model.Instance) int64 {
	volume, big := rows.Volume(0).Add(in.Sand.Total), rows.Pieces()
	for class, count := range in.Counts {
		big -= count
		if big < 0 {
			volume = volume.Plus(count, in.Sizes[class])
		}
	}
	return volume.Ceil(in.Capacity[0])
}

// A priceBound bounds a subproblem by linear programs whose rows are rounded down. Every piece
// is at least its row, so a bound on the rows holds for the pieces.
type priceBound struct {
	*subproblem
	refinement
}

func newPriceBound(sub *subproblem) search.Tactic {
	if sub.in.Folded() {
		return nil // kinds cannot be rounded
	}
	if sub.groups != nil && sub.in.Dims() > 1 && len(sub.in.Counts) <= mostRows {
		return nil // the relaxation has all of its rows, and gives the bound as well
	}
	if sub.regime() == manyVectors && float64(sub.in.Pieces()) > smallPieces*sub.floor {
		return nil // rounding so many small vectors down loses more than a program gains over volume
	}
	return &priceBound{subproblem: sub}
}

// NextWork holds a fleet's programs back until rounding its classes is a small part of the work.
func (p *priceBound) NextWork() int64 {
	if p.in.Types == nil {
		return 0
	}
	return 3000 * int64(len(p.in.Sizes))
}

func (p *priceBound) Turn(m work.Meter) bool {
	s := p.solver
	if p.master == nil {
		if !p.refine(m, p.in, decimal.Down, func(*model.Instance) bool { return p.groups == nil || !p.grouping.Exact }) {
			return false
		}
		rows := p.grouping.Rows
		if rows.Dims() > 1 {
			rows = rows.Canonical(m).Rows // a low corner may be 0
		}
		if len(rows.Counts) == 0 {
			return true
		}
		p.master = p.newMaster(m, rows)
	}
	futile := max(s.lower, s.goal.Cost)
	p.master.Improve(m, futile, max(futile, s.aimedBound()-1))
	p.prove(p.master.Proof, p.master.Rows.Counts)
	if p.master.Finished || p.master.Value() <= futile {
		p.master = nil
	}
	return true
}
