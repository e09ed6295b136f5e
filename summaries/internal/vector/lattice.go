package vector

import (
	"math"

	"stowage/internal/base/fill"
)

// A lattice chooses the size of each parcel: a round one, a little above the parcel's first piece.
// Small pieces then fill the gap that rounding the first alone would have wasted. Parcels keep
// about the sizes and the directions of the items, so they pack as well into any bin.
type lattice struct {
	perUnit []float64 // the share of one unit
	mean    []float64 // piece, in shares
	meanSum float64
	padding float64 // the room that is added to a first piece, in mean pieces
	own     float64 // the part of that which is shaped like the first piece, and not like the mean
	steps   float64 // of the lattice, up to a parcel's power of two
	ceiling []int64
	shares  []float64 // scratch
}

// Coarser parcels lose less to rounding, and pack worse, above all into small bins. These are near
// the best on log-normal and on uniform sizes, in two to six dimensions.
const (
	octaveSteps = 8        // of the lattice, up to a parcel's power of two, or to half a bin
	meanPadding = 1.5      // mean pieces are added to a first piece, but no more than
	mostPadding = 1.0 / 12 // of a bin
	ownShape    = 0.3      // more keeps a parcel nearer to its first piece, and makes it harder to fill
	// Past fineDims, rounding loses so much that each dimension adds a padding and halves the steps.
	fineDims, mostCoarseness = 4, 3
	// The pool of a drifting stream holds pieces that are much alike, and needs more of them to meet a
	// point. These then replace meanPadding and mostPadding. Larger ones pack worse into the bins.
	driftPadding, mostDriftPadding = 4, 1.0 / 8
	// A bin of this part of the capacity takes every parcel, if it takes every item.
	smallestBin = 4
)

// measure fits the lattice to a pool, in the form that a filler takes.
func (l *lattice) measure(spec BundleSpec, w *workspace, drifts bool) {
	dims := len(w.capacity)
	l.perUnit, l.mean, l.shares, l.ceiling = zeroed(l.perUnit, dims), zeroed(l.mean, dims), zeroed(l.shares, dims), zeroed(l.ceiling, dims)
	var pieces float64
	for row, count := range w.counts {
		if count == 0 {
			continue
		}
		pieces += float64(count)
		for k, units := range w.sizes[row*dims:][:dims] {
			l.mean[k] += float64(units) * float64(count)
			l.ceiling[k] = max(l.ceiling[k], units)
		}
	}
	l.meanSum = 0
	large := false
	for k, c := range w.capacity {
		large = large || l.ceiling[k] > c/smallestBin
		l.perUnit[k] = 1 / float64(c)
		l.mean[k] *= l.perUnit[k] / max(pieces, 1)
		l.meanSum += l.mean[k]
		l.ceiling[k] = max(l.ceiling[k], c/smallestBin)
	}
	// A smaller epsilon brings more boxes and a larger pool, which make up for more dimensions.
	coarseness := 1 + float64(max(len(spec.Capacity)-fineDims, 0))*min(spec.Epsilon/usualEpsilon, 1)
	if !drifts || coarseness > mostCoarseness || coarseness > 1 && !large {
		coarseness = min(coarseness, mostCoarseness)
		l.steps, l.own = octaveSteps/math.Exp2(math.Floor(coarseness-1)), ownShape
		l.padding = coarseness * min(meanPadding, mostPadding*float64(dims)/l.meanSum)
		return
	}
	l.steps, l.own, l.padding = octaveSteps, 0, min(driftPadding, mostDriftPadding*float64(dims)/l.meanSum)
	if coarseness > 1 {
		l.steps /= 2
		// Most parcels would end at the ceiling, which moves with the pool, and so scatter over the boxes.
		for k, c := range w.capacity {
			l.ceiling[k] = max(l.ceiling[k], c/2)
		}
	}
}

// shrink lowers a capacity to that of the parcel of a first piece.
func (l *lattice) shrink(first, capacity []int64) {
	var sum, norm float64
	for k, units := range first {
		l.shares[k] = float64(units) * l.perUnit[k]
		sum += l.shares[k]
	}
	growth := 1 + l.padding*l.own*l.meanSum/sum
	for k, share := range l.shares {
		if share > 0 { // a piece that needs none of a resource must not come to need it
			l.shares[k] = share*growth + l.padding*(1-l.own)*l.mean[k]
		}
		if l.shares[k] > norm {
			norm = l.shares[k]
		}
	}
	powerAbove := math.Float64frombits((math.Float64bits(norm)>>52 + 1) << 52)
	step := min(powerAbove, 0.5) / l.steps
	for k, share := range l.shares {
		point := int64(min(math.Ceil(share/step)*step, 1) * float64(capacity[k]))
		capacity[k] = max(first[k], min(point, l.ceiling[k]))
	}
}

func zeroed[T any](s []T, n int) []T {
	s = fill.Scratch(s, n)
	clear(s)
	return s
}
