package itemrules

import (
	"slices"

	"stowage/internal/codec"
	"stowage/internal/placement"
)

// typeSets resolves demands into sets of types. Like sets are the same pointer.
type typeSets struct {
	types      []Type
	demands    map[string]*resolved
	sets       map[string]*placement.TypeSet // by their members
	topologies map[string]*placement.Topology
	spreads    map[spreadKey]*domains
	parts      map[partKey]*placement.TypeSet
}

// resolved is a demand on some types.
type resolved struct {
	rules   Rules
	allowed *placement.TypeSet
	domains *domains // nil unless it spreads over two or more
}

type spreadKey struct {
	label string
	over  *placement.TypeSet
}

// domains are the values that a label has among some types.
type domains struct {
	spreadKey
	topology *placement.Topology
	used     []int // sorted
}

func (d *domains) equal(e *domains) bool { return d.label == e.label && slices.Equal(d.used, e.used) }

type partKey struct {
	spreadKey
	domain int
}

func newTypeSets(types []Type) *typeSets {
	return &typeSets{types, map[string]*resolved{}, map[string]*placement.TypeSet{},
		map[string]*placement.Topology{}, map[spreadKey]*domains{}, map[partKey]*placement.TypeSet{}}
}

func (s *typeSets) resolve(demand string) *resolved {
	r := s.demands[demand]
	if r != nil {
		return r
	}
	r = &resolved{rules: readDemand(codec.NewReader([]byte(demand)))}
	r.allowed = s.setOf(func(t int) bool { return s.types[t].admits(&r.rules) }, func() string { return demandName(&r.rules, s.types) })
	if r.rules.Spread != "" {
		if d := s.domainsOf(spreadKey{r.rules.Spread, r.allowed}); len(d.used) > 1 {
			r.domains = d
		}
	}
	s.demands[demand] = r
	return r
}

// setOf returns the set of the types that pass a test, or nil if all do.
func (s *typeSets) setOf(test func(t int) bool, name func() string) *placement.TypeSet {
	has, members := make([]bool, len(s.types)), make([]byte, (len(s.types)+7)/8)
	for t := range has {
		if has[t] = test(t); has[t] {
			members[t/8] |= 1 << (t % 8)
		}
	}
	if s.sets[string(members)] == nil && slices.Contains(has, false) {
		s.sets[string(members)] = &placement.TypeSet{Name: name(), Has: has}
	}
	return s.sets[string(members)]
}

func contains(set *placement.TypeSet, t int) bool { return set == nil || set.Has[t] }

// holds reports whether some type of a set holds a size.
func (s *typeSets) holds(set *placement.TypeSet, size []float64) bool {
	for t := range s.types {
		if contains(set, t) && s.types[t].holds(size) {
			return true
		}
	}
	return false
}

func (s *typeSets) domainsOf(k spreadKey) *domains {
	if s.spreads[k] == nil {
		d := &domains{spreadKey: k, topology: s.topologyOf(k.label)}
		for t, domain := range d.topology.Domain {
			if contains(k.over, t) {
				d.used = append(d.used, domain)
			}
		}
		slices.Sort(d.used)
		d.used = slices.Clone(slices.Compact(d.used))
		s.spreads[k] = d
	}
	return s.spreads[k]
}

func (s *typeSets) topologyOf(label string) *placement.Topology {
	if s.topologies[label] == nil {
		topology, numbers := new(placement.Topology), map[string]int{"": placement.NoDomain}
		for t := range s.types {
			value := s.types[t].domain(label)
			if _, numbered := numbers[value]; !numbered {
				numbers[value] = len(numbers) - 1
			}
			topology.Domain = append(topology.Domain, numbers[value])
		}
		s.topologies[label] = topology
	}
	return s.topologies[label]
}

// within returns the types of a set that are in one domain.
func (s *typeSets) within(set *placement.TypeSet, of *domains, domain int) *placement.TypeSet {
	k := partKey{spreadKey{of.label, set}, domain}
	if s.parts[k] == nil {
		s.parts[k] = s.setOf(func(t int) bool { return contains(set, t) && of.topology.Domain[t] == domain },
			func() string { return "spread of merged groups" })
	}
	return s.parts[k]
}
