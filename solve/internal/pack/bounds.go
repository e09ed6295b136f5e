package pack

import "context"

// volumeBound returns the bins that the fullest dimension needs.
func (in *Instance) volumeBound() (bins int64) {
	for k, capacity := range in.Capacity {
		bins = max(bins, in.Volume(k).Add(in.Sand.Total).Ceil(capacity))
	}
	return bins
}

// quickBound returns the best of the lower bounds that need no search.
func (in *Instance) quickBound(ctx context.Context) int64 {
	if in.Dims() == 1 {
		return max(in.volumeBound(), in.thresholdBound(), in.stepBound())
	}
	bins := in.cliqueBound(ctx)
	for k := 0; k < in.Dims() && ctx.Err() == nil; k++ {
		bins = max(bins, in.project([]int{k}).canonical().rows.quickBound(ctx))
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
		if bins = max(bins, volume.Ceil(capacity)); class >= big {
			volume = volume.Excess(Wide{}.Plus(in.Counts[class], in.Sizes[class]))
		}
	}
	return bins
}

// stepBound counts in parts of a bin, for a canonical scalar instance. A piece that
// exceeds j times capacity/(k+1) counts j, and no bin holds more than k (after Fekete
// and Schepers, 2001).
func (in *Instance) stepBound() (bins int64) {
	for k := int64(1); k <= 20; k++ {
		var parts Wide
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
func (in *Instance) cliqueBound(ctx context.Context) (bins int64) {
	order := descending(in.bulk())
	var rooms [][]int64
next:
	for _, class := range order[:min(len(order), 1024)] {
		if ctx.Err() != nil {
			break
		}
		size := in.Size(class)
		for _, room := range rooms {
			if fits(size, room) {
				continue next
			}
		}
		room := in.Free([]Slot{{class, 1}})
		if rooms = append(rooms, room); fits(size, room) {
			bins++
		} else {
			bins += in.Counts[class]
		}
	}
	return bins
}

// A certificate is whole prices for some rows, and a ceiling on what one bin of those
// rows is worth. The rows' total worth over the ceiling is a lower bound (Farley, 1990).
type certificate struct {
	rows    *Instance
	prices  []int64
	ceiling int64
}

// bound returns the lower bound for other counts of the same rows. Where a row's own
// count limited what a bin can be worth, pieces beyond that count are worth nothing.
func (c certificate) bound(counts []int64) int64 {
	if c.ceiling == 0 {
		return 0
	}
	var total Wide
	for row, count := range counts {
		if own := c.rows.Counts[row]; count > own && own < copies(c.rows.Size(row), c.rows.Capacity) {
			count = own
		}
		total = total.Plus(count, c.prices[row])
	}
	return total.Ceil(c.ceiling)
}

// value returns the rows' own bound before it is rounded up.
func (c certificate) value() float64 {
	total := 0.0
	for row, price := range c.prices {
		total += float64(price) * float64(c.rows.Counts[row])
	}
	return total / float64(max(c.ceiling, 1))
}
