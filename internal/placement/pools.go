package placement

import (
	"cmp"
	"slices"

	"stowage/internal/base/work"
)

// A poolSet is some of an instance's pools. Equal sets are one value.
type poolSet struct {
	has  []bool
	list []int
}

type setTable struct {
	byMembers map[string]*poolSet
	byTypeSet map[*TypeSet]*poolSet
}

// poolsWhere returns the set of the pools that meet a condition.
func (in *instance) poolsWhere(condition func(pool int) bool) *poolSet {
	if in.sets.byMembers == nil {
		in.sets = setTable{map[string]*poolSet{}, map[*TypeSet]*poolSet{}}
	}
	key := make([]byte, len(in.pools))
	for pool := range key {
		key[pool] = oneIf[byte](condition(pool))
	}
	if s := in.sets.byMembers[string(key)]; s != nil {
		return s
	}
	s := &poolSet{has: make([]bool, len(key))}
	for pool, member := range key {
		if s.has[pool] = member == 1; s.has[pool] {
			s.list = append(s.list, pool)
		}
	}
	in.sets.byMembers[string(key)] = s
	return s
}

// poolsOf returns the pools of a set of types that the pools were formed by.
func (in *instance) poolsOf(types *TypeSet) *poolSet {
	s := in.sets.byTypeSet[types]
	if s == nil {
		s = in.poolsWhere(func(pool int) bool { return types.has(in.pools[pool][0]) })
		in.sets.byTypeSet[types] = s
	}
	return s
}

func (s *poolSet) subsetOf(other *poolSet) bool {
	return s == other || len(s.list) < len(other.list) && !slices.ContainsFunc(s.list, func(pool int) bool { return !other.has[pool] })
}

// formPools splits the types by every set and topology in turn.
func (in *instance) formPools(m work.Meter) {
	sets, topologies := in.problem.distinctions()
	pools := 1
	split := func(side func(t int) int) {
		m.Spend(10 * len(in.types))
		numbers, last, number := make(map[[2]int]int, pools), [2]int{-1}, 0
		for t := range in.types {
			if key := [2]int{in.types[t].pool, side(t)}; key != last {
				var known bool
				if number, known = numbers[key]; !known {
					number = len(numbers)
					numbers[key] = number
				}
				last = key
			}
			in.types[t].pool = number
		}
		pools = len(numbers)
	}
	for _, s := range sets {
		split(func(t int) int { return oneIf[int](s.Has[t]) })
	}
	for _, topology := range topologies {
		split(func(t int) int { return topology.Domain[t] })
	}
	in.pools = make([][]int, pools)
	for t, bin := range in.types {
		in.pools[bin.pool] = append(in.pools[bin.pool], t)
	}
	for pool, types := range in.pools {
		in.pools[pool] = in.undominated(m, types)
	}
	for c, given := range in.problem.Classes {
		in.classes[c].allowed = in.poolsOf(given.Allowed)
	}
}

// distinctions returns the sets and topologies that tell types apart, each once.
func (p *Problem) distinctions() (sets []*TypeSet, topologies []*Topology) {
	for _, c := range p.Classes {
		sets = append(sets, c.Allowed)
	}
	for _, s := range p.Spreads {
		sets, topologies = append(sets, s.Over, s.Counted), append(topologies, s.Topology)
	}
	for _, c := range p.Caps {
		topologies = append(topologies, c.Topology)
	}
	for _, a := range p.Affinities {
		topologies = append(topologies, a.Topology)
	}
	return distinct(sets), distinct(topologies)
}

// distinct drops zero values, and those that came before.
func distinct[T comparable](all []T) []T {
	var zero T
	seen := map[T]bool{zero: true}
	return slices.DeleteFunc(all, func(x T) bool {
		defer func() { seen[x] = true }()
		return seen[x]
	})
}

// undominated sorts the types of a pool, and drops each that a type with no limit holds for no more.
// It goes by the prices as given, since two may round alike. One that is there today goes first among those of its price, and so stays.
func (in *instance) undominated(m work.Meter, types []int) (kept []int) {
	const mostCompared = 256 // keeps the work linear; a much cheaper type seldom holds what none of those does
	slices.SortStableFunc(types, func(a, b int) int {
		x, y := &in.types[a], &in.types[b]
		return cmp.Or(in.problem.Types[a].Price.Cmp(in.problem.Types[b].Price), oneIf[int](y.existing)-oneIf[int](x.existing), slices.Compare(y.capacity, x.capacity))
	})
	for _, t := range types {
		compared := kept[max(0, len(kept)-mostCompared):]
		m.Spend(100 + 2*len(compared))
		if in.types[t].fixed || !slices.ContainsFunc(compared, func(other int) bool {
			return in.types[other].limit == noLimit && within(in.types[t].capacity, in.types[other].capacity)
		}) {
			kept = append(kept, t)
		}
	}
	return kept
}
