package bracket

import (
	"slices"

	"stowage/quantity"
)

// Union returns a bracket of all the parts' streams together. The parts have the
// same Dims. The result shares its sizes with them, and is parts[0] if that is all.
//
// There is one alternative for each Kind among the parts. A part that lacks a Kind
// gives its first alternative instead.
func Union(parts ...Bracket) Bracket {
	if len(parts) == 1 {
		return parts[0]
	}
	if len(parts) == 0 {
		return Bracket{Exact: true, Hard: []Instance{{Kind: KindExact}}}
	}
	dims := parts[0].Dims
	u := Bracket{Dims: dims, Total: make([]quantity.Total, dims), Largest: make([]float64, dims), Exact: true}
	var hard, easy [][]Instance
	for _, part := range parts {
		u.Items += part.Items
		for k, total := range part.Total {
			u.Total[k].Merge(total)
		}
		if part.Largest == nil {
			u.Largest = nil
		}
		for k := range u.Largest {
			u.Largest[k] = max(u.Largest[k], part.Largest[k])
		}
		u.Exact = u.Exact && part.Exact
		hard = append(hard, part.Hard)
		if part.Exact {
			easy = append(easy, part.Hard)
		} else {
			easy = append(easy, part.Easy)
		}
	}
	if u.Exact {
		u.Hard = unite(KindExact, hard)
		return u
	}
	for _, kind := range kinds(hard) {
		u.Hard = append(u.Hard, unite(kind, hard)...)
	}
	for _, kind := range kinds(easy) {
		u.Easy = append(u.Easy, unite(kind, easy)...)
	}
	return u
}

// KindExact is the Kind of an instance that is the stream itself.
const KindExact = "exact"

// kinds lists the alternatives of a union in the order of their first appearance.
// Exact parts join the alternatives of others, and make one only if there is no other.
func kinds(parts [][]Instance) []string {
	var names []string
	for _, instances := range parts {
		for _, in := range instances {
			if in.Kind != KindExact && !slices.Contains(names, in.Kind) {
				names = append(names, in.Kind)
			}
		}
	}
	if names == nil {
		return []string{KindExact}
	}
	return names
}

// unite joins one alternative of each part. The i-th groups of the parts become one
// group where they have the same Scale.
func unite(kind string, parts [][]Instance) []Instance {
	type position struct {
		group int
		scale float64
	}
	var united []Instance
	index := map[position]int{}
	for _, instances := range parts {
		for i, in := range alternative(instances, kind) {
			at, ok := index[position{i, in.Scale}]
			if !ok {
				at = len(united)
				index[position{i, in.Scale}] = at
				united = append(united, Instance{Kind: kind, Scale: in.Scale})
			}
			united[at].Classes = append(united[at].Classes, in.Classes...)
			united[at].Sand.Merge(in.Sand)
		}
	}
	for i := range united {
		united[i].Classes = distinct(united[i].Classes)
	}
	return united
}

// alternative returns the groups of the given kind, or else of the first kind.
func alternative(instances []Instance, kind string) []Instance {
	start := max(0, slices.IndexFunc(instances, func(in Instance) bool { return in.Kind == kind }))
	end := start
	for end < len(instances) && instances[end].Kind == instances[start].Kind {
		end++
	}
	return instances[start:end]
}

// distinct sorts classes in place, and joins those that differ only in their count.
func distinct(classes []Class) []Class {
	slices.SortFunc(classes, func(a, b Class) int { return slices.Compare(a.Size, b.Size) })
	joined := classes[:0]
	for _, c := range classes {
		if n := len(joined) - 1; n >= 0 && joined[n].Holds == c.Holds && slices.Equal(joined[n].Size, c.Size) {
			joined[n].Count += c.Count
		} else {
			joined = append(joined, c)
		}
	}
	return joined
}

// Merge adds the items of other to s.
func (s *Sand) Merge(other Sand) {
	if other.Count > 0 {
		s.Count += other.Count
		s.Total.Merge(other.Total)
		s.Largest = max(s.Largest, other.Largest)
	}
}
