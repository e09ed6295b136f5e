package summaries

import (
	"iter"
	"math/rand/v2"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/work"
	"stowage/summaries/internal/shapes"
	"stowage/summaries/internal/vector"
)

// compress makes a bracket of bounded size. It holds one source's bracket at a time.
//
// Every hard instance is made of one hard alternative of each source, whose pieces are
// only rounded up or combined. Every easy one is made of one easy alternative of each,
// whose pieces are only rounded down or left out. So the result encloses what they do.
func (u *union) compress() *enclosure {
	e, r := u.totalsOfTables(), u.round()
	for _, s := range u.others {
		part := u.bracketOf(s, kindBoxes)
		e.include(part)
		r.addBracket(part.Bracket)
	}
	for _, table := range u.tables {
		r.addShapes(table)
	}
	hard := r.hard[0].instance()
	_, easy := r.easy.sides()
	alternatives := []*instance{hard}
	e.easy(easy)
	switch {
	case len(hard.Classes) == 0:
	case u.spec.problems() == vectorItems:
		alternatives = append(alternatives, u.combineItems(r.pieces)...)
	case u.spec.problems() == vectorJobs:
		alternatives = u.combineJobs(e, hard, r.pieces)
		r.largest.enclose(e)
	}
	for _, in := range alternatives {
		if len(in.Classes) > 0 || in.Sand.Count > 0 {
			e.hard(in)
		}
		for _, g := range r.hard[1:] { // projections cannot share a bin with sizes in other units
			shares := g.instance()
			shares.Kind = in.Kind
			e.hard(shares)
		}
	}
	return e
}

// combineItems returns bundles for the question's own bin and parcels for the others, as
// far as the work allows.
func (u *union) combineItems(pieces int) []*instance {
	var all []*instance
	own, smallest := Bin{u.question.Capacity, u.question.MaxItems}, u.question.smallest()
	// Bundles of exact shapes leave parcels nothing to gain on the same bin.
	wantsParcels := len(u.question.Others) > 0 || len(u.others) > 0
	share := u.meter
	if len(u.question.Others) > 0 {
		share = u.meter.Part(u.meter.Left() / 2)
	}
	bundle := func(kind string, size vector.BundleKind, bin Bin, from func(source) string, meter work.Meter) {
		b := vector.NewBundler(vector.BundleSpec{Kind: size, Capacity: bin.Capacity, MaxItems: bin.MaxItems, Epsilon: u.spec.Epsilon, Pool: u.reducedBudget()}, nil)
		if rest, ok := u.combine(b, u.pieces(hardSide, from), pieces, meter); ok {
			all = append(all, instanceOf(kind, b.All(), rest.Highs()))
		}
	}
	bundle(kindBundles, vector.WholeBins, own, u.bundlesOrParcels, share)
	if wantsParcels {
		bundle(kindParcels, vector.Parcels, smallest, always(kindParcels), u.meter)
	}
	return all
}

// bundlesOrParcels names the best pieces of a source to fill the question's bin with.
func (u *union) bundlesOrParcels(s source) string {
	if own := s.parts[0].Summary.Spec(); slices.Equal(own.Capacity, u.question.Capacity) && own.MaxItems == u.question.MaxItems {
		return kindBundles
	}
	return kindParcels
}

// combineJobs adds the largest jobs to the easy side, and returns the hard alternatives.
func (u *union) combineJobs(e *enclosure, boxes *instance, pieces int) []*instance {
	scale, budget := vector.NewScale(u.question.Capacity), min(u.spec.containerBudget(), mostDefaultBudget)
	hard, easy := vector.NewContainers(scale, budget, nil), vector.NewContainers(scale, budget, nil)
	rest, ok := u.combine(hard, u.pieces(hardSide, always(kindContainers)), pieces, u.meter)
	if !ok {
		return []*instance{boxes}
	}
	if _, ok := u.combine(easy, u.pieces(easySide, always(kindWholeJobs)), pieces, u.meter); ok {
		e.easy(wholeJobs(easy.All()))
	}
	containers := instanceOf(kindContainers, hard.All(), rest.Highs())
	if e.coarse(containers) {
		return []*instance{boxes, containers}
	}
	return []*instance{containers}
}

// A combiner makes fewer pieces of many by putting them together, which costs more than rounding.
type combiner interface {
	Add(vector.Piece)
	// Work returns the work done since the last call.
	Work() int
}

// combine gives pieces, of which there are about so many, to c while the work lasts, and
// returns the rest in boxes. It does not start if the work would barely round them.
func (u *union) combine(c combiner, pieces iter.Seq[vector.Piece], left int, meter work.Meter) (rest *vector.Boxes, started bool) {
	const batch = 256 // pieces between two looks at the meter; more would keep the pace less well
	each := vector.RoundingCost(u.spec.Dims)
	if meter.Left() < int64(2*left*each) || meter.Done() {
		return nil, false
	}
	rest, stopped := u.newBoxes(), false
	// A rounded container may claim more items than it has. What c adds up must not overflow.
	const mostClaimed = 1 << 62
	var claimed float64
	for p := range pieces {
		left--
		claimed += float64(p.Count) * float64(max(p.Holds, 1))
		if stopped || claimed > mostClaimed {
			rest.Add(p)
			meter.Spend(each)
			continue
		}
		c.Add(p)
		if left%batch == 0 {
			meter.Spend(c.Work())
			if b, searches := c.(*vector.Bundler); searches {
				b.Pace(int(meter.Left() / int64(max(left, 0)+batch)))
			}
			stopped = meter.Left() < int64(left*each) || meter.Done()
		}
	}
	meter.Spend(c.Work())
	return rest, true
}

func hardSide(b bracket.Bracket) []bracket.Instance { return b.Hard }

func always(kind string) func(source) string { return func(source) string { return kind } }

// pieces yields all that is no projection in one alternative of one side of each source.
func (u *union) pieces(side func(bracket.Bracket) []bracket.Instance, kindOf func(source) string) iter.Seq[vector.Piece] {
	others := func(yield func(vector.Piece) bool) {
		for _, s := range u.others {
			kind := kindOf(s)
			for _, in := range alternative(side(u.bracketOf(s, kind).Bracket), kind) {
				shuffle(in.Classes)
				for _, c := range in.Classes {
					if in.Scale == 0 && !yield(pieceOf(c)) {
						return
					}
				}
			}
		}
	}
	return vector.Concat(others, shuffledRows(u.tables))
}

func pieceOf(c bracket.Class) vector.Piece {
	return vector.Piece{Size: c.Size, Count: c.Count, Holds: c.Holds}
}

// shuffle gives a list the same random order on every run.
func shuffle[T any](list []T) {
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
}

// shuffledRows yields the rows of all tables in a fixed random order. A pool then sees the
// mix of the whole union, however the stream drifted from pane to pane.
func shuffledRows(tables []*shapes.Table) iter.Seq[vector.Piece] {
	const blockRows = 8 // stay together; more would spare the cache, and mix less well
	type block struct{ table, first int32 }
	return func(yield func(vector.Piece) bool) {
		var blocks []block
		for i, t := range tables {
			for first := 0; first < t.Len(); first += blockRows {
				blocks = append(blocks, block{int32(i), int32(first)})
			}
		}
		shuffle(blocks)
		for _, b := range blocks {
			t := tables[b.table]
			for row := int(b.first); row < min(int(b.first)+blockRows, t.Len()); row++ {
				if !yield(vector.Piece{Size: t.Size(row), Count: t.Count(row)}) {
					return
				}
			}
		}
	}
}
