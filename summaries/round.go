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
	hard, easy  rounder
	sand        bracket.Sand
	projections []*roundedProjection
	largest     largestJobs // for vector jobs only
	pieces      int         // given to hard
}

// A rounder keeps a bounded number of sizes for any number of pieces.
type rounder interface {
	add(vector.Piece)
	// up returns pieces that are no smaller, one for one, and down pieces that are no larger.
	up() *instance
	down() *instance
}

// rankCost is the work of adding a piece to bands.
const rankCost = 40

// reducedBudget returns the budget of what a union is compressed into.
func (u *union) reducedBudget() int { return min(u.spec.budget(), mostDefaultBudget/2) }

func (u *union) newBoxes() *vector.Boxes {
	return vector.NewBoxes(vector.NewScale(u.question.Capacity), min(u.limit()/2, mostDefaultBudget/2), vector.StageBoxes, nil)
}

func (u *union) round() *roundedUnion {
	r := &roundedUnion{union: u, hard: u.newRounder()}
	r.easy = r.hard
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
	return &rankRounder{bands: rank.NewBands(finer.rankPolicy()), spec: u.spec, question: u.question}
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
		r.give(r.hard, p)
		if r.easy != r.hard {
			r.give(r.easy, p)
		}
		if r.largest != nil {
			r.largest.add(p.Size)
		}
	}
}

func (r *roundedUnion) addBracket(b bracket.Bracket) {
	for i, in := range alternative(b.Hard, kindBoxes) {
		to, sand := r.hard, &r.sand
		if in.Scale != 0 {
			p := r.projection(groupOf(i, in))
			to, sand = &p.shares, &p.sand
		}
		sand.Merge(in.Sand)
		r.pieces += len(in.Classes)
		for _, c := range in.Classes {
			r.give(to, pieceOf(c))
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

func (r *roundedUnion) instances() (hard, easy *instance) {
	hard = r.hard.up()
	hard.Sand.Merge(r.sand)
	return hard, r.easy.down()
}

// A roundedProjection is one group of all the sources that are projections.
type roundedProjection struct {
	group
	shares rankRounder
	sand   bracket.Sand
}

func (r *roundedUnion) projection(g group) *roundedProjection {
	at := slices.IndexFunc(r.projections, func(p *roundedProjection) bool { return p.equal(g) })
	if at < 0 {
		policy := volumePolicy(g.scale, r.spec.Epsilon/float64(2*r.spec.Dims), 2*r.reducedBudget())
		at = len(r.projections)
		r.projections = append(r.projections, &roundedProjection{group: g, shares: rankRounder{bands: rank.NewBands(policy)}})
	}
	return r.projections[at]
}

func (p *roundedProjection) instance(kind string) *instance {
	in := p.shares.up()
	in.Kind, in.Scale, in.Basis, in.Sand = kind, p.scale, p.basis, p.sand
	return in
}

// A rankRounder rounds scalars by rank. Without a spec it makes no sand.
type rankRounder struct {
	bands    *rank.Bands
	holds    int64 // the most of any piece
	spec     Spec
	question Question
}

func (r *rankRounder) add(p vector.Piece) {
	r.bands.Add(p.Size[0], p.Count)
	r.holds = max(r.holds, p.Holds)
}

func (r *rankRounder) sides() (hard, easy *instance) {
	var sandUpTo float64
	if r.spec.Dims > 0 && r.holds == 0 { // sand is of single items
		sandUpTo = r.spec.sandLimit(r.question, r.bands)
	}
	return rankSides(r.bands, sandUpTo)
}

func (r *rankRounder) up() *instance {
	hard, _ := r.sides()
	for i := range hard.Classes {
		hard.Classes[i].Holds = r.holds // any piece may stand for a container
	}
	return hard
}

func (r *rankRounder) down() *instance {
	_, easy := r.sides()
	return easy
}

// A boxRounder rounds vectors into boxes, but for the most frequent shapes.
type boxRounder struct {
	frequent shapes.Table
	budget   int
	boxes    *vector.Boxes
	counts   []int64 // scratch
}

func (r *boxRounder) add(p vector.Piece) {
	if p.Count == 1 || p.Holds > 0 {
		r.boxes.Add(p)
		return
	}
	r.frequent.Add(p.Size, p.Count)
	if r.frequent.Len() <= r.budget {
		return
	}
	rare := r.frequent.RareCount(r.budget/2, &r.counts)
	r.frequent.Filter(func(row, _ int) bool {
		p := vector.Piece{Size: r.frequent.Size(row), Count: r.frequent.Count(row)}
		if p.Count <= rare {
			r.boxes.Add(p)
		}
		return p.Count > rare
	})
}

func (r *boxRounder) up() *instance {
	return instanceOf(kindBoxes, rowsOf(&r.frequent), r.boxes.Highs())
}

func (r *boxRounder) down() *instance {
	return instanceOf(kindBoxes, rowsOf(&r.frequent), r.boxes.Lows())
}
