package cluster

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"stowage/internal/placement"
)

// A bin is one node of the fleet.
type bin struct {
	typ   int
	slots []placement.Slot
	node  int // of today, or -1
}

// bins returns the fleet: today's nodes in their order, and then the new ones.
func (m *model) bins(patterns, today []placement.Pattern) (bins []bin) {
	for _, p := range patterns {
		for range p.Count {
			bins = append(bins, bin{p.Type, p.Slots, -1})
		}
	}
	m.keepNodes(bins, today)
	slices.SortStableFunc(bins, func(a, b bin) int { return cmp.Or(cmp.Compare(uint(a.node), uint(b.node)), a.typ-b.typ) })
	return bins
}

// keepNodes chooses a node for each bin of one of today's types. The pairs that have the most pods in common go first.
func (m *model) keepNodes(bins []bin, today []placement.Pattern) {
	// mostCompared keeps the work linear where a class is on very many nodes. It then says little about any.
	const mostCompared, mostKept = 64, 8
	type holding struct {
		node  int
		count int64
	}
	type pair struct {
		bin, node int
		common    int64
	}
	holders := map[[2]int][]holding{}
	for node, p := range today {
		for _, s := range p.Slots {
			holders[[2]int{p.Type, s.Class}] = append(holders[[2]int{p.Type, s.Class}], holding{node, s.Count})
		}
	}
	byCommon := func(a, b pair) int { return cmp.Or(cmp.Compare(b.common, a.common), a.bin-b.bin, a.node-b.node) }
	taken := make([]bool, len(today))
	for progress, round := true, 0; progress && round < mostKept; round++ {
		var pairs []pair
		for i, b := range bins {
			if b.node >= 0 {
				continue
			}
			common := map[int]int64{}
			for _, s := range b.slots {
				list := holders[[2]int{b.typ, s.Class}]
				for k := range min(len(list), mostCompared) {
					if h := list[(i+round*mostCompared+k)%len(list)]; !taken[h.node] {
						common[h.node] += min(h.count, s.Count)
					}
				}
			}
			own := make([]pair, 0, len(common))
			for node, n := range common {
				own = append(own, pair{i, node, n})
			}
			slices.SortFunc(own, byCommon)
			pairs = append(pairs, own[:min(len(own), mostKept)]...)
		}
		slices.SortFunc(pairs, byCommon)
		progress = false
		for _, p := range pairs {
			if bins[p.bin].node < 0 && !taken[p.node] {
				bins[p.bin].node, taken[p.node], progress = p.node, true, true
			}
		}
	}
	next := make([]int, len(m.types))
	for i := range bins {
		b := &bins[i]
		for nodes := m.types[b.typ].nodes; b.node < 0 && nodes != nil; next[b.typ]++ {
			if node := nodes[next[b.typ]]; !taken[node] {
				b.node, taken[node] = node, true
			}
		}
	}
}

// assign returns the bin of each pod of each load, and how many running pods move. A pod stays where it is if its class has a slot there.
func (m *model) assign(bins []bin) (places [][]int, moves int64) {
	free, binOf := map[[2]int]int64{}, map[int]int{}
	for i, b := range bins {
		binOf[b.node] = i
		for _, s := range b.slots {
			free[[2]int{i, s.Class}] += s.Count
		}
	}
	places = make([][]int, len(m.cohortOf))
	for load, c := range m.cohortOf {
		if i, isKept := binOf[m.homeOf[load]]; c == nil || m.homeOf[load] < 0 {
			continue
		} else if key := [2]int{i, c.class}; isKept && free[key] > 0 {
			free[key], places[load] = free[key]-1, []int{i}
		} else {
			moves++
		}
	}
	slots := make([][]int, len(m.classes))
	for i, b := range bins {
		for _, s := range b.slots {
			key := [2]int{i, s.Class}
			slots[s.Class], free[key] = append(slots[s.Class], slices.Repeat([]int{i}, int(free[key]))...), 0
		}
	}
	if m.Seed != 0 {
		random := rand.New(rand.NewPCG(m.Seed, 0))
		for _, own := range slots {
			random.Shuffle(len(own), func(i, j int) { own[i], own[j] = own[j], own[i] })
		}
	}
	for load, c := range m.cohortOf {
		if c != nil {
			n := int(m.Cluster.Loads[load].Count) - len(places[load])
			places[load], slots[c.class] = append(places[load], slots[c.class][:n]...), slots[c.class][n:]
		}
	}
	return places, moves
}
