package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"stowage/internal/base/decimal"
)

// A Pool compares streams that are kept apart with the same streams taken together.
type Pool struct {
	// Pooled is the estimate of all the items as one stream. Jobs are pooled on the
	// query's machines or else on all the streams' machines together.
	Pooled Estimate `json:"pooled"`
	// Separate is what the streams need apart: the sum of their bins or costs, the sum of their
	// machines for a deadline, or else the longest of their makespans.
	Separate Interval `json:"separate"`
	// Saving is Separate less Pooled. It can be negative only with the query's machines, or
	// with limits on the types of a fleet.
	Saving Interval `json:"saving"`
}

// An Interval encloses a number.
type Interval struct {
	Lower float64 `json:"lower"`
	Upper float64 `json:"upper"`
}

// A MemberError is a fault that [RollUp] can lay on one stream: it has no estimate, or
// differs from the first that holds items.
type MemberError struct {
	Index int // among the streams
	Err   error
}

// Error returns the stream's index and the cause.
func (e *MemberError) Error() string { return fmt.Sprintf("stream %d: %v", e.Index, e.Err) }

// Unwrap returns the cause.
func (e *MemberError) Unwrap() error { return e.Err }

// RollUp tells what pooling would save. Each stream is given as its parts, and counts
// with the items of its own estimate, so with its own window. The streams must agree in
// kind and dimensions, and in capacity and MaxItems unless q gives those. The first
// rule's time limit is for the whole call, and candidates are not priced. Under rules of placement,
// groups of different streams are different groups.
//
// Errors are as for [Solve], and may be wrapped in a [*MemberError].
func RollUp(ctx context.Context, q Query, streams ...[]*Stream) (Pool, error) {
	if len(streams) == 0 {
		return Pool{}, errors.New("no stream to roll up")
	}
	members := make([]*union, len(streams))
	for i, parts := range streams {
		var err error
		if members[i], err = unite(parts, q); err != nil {
			return Pool{}, &MemberError{i, err}
		}
	}
	all, pooled, apart, err := pool(members, q)
	if err != nil {
		return Pool{}, err
	}
	// The pool has up to half of the work, and the members share the rest.
	ctx, cancel := context.WithTimeout(ctx, pooled.timeLimit)
	defer cancel()
	budget := &budget{left: pooled.effort, solves: 2}
	answer, err := all.solve(ctx, budget, budget.share(), pooled)
	if err != nil {
		return Pool{}, err
	}
	budget.solves = len(members)
	separate, err := solveApart(ctx, budget, members, apart)
	if err != nil {
		return Pool{}, err
	}

	// On the same machines, the separate solutions side by side are one of the pool.
	// With limits they are not, since each stream alone may use all that can be had.
	dominated := q.Machines == 0 && !slices.ContainsFunc(pooled.types, func(t Candidate) bool { return t.limit() > 0 })
	if dominated {
		separate.Lower = min(max(separate.Lower, answer.lower), separate.Upper)
	}
	if dominated && pooled.options.BoundsOnly && pooled.types == nil { // a fleet's estimate is the cost of the mix that it lists
		answer.upper = max(answer.lower, min(answer.upper, separate.Upper))
	}
	saving := Interval{decimal.Difference(separate.Lower, answer.upper, decimal.Down), decimal.Difference(separate.Upper, answer.lower, decimal.Up)}
	if dominated {
		saving = Interval{max(saving.Lower, 0), max(saving.Upper, 0)}
	}
	estimate := all.report(answer, q)
	budget.mark(&estimate)
	return Pool{estimate, separate, saving}, nil
}

// solveApart returns the sum of the members' counts or costs, or the longest of their makespans.
func solveApart(ctx context.Context, b *budget, members []*union, questions []question) (Interval, error) {
	var all Interval
	for i, member := range members {
		if member.empty() {
			b.next()
			continue
		}
		asked := questions[i]
		asked.options.BoundsOnly = true
		answer, err := member.solve(ctx, b, b.share(), asked)
		if err != nil {
			return all, &MemberError{i, err}
		}
		if asked.machines > 0 {
			all = Interval{max(all.Lower, answer.lower), max(all.Upper, answer.upper)}
		} else {
			all = Interval{decimal.Sum(all.Lower, answer.lower, decimal.Down), decimal.Sum(all.Upper, answer.upper, decimal.Up)}
		}
	}
	return all, nil
}

// pool returns the union of the members, its question, and each member's own. An empty
// member need not agree with the others, and brings only its machines.
func pool(members []*union, q Query) (all *union, pooled question, apart []question, err error) {
	first := members[max(0, slices.IndexFunc(members, func(u *union) bool { return !u.empty() }))]
	lead := first.lead
	all = &union{lead: lead}
	if pooled, err = lead.ask(q); err != nil {
		return nil, pooled, nil, err
	}
	own := q
	own.Machines, own.Warm = 0, nil
	if len(q.Capacity) > 0 && len(q.Dimensions) == 0 {
		own.Dimensions = lead.active.Dimensions // another rule may list them in another order
	}
	var machines int64
	apart = make([]question, len(members))
	for i, member := range members {
		if member.empty() {
			if pooled.machines > 0 {
				machines += member.lead.active.Machines
			}
			continue
		}
		if apart[i], err = member.askLike(lead, pooled, own); err != nil {
			return nil, pooled, nil, &MemberError{i, err}
		}
		if err := all.count(member.turnover); err != nil {
			return nil, pooled, nil, err
		}
		all.streams, all.bytes = append(all.streams, member.streams...), all.bytes+member.bytes
		all.warnings = append(all.warnings, member.warnings...)
		all.addDropped(member.dropped)
		if (member.rules == nil) != (first.rules == nil) {
			return nil, pooled, nil, &MemberError{i, fmt.Errorf("%w: of the streams, one has rules of placement and another does not; ask to ignore the rules", ErrMismatch)}
		}
		all.rules = append(all.rules, member.rules...)
		machines += apart[i].machines
	}
	pooled.machines = cmp.Or(q.Machines, machines)
	return all, pooled, apart, nil
}

// askLike applies q to a member of a pool, and tests that it asks what the lead does.
func (u *union) askLike(lead *Stream, pooled question, q Query) (question, error) {
	if err := lead.sameSpace(u.lead); err != nil {
		return question{}, fmt.Errorf("%w: of the streams, %w", ErrMismatch, err)
	}
	asked, err := u.lead.ask(q)
	switch {
	case err != nil:
		return asked, err
	case !slices.EqualFunc(asked.types, pooled.types, func(a, b Candidate) bool {
		return a.Name == b.Name && a.Price == b.Price && a.MaxItems == b.MaxItems && a.limit() == b.limit() &&
			(u.rules == nil || maps.Equal(a.Labels, b.Labels)) &&
			sameCapacity(toStored(u.lead.order, a.Capacity), toStored(lead.order, b.Capacity))
	}):
		return asked, fmt.Errorf("%w: the streams differ in the types of their fleets; give a capacity for all", ErrMismatch)
	case !sameCapacity(toStored(u.lead.order, asked.capacity), toStored(lead.order, pooled.capacity)):
		return asked, fmt.Errorf("%w: the streams differ in capacity; give one for all", ErrMismatch)
	case asked.options.MaxItems != pooled.options.MaxItems:
		return asked, fmt.Errorf("%w: the streams differ in max_items; give one for all", ErrMismatch)
	}
	return asked, nil
}
