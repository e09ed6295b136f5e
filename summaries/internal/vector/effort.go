package vector

import "stowage/internal/base/fill"

// The efforts are for two dimensions at usualEpsilon. Twice as much gains a few hundredths of a percent.
const (
	usualEpsilon = 0.01
	binEffort    = 300
	// A parcel needs less: the room that it leaves is not lost, and only spreads parcels over more boxes.
	parcelEffort = 45
	leastEffort  = 8
	// The effort grows by these factors at a smaller epsilon, and in more dimensions.
	mostForEpsilon, forMoreDims = 7, 10
	// enoughShare is the share of epsilon that a bin may waste without a further search.
	enoughShare = 0.1
	// A container of small items takes at most these shares of a bin at usualEpsilon, and less at a
	// smaller one. Larger ones in parcels would pack badly into other capacities.
	smallInBins, smallInParcels = 1.0 / 4, 1.0 / 14
)

// fullSearch returns how hard to fill a bundle when there is no limit on work.
func (s BundleSpec) fullSearch() fill.Options {
	effort := binEffort * min(max(usualEpsilon/s.Epsilon, 1), mostForEpsilon)
	if s.Kind == Parcels {
		effort *= float64(parcelEffort) / binEffort
	}
	if len(s.Capacity) > 2 {
		effort *= forMoreDims
	}
	return fill.Options{Effort: int(effort), Enough: s.Epsilon * enoughShare}
}

// smallShare returns the most of a bin that a container of small items takes. In more than two
// dimensions there is none: bins need all their small pieces to come out even.
func (s BundleSpec) smallShare() float64 {
	share := smallInBins
	if s.Kind == Parcels {
		share = smallInParcels
	}
	if len(s.Capacity) > 2 {
		return tinyShare
	}
	return max(tinyShare, share*min(s.Epsilon/usualEpsilon, 1))
}

// Pace asks for about so much work a piece at the most.
func (b *Bundler) Pace(work int) { b.pace = max(work, 1) }

// adjustEffort steers towards the pace, after a round that took so much work a piece. When a
// shorter search is not enough, more pieces count as tiny, and so skip the pool.
func (b *Bundler) adjustEffort(work int) {
	const step, largestTinyShare = 4.0 / 3, 1.0 / 4 // larger ones reach the pace sooner, with looser bins
	effort := float64(b.search.Effort)
	switch behind := b.pace > 0 && work > b.pace; {
	case behind && effort <= binEffort && b.tiny.norm < largestTinyShare:
		b.tiny.norm *= step
	case behind:
		b.search.Effort = max(int(effort/step), leastEffort)
	case effort >= binEffort && b.tiny.norm > tinyShare:
		b.tiny.norm = max(b.tiny.norm/step, tinyShare)
	default:
		b.search.Effort = min(int(effort*step), b.fullSearch().Effort)
	}
}

// Work returns the work done since the last call.
func (b *Bundler) Work() int {
	work := b.work
	b.work = 0
	return work
}
