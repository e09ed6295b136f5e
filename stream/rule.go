package stream

import (
	"cmp"
	"slices"
	"time"

	"stowage/quantity"
)

// A Rule holds the settings of a stream. A zero field takes its default, so the zero
// Rule is valid. Streams share a rule's slices: do not change them after [New].
type Rule struct {
	// Dimensions names the dimensions, in the order of Capacity. It may be nil.
	Dimensions []string
	// Capacity is that of one bin, read to 15 significant digits. For jobs it only
	// scales: loads are multiples of it. The default is the largest of the Candidates
	// in each dimension or, with none, 1 in as many dimensions as the first item has.
	Capacity []quantity.Quantity
	// Machines is the number of machines for jobs. The default is 8.
	Machines int64
	// Epsilon is the gap aimed for. The default is 0.01.
	Epsilon float64
	// PackMethod is the summary of items: auto (the default), gk, gk-simple, qdigest,
	// kll, max-norm or split.
	PackMethod string
	// ScheduleMethod is the summary of jobs: auto (the default), containers or rounding.
	ScheduleMethod string
	// Budget is the number of sizes that an auto summary keeps apart. The default
	// follows from Epsilon. A smaller budget saves memory and widens the interval.
	Budget int
	// TimeLimit sets how much work a solve may do, and ends one that takes longer all the
	// same. The default is 2 s.
	TimeLimit time.Duration
	// Plan adds a [Plan] to every estimate.
	Plan bool
	// MaxItems, if not 0, is the most items in one bin. Jobs ignore it.
	MaxItems int64
	// Removals lets items leave. It cannot be combined with a window.
	Removals bool
	// Window, if its size is not 0, limits estimates to recent records.
	Window Window
	// IdleExpiry, if not 0, is how long a stream should last without a record. A Stream
	// has no clock, so it is for whoever holds the stream to drop it, in all its parts.
	IdleExpiry time.Duration
	// Candidates are other types of bin, each estimated and priced. Jobs ignore them.
	Candidates []Candidate
	// Fleet asks for the cheapest mix of the Candidates, and makes the estimate a cost. An
	// item that none of them holds is rejected. It needs the method auto.
	Fleet bool
	// Types, if not empty, leaves out the Candidates that it does not select.
	Types Selector
	// Headroom is the share of every bin that stays free, and Reserve is taken off what that
	// leaves. They apply to Capacity, to the Candidates and to what-ifs. Jobs ignore them.
	Headroom float64
	Reserve  Reserve
	// Placement makes the [ItemRules] of records count, and the taints of the Candidates. Without it
	// both are ignored. A job that has rules is rejected.
	Placement bool
}

// A Reserve is what is taken off every bin, as for a node's agents and DaemonSets.
type Reserve struct {
	// Dimensions names the values of Size, and those that it leaves out are 0. If it is nil,
	// Size is empty or has a value for each dimension, in the rule's order.
	Dimensions []string
	Size       []quantity.Quantity
	// Items is taken off any limit on the items in a bin.
	Items int64
}

// A Window covers the records of the last Size, by their own timestamps. It ends at
// the first multiple of Slide, counted from the Unix epoch, after the newest record.
type Window struct {
	Size time.Duration
	// Slide is the step by which the window moves. The default is Size: a tumbling window.
	Slide time.Duration
	// MaxAhead is how far a record's Time may be ahead of its Received. The default is 1 min.
	MaxAhead time.Duration
}

// A Candidate is a type of bin with its price.
type Candidate struct {
	Name string
	// Dimensions names the values of Capacity. If it is nil they are in the rule's order.
	Dimensions []string
	// Capacity may be 0 in a dimension, as for a type with no GPU.
	Capacity []quantity.Quantity
	// Price is that of one bin.
	Price float64
	// MaxItems, if not 0, replaces the rule's. In a fleet, the lesser of the two applies.
	MaxItems int64
	// Limit, if not nil, is the most bins of the type that a fleet can have.
	Limit *int64
	// Labels are for a [Selector] and for [ItemRules] to pick by. The label "taints" lists the
	// type's taints, with commas, semicolons or spaces between them.
	Labels map[string]string
}

const (
	autoMethod     = "auto"
	defaultEpsilon = 0.01
)

// WithDefaults returns r with its defaults written out. Capacity stays nil where the
// number of dimensions is left to the first item.
func (r Rule) WithDefaults() Rule {
	r.Machines = cmp.Or(r.Machines, 8)
	r.Epsilon = cmp.Or(r.Epsilon, defaultEpsilon)
	r.PackMethod = cmp.Or(r.PackMethod, autoMethod)
	r.ScheduleMethod = cmp.Or(r.ScheduleMethod, autoMethod)
	r.TimeLimit = cmp.Or(r.TimeLimit, 2*time.Second)
	if r.Window.Size != 0 {
		r.Window.Slide = cmp.Or(r.Window.Slide, r.Window.Size)
		r.Window.MaxAhead = cmp.Or(r.Window.MaxAhead, time.Minute)
	}
	if len(r.Capacity) == 0 && len(r.Candidates) > 0 {
		if len(r.Dimensions) == 0 {
			r.Dimensions = r.Candidates[0].Dimensions
		}
		r.Capacity = r.largestCandidate()
	}
	if len(r.Capacity) == 0 && len(r.Dimensions) > 0 {
		r.Capacity = ones(len(r.Dimensions))
	}
	return r
}

// largestCandidate returns the least capacity that holds whatever some candidate holds.
// It passes over candidates of other dimensions, which Validate reports.
func (r *Rule) largestCandidate() []quantity.Quantity {
	largest := make([]quantity.Quantity, cmp.Or(len(r.Dimensions), len(r.Candidates[0].Capacity)))
	for _, candidate := range r.Candidates {
		capacity, _ := arrange(candidate.Dimensions, candidate.Capacity, r.Dimensions, len(largest))
		for d, value := range capacity {
			if value.Cmp(largest[d]) > 0 {
				largest[d] = value
			}
		}
	}
	for d, value := range largest {
		if value.IsZero() { // a capacity is positive, though no candidate has any
			largest[d] = quantity.New(1, 0)
		}
	}
	return largest
}

func ones(n int) []quantity.Quantity {
	return slices.Repeat([]quantity.Quantity{quantity.New(1, 0)}, n)
}

func (r *Rule) method(kind Kind) string {
	if kind == Jobs {
		return r.ScheduleMethod
	}
	return r.PackMethod
}
