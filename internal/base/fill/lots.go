package fill

import "slices"

// Pieces that are tiny and repeat would take a pattern or two for each class, of a hundred slots
// each. So the pool counts them in lots, of one piece for each of some like bins. A pattern then uses
// up many classes at once. What is less than a lot waits until the pool is arranged again.
type lots struct {
	repeat int64   // the pieces in a lot, and so the bins that are filled alike
	rest   []int64 // of each class, while repeat is above 1
	volume float64 // of the rows, in bins
}

const (
	// classesInBin is how many classes a bin of lots uses up. More make fewer patterns, and leave more waiting.
	classesInBin = 32
	// mostWaiting is the share of the volume that may wait. It cannot fill the gaps of the lots meanwhile.
	mostWaiting = 1.0 / 8
	// fewestBins is the volume at which lots are given up, since a half empty bin would be repeated.
	fewestBins = 4
)

// joinLots restates weighed rows in lots, if those pay, and drops the rows that have none.
func (p *pool) joinLots(rows []row) []row {
	var bins, waiting float64
	for i := range rows {
		bins += float64(rows[i].count) * rows[i].weight
	}
	repeat := int64(bins * classesInBin / float64(len(rows)))
	if repeat <= 1 || len(rows) < 4*fewestBins*classesInBin {
		return rows
	}
	for i := range rows {
		if waiting += float64(min(rows[i].count, repeat)) * rows[i].weight; waiting > mostWaiting*bins {
			return rows
		}
	}
	p.lots = lots{repeat, make([]int64, len(p.sizes)/len(p.capacity)), 0}
	for i := range rows {
		r := &rows[i]
		p.rest[r.class], r.count, r.left = r.count%repeat, r.count/repeat, r.count/repeat
		p.volume += float64(r.count) * r.weight
	}
	return slices.DeleteFunc(rows, func(r row) bool { return r.count == 0 })
}

// partLots restates the rows in pieces.
func (p *pool) partLots() {
	for _, r := range p.rows {
		p.rest[r.class] += r.count * p.repeat
	}
	p.list(p.rest)
}
