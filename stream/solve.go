package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve"
	"stowage/summaries"
)

// Solve estimates one stream, which may be held in several parts: each record went to
// one of them. Empty parts are passed over, and the rule is that of the first other.
//
// A solve ends once the gap is within the rule's Epsilon, and otherwise at the time
// limit or when ctx is done, with the best interval so far. The error is a
// [*SettingError] for a fault in q, or wraps [ErrOversize] or [ErrMismatch].
func Solve(ctx context.Context, q Query, parts ...*Stream) (Estimate, error) {
	u, err := unite(parts, q)
	if err != nil {
		return Estimate{}, err
	}
	estimate, _, err := u.estimate(ctx, q)
	return estimate, err
}

// A solution is the solver's answer to one question.
type solution struct {
	summaries.Result
	question
	lower, upper float64
	plans        []bracket.Plan
	loads        [][]float64 // of each pattern, for a makespan
}

// estimate answers q, and prices the candidates unless q has a capacity of its own.
func (u *union) estimate(ctx context.Context, q Query) (Estimate, solution, error) {
	asked, err := u.lead.ask(q)
	if err != nil {
		return Estimate{}, solution{}, err
	}
	var candidates []Candidate
	if u.lead.kind == Items && len(q.Capacity) == 0 {
		candidates = u.lead.active.Candidates
	}
	clock := newTimeShare(ctx, asked.options.TimeLimit, 1+len(candidates))
	others := make([]question, len(candidates))
	for i, candidate := range candidates {
		if others[i], err = u.askCandidate(candidate, asked, q); err != nil {
			return Estimate{}, solution{}, fmt.Errorf("candidate %s: %w", candidate.Name, err)
		}
	}
	result, err := u.enclose(ctx, asked.options.TimeLimit/2, asked, others...)
	if err != nil {
		return Estimate{}, solution{}, err
	}
	asked.options.TimeLimit = clock.next()
	answer, err := u.solveBracket(ctx, result, asked)
	if err != nil {
		return Estimate{}, answer, err
	}
	estimate := u.report(answer, q)
	for i, candidate := range candidates {
		others[i].options.TimeLimit = clock.next()
		priced, err := u.price(ctx, candidate, others[i], answer)
		if err != nil {
			return Estimate{}, answer, fmt.Errorf("candidate %s: %w", candidate.Name, err)
		}
		estimate.Candidates = append(estimate.Candidates, priced)
	}
	estimate.Cheapest, estimate.TooCloseToTell = cheapest(estimate.Candidates)
	return estimate, answer, nil
}

func (u *union) solve(ctx context.Context, asked question) (solution, error) {
	start := time.Now()
	result, err := u.enclose(ctx, asked.options.TimeLimit/2, asked)
	if err != nil {
		return solution{}, err
	}
	asked.options.TimeLimit = max(asked.options.TimeLimit-time.Since(start), time.Nanosecond)
	return u.solveBracket(ctx, result, asked)
}

func (u *union) solveBracket(ctx context.Context, result summaries.Result, asked question) (_ solution, err error) {
	answer := solution{Result: result, question: asked}
	if result.Items <= 0 {
		return answer, nil
	}
	capacity := toStored(u.lead.order, asked.capacity)
	var packing solve.Packing
	switch {
	case asked.machines > 0:
		makespan, err := solve.Schedule(ctx, result.Bracket, asked.machines, capacity, asked.options)
		answer.lower, answer.upper = makespan.Lower, makespan.Upper
		answer.plans, answer.loads = []bracket.Plan{makespan.Plan}, makespan.Loads
		return answer, err
	case u.lead.kind == Jobs:
		packing, err = solve.Machines(ctx, result.Bracket, asked.deadline, capacity, asked.options)
	default:
		if err := u.lead.checkFit(u.present(result.Bracket), asked.capacity); err != nil {
			return answer, err
		}
		packing, err = solve.Pack(ctx, result.Bracket, capacity, asked.options)
	}
	if errors.Is(err, solve.ErrOversize) {
		err = u.explainOversize(answer)
	}
	answer.lower, answer.upper, answer.plans = outward(packing.Lower, 0), outward(packing.Bins, math.Inf(1)), packing.Plans
	return answer, err
}

// explainOversize says why the solver found no hard instance that fits.
func (u *union) explainOversize(answer solution) error {
	if answer.deadline.IsZero() {
		return fmt.Errorf("%w, as far as the summary can tell: it has rounded or combined items past this capacity", ErrOversize)
	}
	var longest float64
	for d, size := range fromStored(u.lead.order, u.present(answer.Bracket)) {
		longest = max(longest, size/answer.capacity[d].Float64())
	}
	if longest > answer.deadline.Float64() {
		return fmt.Errorf("%w: one job takes %v, and the deadline is %v", ErrOversize, longest, answer.deadline)
	}
	return fmt.Errorf("%w, as far as the summary can tell: it has rounded or combined jobs past this deadline", ErrOversize)
}

// outward returns n as a float64 that, even as printed, errs only in the given direction.
func outward(n int64, direction float64) float64 {
	if n <= 1<<53 {
		return float64(n)
	}
	return math.Nextafter(float64(n), direction)
}

func (u *union) report(answer solution, q Query) Estimate {
	lead := u.lead
	e := Estimate{
		Version: RecordVersion, Problem: lead.kind.problem(answer.Dims), Method: lead.active.method(lead.kind),
		Estimate: answer.upper, LowerBound: answer.lower, Gap: gap(answer.lower, answer.upper),
		Items: max(answer.Items, 0), UnmatchedRemovals: answer.Unmatched, Complete: true,
		Dimensions: slices.Clone(lead.active.Dimensions), Capacity: slices.Clone(answer.capacity),
		Machines: answer.machines, Deadline: answer.deadline, MaxItems: answer.options.MaxItems,
		Total: fromStored(lead.order, answer.Total), Window: u.window, SummaryBytes: u.bytes,
	}
	e.Utilization = utilization(e.Total, e.Capacity, answer.room())
	e.Confidence = answer.Confidence
	if !answer.options.BoundsOnly {
		e.Plan = answer.plan(lead.order)
	}
	if q.Distribution {
		e.Distribution = fromStored(lead.order, histograms(answer.Bracket))
	}
	return e
}

// room returns how many times the capacity the solution has to fill.
func (a solution) room() float64 {
	switch {
	case a.machines > 0:
		return a.upper * float64(a.machines)
	case !a.deadline.IsZero():
		return a.upper * a.deadline.Float64()
	}
	return a.upper
}

func utilization(total []quantity.Total, capacity []quantity.Quantity, room float64) []float64 {
	shares := make([]float64, len(total))
	for d := range shares {
		if room > 0 {
			shares[d] = min(1, total[d].Float64()/capacity[d].Float64()/room)
		}
	}
	return shares
}

func gap(lower, upper float64) float64 {
	if upper <= lower {
		return 0
	}
	return min((upper-lower)/lower, math.MaxFloat64)
}

// A timeShare divides a time limit among solves. What one leaves goes to the rest.
type timeShare struct {
	end    time.Time
	solves int
}

func newTimeShare(ctx context.Context, limit time.Duration, solves int) *timeShare {
	end := time.Now().Add(limit)
	if deadline, ok := ctx.Deadline(); ok && deadline.Before(end) {
		end = deadline
	}
	return &timeShare{end, solves}
}

func (t *timeShare) next() time.Duration {
	share := time.Until(t.end) / time.Duration(t.solves)
	t.solves--
	return max(share, time.Nanosecond) // to the solver, 0 is no limit
}
