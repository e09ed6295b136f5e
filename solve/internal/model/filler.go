package model

import "stowage/internal/base/work"

// A Filler builds one valuable bin at a time, greedily. It serves both to pack and to price
// a vector master quickly.
type Filler struct {
	Prices []float64
	// Left counts the pieces on offer. The methods change it while they work, and restore it.
	Left []int64

	in         *Instance
	sizes      []float64 // in.Sizes
	room       Room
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

// NewFiller returns a filler of the instance's pieces.
func NewFiller(in *Instance, prices []float64, left []int64) *Filler {
	f := &Filler{in: in, Prices: prices, Left: left, sizes: make([]float64, len(in.Sizes)),
		room: in.Room(0), scale: make([]float64, in.Dims())}
	for i, s := range in.Sizes {
		f.sizes[i] = float64(s)
	}
	return f
}

// Fill returns a bin of a type that holds a piece of class first, which must fit, and more from offer,
// which is in descending order of price. With blend 0 it prefers pieces shaped like the room
// that is left; with blend 1, those that spare its scarce dimensions (Toyoda, 1975).
func (f *Filler) Fill(m work.Meter, t, first int, offer []int, blend float64) []Slot {
	f.room.Reset(t)
	slots := f.topUp(f.move(nil, first, 1), offer, blend)
	for range mostTrades {
		var traded bool
		if slots, traded = f.trade(slots, first, offer); !traded {
			break
		}
		slots = f.topUp(slots, offer, blend)
	}
	return f.release(m, slots)
}

// Extend adds to the bin that Fill just returned whatever still fits, in the order given.
func (f *Filler) Extend(m work.Meter, slots []Slot, order []int) []Slot {
	for _, s := range slots {
		f.Left[s.Class] -= s.Count
	}
	for _, class := range order {
		if f.Left[class] > 0 && f.room.Admits(class) {
			slots = f.move(slots, class, min(f.Left[class], f.room.Copies(class)))
		}
	}
	f.steps += len(order)
	return f.release(m, slots)
}

// release puts a bin's pieces on offer again, and charges for the work on it.
func (f *Filler) release(m work.Meter, slots []Slot) []Slot {
	for _, s := range slots {
		f.Left[s.Class] += s.Count
	}
	m.Spend(fillerCost * f.steps)
	f.steps = 0
	return slots
}

func (f *Filler) move(slots []Slot, class int, n int64) []Slot {
	f.steps += 16
	f.Left[class] -= n
	f.room.Add(class, n)
	return Adjust(slots, class, n)
}

func (f *Filler) topUp(slots []Slot, offer []int, blend float64) []Slot {
	d := f.in.Dims()
	peakWeight, sumWeight := 1-blend, blend/float64(d)
	for {
		for k, free := range f.room.Free {
			f.scale[k] = 1 / (float64(free) + 0.5)
		}
		best, bestYield := -1, 0.0
		fitting := f.candidates[:0]
		for _, class := range offer {
			if f.Left[class] == 0 || !f.room.Admits(class) {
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
			if cost := peakWeight*peak + sumWeight*sum; f.Prices[class] > bestYield*cost {
				best, bestYield = class, f.Prices[class]/cost
			}
		}
		f.steps += len(offer) + len(fitting)*d/2
		f.candidates, offer = fitting, fitting
		if best < 0 {
			return slots
		}
		slots = f.move(slots, best, min(f.Left[best], max(1, f.room.Copies(best)/handful)))
	}
}

// trade makes the best exchange of one piece in the bin for a more expensive one on offer.
func (f *Filler) trade(slots []Slot, keep int, offer []int) (_ []Slot, traded bool) {
	out, in, gain := -1, -1, 0.0
	for _, s := range slots[max(0, len(slots)-tradedSlots):] {
		if s.Class == keep && s.Count == 1 {
			continue
		}
		f.room.Add(s.Class, -1)
		for _, class := range offer {
			more := f.Prices[class] - f.Prices[s.Class]
			if more <= gain {
				break
			}
			f.steps++
			if f.Left[class] > 0 && f.room.Admits(class) {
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
