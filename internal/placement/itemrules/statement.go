package itemrules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"stowage/internal/codec"
	"stowage/internal/placement"
	"stowage/quantity"
)

// The causes for which a coarse table states no problem.
var (
	ErrMergedSizes  = errors.New("the summary has merged sizes past every type that they may use")
	ErrMergedSpread = errors.New("the summary has merged groups that cannot all be spread in one way")
)

// A solve takes memory for each link, which is a class that states a rule or that a rule counts, and
// more for each class. The rows of a table bound neither the links nor the classes of padding.
const (
	maxLinks  = 1 << 20
	maxPadded = 1 << 18
)

var errLinks = fmt.Errorf("%w: the rules have over %d links, each from a rule to a kind of item that states it or that it counts; "+
	"use fewer avoids, or fewer different per_bin and spread in one group, or lower the budget", ErrLimit, maxLinks)

// A Statement is the problem that some streams pose on some types.
type Statement struct {
	// Hard is no easier than the true problem, and Easy no harder. Easy is nil if Hard is exact.
	Hard, Easy *placement.Problem
	// Classes are those of Hard.
	Classes []Class
	// Items are those that the problem has. Coarse counts the ones whose size or groups it does
	// not have exactly, and Unmatched the removals that are left out.
	Items, Coarse, Unmatched int64
	// Padded says that Hard has spare places, since it does not know in which domain an item goes.
	Padded bool
}

// A Class describes one of a problem's.
type Class struct {
	ID    ClassID
	Size  []float64
	Group string // empty if it has none, or if it has several
}

// A ClassID tells a class in one statement after another.
type ClassID struct {
	key
	stream, domain int
}

// Binds reports whether any rule could rule out a packing.
func (s *Statement) Binds() bool {
	return s.Padded || len(s.Hard.Caps)+len(s.Hard.Spreads) > 0 ||
		slices.ContainsFunc(s.Hard.Classes, func(c placement.Class) bool { return c.Allowed != nil })
}

// A group is one stream's group, or bucket of groups.
type group struct {
	stream int
	key    string // as rows have it
	name   string
	merged bool // it is a bucket of several
}

// An entry is a row that has items, with its rules resolved.
type entry struct {
	*row
	*resolved
	id     ClassID
	group  group
	avoids []group
}

// State returns the problem of some streams, each given as the [Sum] of its tables. Groups of
// different streams are different groups. The error is an [*UnplaceableError], [ErrLimit], [ErrMergedSizes]
// or [ErrMergedSpread]. With either of the last two the statement has its counts, but Hard must not be solved.
func State(types []Type, streams []*Table) (*Statement, error) {
	s, sets := new(Statement), newTypeSets(types)
	var entries []entry
	var links int
	for i, t := range streams {
		for _, k := range t.keys() {
			r := t.rows[k]
			if r.count <= 0 {
				s.Unmatched -= r.count
				continue
			}
			e := entry{row: r, resolved: sets.resolve(k.demand), id: ClassID{key: k, stream: i}}
			e.group, e.avoids = t.groupsOf(k, i)
			if links += len(e.avoids); links > maxLinks {
				return s, errLinks
			}
			if !sets.holds(e.allowed, r.low) {
				rules := e.rules
				rules.Group = e.group.name
				return s, unplaceable(types, &rules, r.low)
			}
			if s.Items += r.count; e.isCoarse() {
				s.Coarse += r.count
			}
			entries = append(entries, e)
		}
	}
	if s.Coarse > 0 {
		easy := newBuilder(sets)
		for _, e := range entries {
			easy.add(e.withoutMerged(), e.low, e.count, e.allowed)
		}
		s.Easy = easy.finish()
	}
	return s, s.stateHard(sets, entries)
}

func (t *Table) groupsOf(k key, stream int) (own group, avoids []group) {
	find := func(key string) group {
		name, exact := t.groupName(key)
		return group{stream, key, name, !exact}
	}
	r := codec.NewReader([]byte(k.groups))
	own = find(r.Text())
	for _, key := range readNames(r) {
		avoids = append(avoids, find(key))
	}
	return own, avoids
}

func isMerged(g group) bool { return g.merged }

func (e entry) isCoarse() bool {
	return !e.isPoint() || e.group.merged || slices.ContainsFunc(e.avoids, isMerged)
}

// withoutMerged drops the rules that are about merged groups.
func (e entry) withoutMerged() entry {
	if e.avoids = slices.DeleteFunc(slices.Clone(e.avoids), isMerged); e.group.merged {
		e.group = group{}
	}
	return e
}

// stateHard takes a bucket of groups for one group, which tightens per_bin and avoids. It would not
// tighten spread. So where a bucket spreads over k domains, each of its rows of n items gets ⌈n/k⌉
// places in every domain. Those are enough, whichever items are of one group: the edges of the
// bipartite graph of groups and rows have a colouring in k colours that is even at every vertex
// (de Werra, "Equitable colorations of graphs", 1971).
func (s *Statement) stateHard(sets *typeSets, entries []entry) (err error) {
	spreads := map[group]*domains{}
	for _, e := range entries {
		if !e.group.merged || e.domains == nil {
			continue
		}
		if first := spreads[e.group]; first != nil && !first.equal(e.domains) {
			err = ErrMergedSpread
		}
		spreads[e.group] = e.domains
	}
	hard, padded := newBuilder(sets), 0
	for _, e := range entries {
		if !sets.holds(e.allowed, e.high) {
			err = ErrMergedSizes
		}
		over := spreads[e.group]
		if over == nil {
			hard.add(e, e.high, e.count, e.allowed)
			continue
		}
		s.Padded = true
		if padded += len(over.used); padded > maxPadded || hard.links+len(over.used)*len(e.avoids) > maxLinks {
			err = ErrMergedSpread
			break
		}
		k := int64(len(over.used))
		for _, e.id.domain = range over.used {
			allowed := sets.within(e.allowed, over, e.id.domain)
			if !sets.holds(allowed, e.high) {
				err = cmp.Or(err, ErrMergedSpread)
			}
			hard.add(e, e.high, (e.count+k-1)/k, allowed)
		}
	}
	s.Hard, s.Classes = hard.finish(), hard.classes
	if hard.links > maxLinks {
		return errLinks
	}
	return err
}

func quantities(size []float64) []quantity.Quantity {
	exact := make([]quantity.Quantity, len(size))
	for d, value := range size {
		exact[d], _ = quantity.FromFloat(value) // a stream takes no size that is not one
	}
	return exact
}

// Indices returns the index of each class.
func (s *Statement) Indices() map[ClassID]int {
	indices := make(map[ClassID]int, len(s.Classes))
	for i, c := range s.Classes {
		indices[c.ID] = i
	}
	return indices
}
