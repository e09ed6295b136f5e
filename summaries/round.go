package summaries

import (
	"slices"

	"stowage/bracket"
	"stowage/summaries/internal/rank"
	"stowage/summaries/internal/shapes"
	"stowage/summaries/internal/vector"
)

// A roundedUnion is the quick way to compress: every source's hard side is rounded up,
// and its easy side down. It holds for any capacity that the sources do.
type roundedUnion struct {
	*union
	hard    []*roundedGroup // sizes first, and then each group of the sources that are projections
	easy    rounder
	largest largestJobs // for vector jobs only
	pieces  int         // given to hard
}

// A roundedGroup is the hard pieces that may share bins.
type roundedGroup struct {
	group
	rounder
	sand bracket.Sand
}

// A rounder keeps a bounded number of sizes for any number of pieces.
type rounder interface {
	add(vector.Piece)
	// sides returns pieces that are no smaller, one for one, and pieces that are no larger.
	sides() (hard, easy *instance)
}

// rankCost is the work of adding a piece to bands.
const rankCost = 40

// reducedBudget returns the budget of what a union is compressed into.
func (u *union) reducedBudget() int { return min(u.spec.budget(), mostDefaultBudget/2) }

func (u *union) newBoxes() *vector.Boxes {
	return vector.NewBoxes(vector.NewScale(u.question.Capacity), min(u.limit()/2, mostDefaultBudget/2), vector.StageBoxes, nil)
}

func (u *union) round() *roundedUnion {
	r := &roundedUnion{union: u, easy: u.newRounder()}
	r.hard = []*roundedGroup{{rounder: r.easy}}
	if len(u.others) > 0 { // otherwise both sides are the same shapes
		r.easy = u.newRounder()
	}
	if u.spec.problems() == vectorJobs {
		r.largest = newLargestJobs(u.spec.Dims)
	}
	return r
}

func (u *union) newRounder() rounder {
	if u.spec.Dims > 1 {
		return &boxRounder{frequent: shapes.New(u.spec.Dims), budget: u.reducedBudget(), boxes: u.newBoxes()}
	}
	// The sources may have lost their share of epsilon already, so this takes half as much.
	finer := u.spec
	finer.Epsilon, finer.Budget = u.spec.Epsilon/2, 2*u.reducedBudget()
	return &rankRounder{bands: rank.NewBands(finer.rankPolicy()), union: u}
}

func (r *roundedUnion) give(to rounder, p vector.Piece) {
	to.add(p)
	if len(p.Size) == 1 {
		r.meter.Spend(rankCost)
	} else {
		r.meter.Spend(vector.RoundingCost(len(p.Size)))
	}
}

func (r *roundedUnion) addShapes(table *shapes.Table) {
	r.pieces += table.Len()
	for p := range rowsOf(table) {
		r.give(r.hard[0].rounder, p)
		if r.easy != r.hard[0].rounder {
			r.give(r.easy, p)
		}
		if r.largest != nil {
			r.largest.add(p.Size)
		}
	}
}

func (r *roundedUnion) addBracket(b bracket.Bracket) {
	for i, in := range alternative(b.Hard, kindBoxes) {
		to := r.groupFor(groupOf(i, in))
		to.sand.Merge(in.Sand)
		r.pieces += len(in.Classes)
		for _, c := range in.Classes {
			r.give(to.rounder, pieceOf(c))
		}
	}
	for _, in := range alternative(easySide(b), kindBoxes) {
		for _, c := range in.Classes {
			if in.Scale == 0 {
				r.give(r.easy, pieceOf(c))
			}
		}
	}
	if r.largest != nil {
		for _, in := range alternative(easySide(b), kindLargest) {
			for _, c := range in.Classes {
				r.largest.add(c.Size)
			}
		}
	}
}

func (r *roundedUnion) groupFor(g group) *roundedGroup {
	at := slices.IndexFunc(r.hard, func(h *roundedGroup) bool { return g.scale == 0 || h.equal(g) })
	if at < 0 {
		policy := volumePolicy(g.scale, r.spec.Epsilon/float64(2*r.spec.Dims), 2*r.reducedBudget())
		at, r.hard = len(r.hard), append(r.hard, &roundedGroup{group: g, rounder: &rankRounder{bands: rank.NewBands(policy)}})
	}
	return r.hard[at]
}

func (g *roundedGroup) instance() *instance {
	in, _ := g.sides()
	in.Scale, in.Basis = g.scale, g.basis
	in.Sand.Merge(g.sand)
	return in
}

// A rankRounder rounds scalars by rank.
type rankRounder struct {
	bands *rank.Bands
	holds int64  // the most of any piece
	union *union // nil for a projection, which makes no sand
}

func (r *rankRounder) add(p vector.Piece) {
	r.bands.Add(p.Size[0], p.Count)
	r.holds = max(r.holds, p.Holds)
}

func (r *rankRounder) sides() (hard, easy *instance) {
	var sandUpTo float64
	if r.union != nil && r.holds == 0 { // sand is of single items
		sandUpTo = r.union.spec.sandLimit(r.union.question, r.bands)
	}
	hard, easy = rankSides(r.bands, sandUpTo)
	for i := range hard.Classes {
		hard.Classes[i].Holds = r.holds // any piece may stand for a container
	}
	return hard, easy
}

// A boxRounder rounds vectors into boxes, but for the most frequent shapes.
type boxRounder struct {
	frequent shapes.Table
	budget   int
	boxes    *vector.Boxes
}

func (r *boxRounder) add(p vector.Piece) {
	if p.Count == 1 || p.Holds > 0 {
		r.boxes.Add(p)
		return
	}
	if r.frequent.Add(p.Size, p.Count); r.frequent.Len() > r.budget {
		rare := rareOf(&r.frequent, r.budget)
		for p := range rare.all {
			r.boxes.Add(p)
		}
		rare.remove(nil)
	}
}

func (r *boxRounder) sides() (hard, easy *instance) { return boxSides(r.boxes, rowsOf(&r.frequent)) }
