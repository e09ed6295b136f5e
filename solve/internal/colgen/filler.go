package colgen

import (
	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A filler builds one valuable bin at a time, greedily. It prices a vector master quickly.
type filler struct {
	prices []float64
	// left counts the pieces on offer. A fill changes it, and restores it.
	left []int64

	in         *model.Instance
	sizes      []float64 // in.Sizes
	room       model.Room
	scale      []float64
	candidates []int
	steps      int // pieces looked at, and not yet charged
}

const (
	// mostTrades bounds the exchanges that improve one bin. Later ones gain little.
	mostTrades = 4
	// tradedSlots is how many of a bin's slots, the last added, may be traded. They are the small ones.
	tradedSlots = 16
	// handful is the part of the room that like pieces may take in one step. Tiny pieces then
	// need few steps, and still leave room to even the bin out.
	handful = 3
	// fillerCost is the work of looking at one piece.
	fillerCost = 5
)

func newFiller(in *model.Instance, left []int64) *filler {
	f := &filler{in: in, left: left, sizes: make([]float64, len(in.Sizes)),
		room: in.Room(0), scale: make([]float64, in.Dims())}
	for i, s := range in.Sizes {
		f.sizes[i] = float64(s)
	}
	return f
}

// fill returns a bin of a type that holds a piece of class first, which must fit, and more from offer,
// which is in descending order of price. With blend 0 it prefers pieces shaped like the room
// that is left; with blend 1, those that spare its scarce dimensions (Toyoda, 1975).
func (f *filler) fill(m work.Meter, t, first int, offer []int, blend float64) []model.Slot {
	f.room.Reset(t)
	slots := f.topUp(f.move(nil, first, 1), offer, blend)
	for range mostTrades {
		var traded bool
		if slots, traded = f.trade(slots, first, offer); !traded {
			break
		}
		slots = f.topUp(slots, offer, blend)
	}
	for _, s := range slots {
		f.left[s.Class] += s.Count
	}
	m.Spend(fillerCost * f.steps)
	f.steps = 0
	return slots
}

func (f *filler) move(slots []model.Slot, class int, n int64) []model.Slot {
	f.steps += 16
	f.left[class] -= n
	f.room.Add(class, n)
	return model.Adjust(slots, class, n)
}

func (f *filler) topUp(slots []model.Slot, offer []int, blend float64) []model.Slot {
	d := f.in.Dims()
	peakWeight, sumWeight := 1-blend, blend/float64(d)
	for {
		for k, free := range f.room.Free {
			f.scale[k] = 1 / (float64(free) + 0.5)
		}
		best, bestYield := -1, 0.0
		fitting := f.candidates[:0]
		for _, class := range offer {
			if f.left[class] == 0 || !f.room.Admits(class) {
				continue
			}
			fitting = append(fitting, class)
			var peak, sum float64
			for k, s := range f.sizes[class*d : class*d+d] {
				share := s * f.scale[k]
				sum += share
				if share > peak {
					peak = share
				}
			}
			if cost := peakWeight*peak + sumWeight*sum; f.prices[class] > bestYield*cost {
				best, bestYield = class, f.prices[class]/cost
			}
		}
		f.steps += len(offer) + len(fitting)*d/2
		f.candidates, offer = fitting, fitting
		if best < 0 {
			return slots
		}
		slots = f.move(slots, best, min(f.left[best], max(1, f.room.Copies(best)/handful)))
	}
}

// trade makes the best exchange of one piece in the bin for a more expensive one on offer.
func (f *filler) trade(slots []model.Slot, keep int, offer []int) (_ []model.Slot, traded bool) {
	out, in, gain := -1, -1, 0.0
	for _, s := range slots[max(0, len(slots)-tradedSlots):] {
		if s.Class == keep && s.Count == 1 {
			continue
		}
		f.room.Add(s.Class, -1)
		for _, class := range offer {
			more := f.prices[class] - f.prices[s.Class]
			if more <= gain {
				break
			}
			f.steps++
			if f.left[class] > 0 && f.room.Admits(class) {
				out, in, gain = s.Class, class, more
			}
		}
		f.room.Add(s.Class, 1)
	}
	if out < 0 {
		return slots, false
	}
	return f.move(f.move(slots, out, -1), in, 1), true
}
