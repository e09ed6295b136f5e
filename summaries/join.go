package summaries

import (
	"cmp"
	"slices"

	"stowage/bracket"
)

// join gives e the instances of all the parts side by side, which loses nothing.
//
// There is one alternative for each kind among the parts. A part that lacks a kind gives
// its first alternative instead, so every alternative covers every part once.
func (e *enclosure) join(parts []bracket.Bracket) {
	var hard, easy [][]bracket.Instance
	e.Exact = true
	for _, part := range parts {
		e.Exact = e.Exact && part.Exact
		hard = append(hard, part.Hard)
		easy = append(easy, easySide(part))
	}
	for _, kind := range kinds(hard) {
		e.Hard = append(e.Hard, joinKind(kind, hard)...)
	}
	if e.Exact {
		return
	}
	for _, kind := range kinds(easy) {
		e.Easy = append(e.Easy, joinKind(kind, easy)...)
	}
}

func easySide(b bracket.Bracket) []bracket.Instance {
	if b.Exact {
		return b.Hard
	}
	return b.Easy
}

// kinds lists the alternatives of a union in the order of their first appearance.
// Exact parts join the alternatives of others, and make one only if there is no other.
func kinds(parts [][]bracket.Instance) []string {
	var names []string
	for _, instances := range parts {
		for _, in := range instances {
			if in.Kind != kindExact && !slices.Contains(names, in.Kind) {
				names = append(names, in.Kind)
			}
		}
	}
	if names == nil {
		return []string{kindExact}
	}
	return names
}

// A group says which instances of different parts may share bins: those that have the
// same index in their alternatives, and measure sizes in the same way.
type group struct {
	index int
	scale float64
	basis []float64
}

func groupOf(index int, in bracket.Instance) group { return group{index, in.Scale, in.Basis} }

func (g group) equal(h group) bool {
	return g.index == h.index && g.scale == h.scale && slices.Equal(g.basis, h.basis)
}

// joinKind joins one alternative of each part, group by group.
func joinKind(kind string, parts [][]bracket.Instance) []bracket.Instance {
	var joined []bracket.Instance
	var groups []group
	for _, instances := range parts {
		for i, in := range alternative(instances, kind) {
			at := slices.IndexFunc(groups, groupOf(i, in).equal)
			if at < 0 {
				at = len(joined)
				groups = append(groups, groupOf(i, in))
				joined = append(joined, bracket.Instance{Kind: kind, Scale: in.Scale, Basis: in.Basis})
			}
			joined[at].Classes = append(joined[at].Classes, in.Classes...)
			joined[at].Sand.Merge(in.Sand)
		}
	}
	for i := range joined {
		joined[i].Classes = distinct(joined[i].Classes)
	}
	return joined
}

// alternative returns the groups of the given kind, or else of the first kind.
func alternative(instances []bracket.Instance, kind string) []bracket.Instance {
	start := max(0, slices.IndexFunc(instances, func(in bracket.Instance) bool { return in.Kind == kind }))
	end := start
	for end < len(instances) && instances[end].Kind == instances[start].Kind {
		end++
	}
	return instances[start:end]
}

// distinct sorts classes in place, and joins those that differ only in their count.
func distinct(classes []bracket.Class) []bracket.Class {
	compare := func(a, b bracket.Class) int {
		return cmp.Or(slices.Compare(a.Size, b.Size), cmp.Compare(a.Holds, b.Holds))
	}
	slices.SortFunc(classes, compare)
	joined := classes[:0]
	for _, c := range classes {
		if last := len(joined) - 1; last >= 0 && compare(joined[last], c) == 0 {
			joined[last].Count += c.Count
		} else {
			joined = append(joined, c)
		}
	}
	return joined
}
