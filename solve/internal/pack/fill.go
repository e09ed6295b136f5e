package pack

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// A filler builds one valuable bin at a time. It serves both as a greedy packer and as
// the quick way to price a vector master.
type filler struct {
	in     *Instance
	sizes  []float64 // in.Sizes
	prices []float64
	left   []int64 // the pieces on offer; fill changes it while it works, and restores it

	free       []int64
	scale      []float64
	candidates []int
}

func newFiller(in *Instance, prices []float64, left []int64) *filler {
	f := &filler{in: in, prices: prices, left: left, sizes: make([]float64, len(in.Sizes)),
		free: make([]int64, in.Dims()), scale: make([]float64, in.Dims())}
	for i, s := range in.Sizes {
		f.sizes[i] = float64(s)
	}
	return f
}

// fill returns a bin that holds a piece of class first and more from offer, which is in
// descending order of price. With blend 0 it prefers pieces shaped like the room that
// is left; with blend 1, those that spare its scarce dimensions (Toyoda, 1975).
func (f *filler) fill(first int, offer []int, blend float64) []Slot {
	copy(f.free, f.in.Capacity)
	slots := f.topUp(f.move(nil, first, 1), offer, blend)
	for range 4 {
		var traded bool
		if slots, traded = f.trade(slots, first, offer); !traded {
			break
		}
		slots = f.topUp(slots, offer, blend)
	}
	for _, s := range slots {
		f.left[s.Class] += s.Count
	}
	return slots
}

func (f *filler) move(slots []Slot, class int, n int64) []Slot {
	f.left[class] -= n
	take(f.free, f.in.Size(class), n)
	return adjust(slots, class, n)
}

func (f *filler) topUp(slots []Slot, offer []int, blend float64) []Slot {
	d := f.in.Dims()
	peakWeight, sumWeight := 1-blend, blend/float64(d)
	for {
		for k, free := range f.free {
			f.scale[k] = 1 / (float64(free) + 0.5)
		}
		best, bestYield := -1, 0.0
		fitting := f.candidates[:0]
		for _, class := range offer {
			if f.left[class] == 0 || !fits(f.in.Size(class), f.free) {
				continue
			}
			fitting = append(fitting, class)
			var peak, sum float64
			for k, s := range f.sizes[class*d : class*d+d] {
				share := s * f.scale[k]
				if sum += share; share > peak {
					peak = share
				}
			}
			if cost := peakWeight*peak + sumWeight*sum; f.prices[class] > bestYield*cost {
				best, bestYield = class, f.prices[class]/cost
			}
		}
		if f.candidates, offer = fitting, fitting; best < 0 {
			return slots
		}
		// Tiny pieces go in by the handful, so that the steps stay few.
		slots = f.move(slots, best, min(f.left[best], max(1, copies(f.in.Size(best), f.free)/3)))
	}
}

// trade makes the best exchange of one piece in the bin for a dearer one on offer.
func (f *filler) trade(slots []Slot, keep int, offer []int) (_ []Slot, traded bool) {
	out, in, gain := -1, -1, 0.0
	for _, s := range slots[max(0, len(slots)-16):] {
		if s.Class == keep && s.Count == 1 {
			continue
		}
		take(f.free, f.in.Size(s.Class), -1)
		for _, class := range offer {
			more := f.prices[class] - f.prices[s.Class]
			if more <= gain {
				break
			}
			if f.left[class] > 0 && fits(f.in.Size(class), f.free) {
				out, in, gain = s.Class, class, more
			}
		}
		take(f.free, f.in.Size(s.Class), 1)
	}
	if out < 0 {
		return slots, false
	}
	return f.move(f.move(slots, out, -1), in, 1), true
}

// A valuer packs bin after bin around the dearest piece that is left. Between passes it
// raises the price of pieces that ended in wasteful bins, so that they go earlier and
// find better company: sequential value correction (Mukhacheva and Zalgaller, 1993).
type valuer struct {
	in           *Instance
	bulk, prices []float64
	passes       int
}

// mostOffered bounds the classes that one bin chooses from.
const mostOffered = 768

func newValuer(in *Instance) *valuer {
	v := &valuer{in: in, bulk: in.bulk()}
	for _, b := range v.bulk {
		v.prices = append(v.prices, math.Pow(b, 1.1))
	}
	return v
}

// pass packs the pieces in left, and empties it.
func (v *valuer) pass(ctx context.Context, left []int64, random *rand.Rand) []Pattern {
	f := newFiller(v.in, v.prices, left)
	gone := func(class int) bool { return left[class] == 0 }
	var patterns []Pattern
	var sample []int
	for order := descending(v.prices); ; {
		if order = slices.DeleteFunc(order, gone); len(order) == 0 {
			break
		}
		if ctx.Err() != nil {
			return v.in.complete(ctx, patterns, left)
		}
		sample = sample[:0]
		stride := 1 + len(order)/mostOffered
		for i := random.IntN(stride); i < len(order); i += stride {
			sample = append(sample, order[i])
		}
		slots := f.fill(order[0], sample, 0.5*random.Float64())
		if stride > 1 { // a bin that has swallowed its sample may have room for more
			slots = f.extend(slots, order)
		}
		patterns = append(patterns, Pattern{repeat(slots, left, math.MaxInt64), slots})
	}
	v.correct(patterns)
	return patterns
}

// extend adds to the bin that fill just returned whatever still fits, in the order given.
func (f *filler) extend(slots []Slot, order []int) []Slot {
	for _, s := range slots {
		f.left[s.Class] -= s.Count
	}
	for _, class := range order {
		if f.left[class] > 0 && fits(f.in.Size(class), f.free) {
			slots = f.move(slots, class, min(f.left[class], copies(f.in.Size(class), f.free)))
		}
	}
	for _, s := range slots {
		f.left[s.Class] += s.Count
	}
	return slots
}

func (v *valuer) correct(patterns []Pattern) {
	v.passes++
	sum, pieces := make([]float64, len(v.prices)), make([]float64, len(v.prices))
	for _, p := range patterns {
		markup := 1 / max(worth(p.Slots, v.prices), 0.5)
		for _, s := range p.Slots {
			n := float64(p.Count) * float64(s.Count)
			sum[s.Class] += n * markup
			pieces[s.Class] += n
		}
	}
	for class, n := range pieces {
		if n > 0 {
			v.prices[class] *= 0.5 + 0.5*sum[class]/n
		}
	}
}
