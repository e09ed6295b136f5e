package schedule

import (
	"cmp"
	"container/heap"
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

const (
	// Up to fewMachines are always listed one by one. More are only where the jobs are too varied
	// to be packed by patterns: up to machinesPerClass for each class, and mostMachines in all.
	fewMachines      = 4096
	machinesPerClass = 16
	mostMachines     = 1 << 17
	// The lots number usualLots, or lotsPerMachine if that is more, beyond one for each class.
	usualLots      = 40_000
	lotsPerMachine = 8
	// A vector lot chooses among mostCompared machines, or hastyCompared once the work is spent.
	mostCompared  = 128
	hastyCompared = 4

	lotCost  = 100 // the work of making or placing a lot
	stepCost = 2   // of trying one in one dimension
)

func (s *solver) listable() bool {
	machines := min(s.Machines, s.Hard.Pieces())
	return machines <= fewMachines || machines <= machinesPerClass*int64(len(s.Hard.Counts)) && machines <= mostMachines
}

// A lot is like jobs that move together, so that the work follows the machines and not the
// number of jobs.
type lot struct {
	model.Slot
	size []float64
	peak float64
}

func (s *solver) newLot(slot model.Slot) lot {
	l := lot{Slot: slot, size: make([]float64, s.Hard.Dims())}
	for k, size := range s.Hard.Size(slot.Class) {
		l.size[k] = float64(slot.Count) * float64(size)
	}
	l.peak = slices.Max(l.size)
	return l
}

type machine struct {
	load []float64
	lots []lot
}

func (m *machine) add(l lot) {
	m.lots = append(m.lots, l)
	for k, s := range l.size {
		m.load[k] += s
	}
}

func (m *machine) remove(i int) lot {
	l, last := m.lots[i], len(m.lots)-1
	m.lots[i], m.lots = m.lots[last], m.lots[:last]
	for k, s := range l.size {
		m.load[k] -= s
	}
	return l
}

// An assignment is a schedule with each machine listed, for greedy placement and local search.
// Its loads are floats, and only guide.
type assignment struct {
	machines []*machine
	best     []model.Pattern
	bestPeak float64
}

func (s *solver) newAssignment() *assignment {
	a := &assignment{bestPeak: math.Inf(1)}
	for range max(1, min(s.Machines, s.Hard.Pieces())) {
		a.machines = append(a.machines, &machine{load: make([]float64, s.Hard.Dims())})
	}
	s.meter.Spend(lotCost * len(a.machines))
	return a
}

// cutLots returns so many jobs of each class in lots, the largest first. Jobs stay single while
// they are few. Else a lot measures a quarter of epsilon of the makespan, or as much more as
// keeps their number in bounds; a class then keeps some single jobs too, to even out the ends.
func (s *solver) cutLots(counts []int64) []lot {
	in, machines := s.Hard, min(s.Machines, s.Hard.Pieces())
	volume := 0.0
	for class, count := range counts {
		volume += float64(count) * float64(slices.Max(in.Size(class)))
	}
	mostLots := max(usualLots, lotsPerMachine*machines)
	lotSize := max(float64(s.floor)*s.epsilon/4, 2*volume/float64(mostLots))
	singles := min(2*machines, mostLots/2/int64(max(1, len(counts))))
	if in.Pieces() <= mostLots/4 {
		singles = mostLots
	}
	lots := make([]lot, 0, len(counts))
	for class, count := range counts {
		each := max(count, 1)
		if peak := slices.Max(in.Size(class)); peak > 0 {
			each = int64(min(max(lotSize/float64(peak), 1), float64(each)))
		}
		for left := count; left > 0; {
			l := s.newLot(model.Slot{Class: class, Count: min(each, max(left-singles, 1))})
			for range max(1, (left-singles)/each) {
				lots = append(lots, l)
				left -= l.Count
			}
		}
	}
	slices.SortFunc(lots, func(a, b lot) int { return cmp.Compare(b.peak, a.peak) })
	s.meter.Spend((lotCost + model.SortCost) * len(lots))
	return lots
}

// place puts each lot where it raises the sum of cubed loads least. With one dimension that is
// the least loaded machine: longest first (Graham, 1969).
func (a *assignment) place(m work.Meter, lots []lot) {
	m.Spend(lotCost * len(lots))
	if len(a.machines[0].load) == 1 {
		heap.Init(leastLoaded(a.machines))
		for _, l := range lots {
			a.machines[0].add(l)
			heap.Fix(leastLoaded(a.machines), 0)
		}
		return
	}
	at := 0
	for _, l := range lots {
		compared := min(len(a.machines), mostCompared)
		if compared > hastyCompared && m.Done() {
			compared = hastyCompared
		}
		m.Spend(stepCost * compared * len(l.size))
		var best *machine
		least := math.Inf(1)
		for range compared {
			at++
			if at == len(a.machines) {
				at = 0
			}
			rise := 0.0
			for k, load := range a.machines[at].load {
				rise += l.size[k] * load * (load + l.size[k])
			}
			if rise < least {
				best, least = a.machines[at], rise
			}
		}
		best.add(l)
	}
}

type leastLoaded []*machine

func (h leastLoaded) Len() int           { return len(h) }
func (h leastLoaded) Less(i, j int) bool { return h[i].load[0] < h[j].load[0] }
func (h leastLoaded) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h leastLoaded) Push(any)           { panic("schedule: the machines are fixed") }
func (h leastLoaded) Pop() any           { panic("schedule: the machines are fixed") }

func (a *assignment) peak() (peak float64) {
	for _, m := range a.machines {
		peak = max(peak, slices.Max(m.load))
	}
	return peak
}

// note remembers the schedule if it is the best so far, and returns the best.
func (a *assignment) note(meter work.Meter) []model.Pattern {
	peak := a.peak()
	if peak >= a.bestPeak {
		return a.best
	}
	a.best, a.bestPeak = make([]model.Pattern, 0, len(a.machines)), peak
	for _, m := range a.machines {
		slices.SortFunc(m.lots, func(a, b lot) int { return cmp.Compare(a.Class, b.Class) })
		slots := make([]model.Slot, 0, len(m.lots))
		for _, l := range m.lots {
			if last := len(slots) - 1; last >= 0 && slots[last].Class == l.Class {
				slots[last].Count += l.Count
			} else {
				slots = append(slots, l.Slot)
			}
		}
		if len(slots) > 0 {
			a.best = append(a.best, model.Pattern{Count: 1, Slots: slots})
		}
		meter.Spend(lotCost * (1 + len(m.lots)/2))
	}
	return a.best
}
