// Package placement finds the cheapest fleet under rules of placement, and a cost that no fleet
// under them can beat. It knows no labels and no Kubernetes: its callers resolve their selectors
// into sets of types and lists of classes.
//
// Dropping a rule leaves a valid lower bound, and tightening one leaves a valid packing. So the
// bound comes from the package solve, on the few rules that bind, and the estimate from a local
// search under all of them. Every estimate rests on [Problem.Faults], and on no search.
package placement

import "stowage/quantity"

// A Problem is classes of like items, the types of bin that can be had, and the rules between
// them. Plain packing has one type, at a price of 1.
type Problem struct {
	Types      []Type
	Classes    []Class
	Caps       []Cap
	Spreads    []Spread
	Affinities []Affinity
}

// A Type is one kind of bin.
type Type struct {
	Capacity []quantity.Quantity // it may be 0 in any dimension
	Price    quantity.Quantity
	// MaxItems limits the items in one bin, and Limit the bins. 0 is no limit.
	MaxItems, Limit int64
	// Existing says that its Limit bins are there today. Of equally cheap fleets of equally many bins,
	// the one with more of those is preferred. Fixed says that they are in every fleet, even if empty.
	Existing, Fixed bool
}

// A Class is Count items of one size, which the rules do not tell apart.
type Class struct {
	Name    string // for messages
	Size    []quantity.Quantity
	Count   int64
	Allowed *TypeSet // the types that it may use; nil is all
}

// A TypeSet is some of a problem's types. Classes that may use the same types should share one.
type TypeSet struct {
	Name string // for messages: the rule that picks these types
	Has  []bool // by type
}

// A Topology divides the types into domains, as a label divides nodes into zones. Rules over the
// same label should share one. Where a rule has none, each bin is a domain of its own.
type Topology struct {
	Domain []int // by type, from 0, or NoDomain
}

// NoDomain is the domain of a type that lacks the label. No rule over the label counts its bins.
const NoDomain = -1

// A Rule binds the items of some classes, its holders, to where those of others are, its members.
// A class may be both.
type Rule struct {
	Name             string // for messages, such as `the anti-affinity of "shop/web"`
	Topology         *Topology
	Holders, Members []int // indices of classes, each listed once
	// Tightened says that the rule is stricter than the user's, so that it binds the packing and not the bound.
	Tightened bool
}

// A Cap lets each holder share its domain with at most so many Others of the members. With none,
// it is an anti-affinity. A holder that is in no domain is free.
type Cap struct {
	Rule
	Others int64
}

// A Spread lets a holder's domain have at most Skew more members than the emptiest of the domains that
// count. A holder must be in one of those, which its class's Allowed types have to ensure.
type Spread struct {
	Rule
	Skew int64
	// Over picks the domains that count: with a Topology, those of these types, whether or not a fleet
	// uses them, and without one, the fleet's bins of these types. nil is all types. A member counts in a
	// domain only if its bin is of one of the Counted types; nil is all.
	Over, Counted *TypeSet
	// Whole says that the skew binds every domain that counts, and not only those with a holder.
	Whole bool
}

// An Affinity wants a member in the domain of each holder. If every holder is a member, all the
// holders share one domain. It binds only the packing: the bound drops it.
type Affinity struct{ Rule }

// A Pattern is the contents of Count like bins. That of a Fixed type may have no slots.
type Pattern struct {
	Count int64
	Type  int
	Slots []Slot
}

// A Slot is Count items of one class.
type Slot struct {
	Class int
	Count int64
}

func (s *TypeSet) has(t int) bool { return s == nil || s.Has[t] }
