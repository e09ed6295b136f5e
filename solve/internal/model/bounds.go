package model

import "stowage/internal/base/work"

const (
	// mostParts is the finest step of stepBound. Smaller pieces are bounded nearly as well by volume.
	mostParts = 20
	// cliqueCandidates bounds cliqueBound, whose work is the square of it.
	cliqueCandidates = 1024
	// boundCost is the work of the bounds for each size in each dimension.
	boundCost = 100
)

// VolumeBound returns the bins of the Capacity that the fullest dimension needs.
func (in *Instance) VolumeBound() (bins int64) {
	for k, capacity := range in.Capacity {
		bins = max(bins, in.Volume(k).Add(in.Sand.Total).Ceil(capacity))
	}
	return bins
}

// QuickBound returns the best of the lower bounds that need no search.
func (in *Instance) QuickBound(m work.Meter) int64 {
	m.Spend(boundCost * len(in.Sizes))
	if in.Dims() == 1 {
		return max(in.VolumeBound(), in.thresholdBound(), in.stepBound())
	}
	bins := in.cliqueBound(m)
	for k := 0; k < in.Dims() && !m.Done(); k++ {
		bins = max(bins, in.Project([]int{k}).Canonical(m).Rows.QuickBound(m))
	}
	return bins
}

// thresholdBound is L2 of Martello and Toth (1990), for a canonical scalar instance. For
// each t up to half the capacity, it ignores pieces below t, and gives a whole bin to
// each piece that leaves less than t.
func (in *Instance) thresholdBound() (bins int64) {
	capacity := in.Capacity[0]
	volume, big := in.Volume(0), 0
	for class := len(in.Counts) - 1; class >= big; class-- {
		threshold := min(in.Sizes[class], capacity/2+1)
		for ; big <= class && in.Sizes[big] > max(capacity-threshold, capacity/2); big++ {
			volume = volume.Plus(in.Counts[big], capacity-in.Sizes[big])
		}
		bins = max(bins, volume.Ceil(capacity))
		if class >= big {
			volume = volume.Excess(Uint128{}.Plus(in.Counts[class], in.Sizes[class]))
		}
	}
	return bins
}

// stepBound counts in parts of a bin, for a canonical scalar instance. A piece that
// exceeds j times capacity/(k+1) counts j, and no bin holds more than k (after Fekete
// and Schepers, 2001).
func (in *Instance) stepBound() (bins int64) {
	for k := int64(1); k <= mostParts; k++ {
		var parts Uint128
		j := k
		for class, size := range in.Sizes {
			for size*(k+1) <= j*in.Capacity[0] {
				j--
			}
			if j == 0 {
				break
			}
			parts = parts.Plus(in.Counts[class], j)
		}
		bins = max(bins, parts.Ceil(k))
	}
	return bins
}

// cliqueBound counts pieces of which no two share a bin, chosen greedily among the largest.
func (in *Instance) cliqueBound(m work.Meter) (bins int64) {
	order := Descending(in.Bulk())
	var rooms []Room
next:
	for _, class := range order[:min(len(order), cliqueCandidates)] {
		if m.Done() {
			break
		}
		m.Spend(fitCost * len(rooms))
		for i := range rooms {
			if rooms[i].Admits(class) {
				continue next
			}
		}
		room := in.Room(0, Slot{class, 1})
		rooms = append(rooms, room)
		if room.Admits(class) { // two of the class share a bin, so only one joins the clique
			bins++
		} else {
			bins += in.Counts[class]
		}
	}
	return bins
}
