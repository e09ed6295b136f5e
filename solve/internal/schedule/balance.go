package schedule

import (
	"cmp"
	"container/heap"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"stowage/solve/internal/pack"
)

const (
	usualLots    = 40_000 // beyond one for each class, unless the machines are many
	mostCompared = 128    // machines that one vector lot chooses from
)

// balanceable reports whether the machines should be listed one by one. Past some
// thousands, that pays only where the jobs are too varied to be packed by patterns.
func (s *solver) balanceable() bool {
	machines := min(s.Machines, s.Hard.Pieces())
	return machines <= 4096 || machines <= 16*int64(len(s.Hard.Counts)) && machines <= 1<<17
}

// A lot is like jobs that move together, so that the work follows the machines and not
// the number of jobs.
type lot struct {
	pack.Slot
	size []float64
	peak float64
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

// A balancer is a schedule with each machine listed, for greedy placement and local search.
type balancer struct {
	machines []*machine
	random   *rand.Rand
	best     []pack.Pattern
	bestPeak float64
	scratch  []float64 // three loads; the last stays 0
}

func (s *solver) startBalancer(ctx context.Context, floor int64) *balancer {
	b := s.newBalancer()
	lots := cutLots(s.Hard, int64(len(b.machines)), float64(floor)*max(s.epsilon, 1e-4)/4)
	b.place(ctx, lots)
	b.note()
	if s.Containers == nil {
		return b
	}
	paper := s.newBalancer()
	paper.place(ctx, slices.DeleteFunc(slices.Clone(lots), func(l lot) bool { return s.Containers[l.Class] }))
	paper.scatter(slices.DeleteFunc(lots, func(l lot) bool { return !s.Containers[l.Class] }), float64(floor), s.epsilon)
	if paper.note(); paper.bestPeak < b.bestPeak {
		return paper
	}
	return b
}

func (s *solver) newBalancer() *balancer {
	b := &balancer{random: s.random, bestPeak: math.Inf(1), scratch: make([]float64, 3*s.Hard.Dims())}
	for range max(1, min(s.Machines, s.Hard.Pieces())) {
		b.machines = append(b.machines, &machine{load: make([]float64, s.Hard.Dims())})
	}
	return b
}

// cutLots returns the jobs in lots, the largest first. Jobs stay single while they are
// few. Else a lot measures about fine, or as much more as keeps their number in bounds;
// a class then keeps some single jobs too, to even out the ends.
func cutLots(in *pack.Instance, machines int64, fine float64) []lot {
	volume := 0.0
	for class, count := range in.Counts {
		volume += float64(count) * float64(slices.Max(in.Size(class)))
	}
	mostLots := max(usualLots, 8*machines)
	fine = max(fine, 2*volume/float64(mostLots))
	singles := min(2*machines, mostLots/2/int64(max(1, len(in.Counts))))
	if in.Pieces() <= mostLots/4 {
		singles = mostLots
	}
	var lots []lot
	for class, count := range in.Counts {
		size := in.Size(class)
		each := int64(min(max(fine/float64(max(1, slices.Max(size))), 1), float64(count)))
		if slices.Max(size) == 0 {
			each = count
		}
		for left := count; left > 0; {
			l := lot{Slot: pack.Slot{Class: class, Count: min(each, max(left-singles, 1))}}
			for _, s := range size {
				l.size = append(l.size, float64(l.Count)*float64(s))
			}
			l.peak = slices.Max(l.size)
			for range max(1, (left-singles)/each) {
				lots = append(lots, l)
				left -= l.Count
			}
		}
	}
	slices.SortFunc(lots, func(a, b lot) int { return cmp.Compare(b.peak, a.peak) })
	return lots
}

// place puts each lot where it raises the sum of cubed loads least. With one dimension
// that is the least loaded machine: longest first (Graham, 1969).
func (b *balancer) place(ctx context.Context, lots []lot) {
	if len(b.machines[0].load) == 1 {
		for _, l := range lots {
			b.machines[0].add(l)
			heap.Fix(leastLoaded(b.machines), 0)
		}
		return
	}
	at := 0
	for _, l := range lots {
		compared := min(len(b.machines), mostCompared)
		if ctx.Err() != nil {
			compared = min(compared, 4)
		}
		var best *machine
		least := math.Inf(1)
		for range compared {
			if at++; at == len(b.machines) {
				at = 0
			}
			rise := 0.0
			for k, load := range b.machines[at].load {
				rise += l.size[k] * load * (load + l.size[k])
			}
			if rise < least {
				best, least = b.machines[at], rise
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

// scatter places containers as Cormode and Veselý do, after Im et al. (2019). Each goes to
// a random machine, unless that has had more than its share of those; then it goes where
// the containers so turned away peak lowest.
func (b *balancer) scatter(containers []lot, scale, epsilon float64) {
	m, dims := len(b.machines), len(b.machines[0].load)
	share := make([]float64, dims)
	for _, c := range containers {
		for k, s := range c.size {
			share[k] += s / float64(m)
		}
	}
	for k := range share {
		share[k] = max(share[k], scale/2) + epsilon*scale
	}
	drawn, turned := make([]float64, m*dims), make([]float64, m*dims)
	for _, c := range containers {
		i, part := b.random.IntN(m), drawn
		if exceeds(drawn[i*dims:], share) {
			i, part = lowestWith(turned, c.size), turned
		}
		b.machines[i].add(c)
		for k, s := range c.size {
			part[i*dims+k] += s
		}
	}
}

func exceeds(load, limit []float64) bool {
	for k, l := range limit {
		if load[k] > l {
			return true
		}
	}
	return false
}

// lowestWith returns the machine, of those whose loads lie end to end, that peaks lowest with size added.
func lowestWith(loads, size []float64) (best int) {
	least := math.Inf(1)
	for i := 0; i*len(size) < len(loads); i++ {
		peak := 0.0
		for k, s := range size {
			peak = max(peak, loads[i*len(size)+k]+s)
		}
		if peak < least {
			best, least = i, peak
		}
	}
	return best
}

func (b *balancer) peak() (peak float64) {
	for _, m := range b.machines {
		peak = max(peak, slices.Max(m.load))
	}
	return peak
}

// note remembers the schedule if it is the best so far.
func (b *balancer) note() {
	peak := b.peak()
	if peak >= b.bestPeak {
		return
	}
	b.best, b.bestPeak = make([]pack.Pattern, 0, len(b.machines)), peak
	for _, m := range b.machines {
		slices.SortFunc(m.lots, func(a, b lot) int { return cmp.Compare(a.Class, b.Class) })
		var slots []pack.Slot
		for _, l := range m.lots {
			if last := len(slots) - 1; last >= 0 && slots[last].Class == l.Class {
				slots[last].Count += l.Count
			} else {
				slots = append(slots, l.Slot)
			}
		}
		if len(slots) > 0 {
			b.best = append(b.best, pack.Pattern{Count: 1, Slots: slots})
		}
	}
}
