package placement

import "slices"

// A poolSet is some of an instance's pools. Equal sets are one value.
type poolSet struct {
	index int // in the order of their making
	has   []bool
	list  []int
	name  string // of the first TypeSet that gave it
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
	s := &poolSet{index: len(in.sets.byMembers), has: make([]bool, len(key))}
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
		if in.sets.byTypeSet[types] = s; types != nil && s.name == "" {
			s.name = types.Name
		}
	}
	return s
}

func (s *poolSet) subsetOf(other *poolSet) bool {
	return s == other || len(s.list) < len(other.list) && !slices.ContainsFunc(s.list, func(pool int) bool { return !other.has[pool] })
}
