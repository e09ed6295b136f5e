package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"stowage/bracket"
	"stowage/internal/base/caveat"
	"stowage/internal/base/work"
	"stowage/quantity"
	"stowage/solve"
	"stowage/summaries"
)

// Solve estimates one stream, which may be held in several parts: each record went to
// one of them. Empty parts are passed over, and the rule is that of the first other.
//
// A solve ends once the gap is within the rule's Epsilon, and otherwise when it has done the
// work that the time limit allows, with the best interval so far. Without a [Warm], the same
// summary and settings so give the same estimate on every run. If the time limit itself passes
// or ctx ends first, the estimate is still sound and says CutShort. The error is a
// [*SettingError] for a fault in q, or wraps [ErrOversize], [ErrMismatch], [ErrNoFleet] or
// [ErrNoFleetFound].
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
	single       *SingleType // beside a fleet
	ruled        *ruled      // nil unless some rule of placement binds
	exhausted    bool
}

// estimate answers q, and prices the candidates unless q has a capacity of its own.
func (u *union) estimate(ctx context.Context, q Query) (Estimate, solution, error) {
	asked, err := u.lead.ask(q)
	if err != nil {
		return Estimate{}, solution{}, err
	}
	if asked.explain = true; q.Warm != nil {
		asked.start = &q.Warm.placed
	}
	var candidates []Candidate
	if len(q.Capacity) == 0 && asked.types == nil {
		if candidates, _, err = u.lead.active.usableTypes(q); err != nil {
			return Estimate{}, solution{}, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, asked.timeLimit)
	defer cancel()
	budget := &budget{left: asked.effort, solves: 1 + len(candidates), tally: work.TallyOf(ctx)}
	answer, err := u.solve(ctx, budget, budget.left, asked, candidates...)
	if err != nil {
		return Estimate{}, answer, err
	}
	estimate := u.report(answer, q)
	for _, candidate := range candidates {
		priced, err := u.price(ctx, budget, candidate, q.Warm, answer)
		if err != nil {
			return Estimate{}, answer, fmt.Errorf("candidate %s: %w", candidate.Name, err)
		}
		estimate.Candidates = append(estimate.Candidates, priced)
	}
	estimate.Cheapest, estimate.TooCloseToTell = cheapest(estimate.Candidates)
	budget.mark(&estimate)
	return estimate, answer, nil
}

// solve makes a bracket for a question and some candidates, with up to half of the given effort,
// and answers the question.
func (u *union) solve(ctx context.Context, b *budget, effort time.Duration, asked question, candidates ...Candidate) (solution, error) {
	result, err := u.enclose(ctx, max(effort/2, time.Nanosecond), asked, candidates)
	if err != nil {
		return solution{}, err
	}
	b.charge(solve.Outcome{Spent: result.Spent, CutShort: result.CutShort})
	if u.rules != nil {
		return u.solveRules(ctx, b, b.begin(result, asked))
	}
	return u.solveSizes(ctx, b, b.begin(result, asked))
}

// begin starts a solve of a bracket, and returns its answer to be filled in.
func (b *budget) begin(result summaries.Result, asked question) solution {
	asked.options.Effort = b.next()
	return solution{Result: result, question: asked}
}

// solveSizes fills in an answer from its bracket, as if any item may go anywhere.
func (u *union) solveSizes(ctx context.Context, b *budget, answer solution) (_ solution, err error) {
	result, asked := answer.Result, answer.question
	if result.Items <= 0 {
		return answer, nil
	}
	capacity := toStored(u.lead.order, asked.capacity)
	var packing solve.Packing
	switch {
	case asked.types != nil:
		return u.solveFleet(ctx, b, answer)
	case asked.machines > 0:
		makespan, err := solve.Schedule(ctx, result.Bracket, asked.machines, capacity, asked.options)
		b.charge(makespan.Outcome)
		answer.lower, answer.upper, answer.exhausted = makespan.Lower, makespan.Upper, makespan.Exhausted
		answer.plans, answer.loads = []bracket.Plan{makespan.Plan}, makespan.Loads
		return answer, err
	case u.lead.kind == Jobs:
		packing, err = solve.Machines(ctx, result.Bracket, asked.deadline, capacity, asked.options)
	default:
		if err := u.lead.checkFit(u.present(result.Bracket), asked.capacity); err != nil {
			return answer, err
		}
		for d, place := range u.lead.order {
			if !capacity[place].IsZero() {
				continue
			}
			if total := result.Total[place]; total.Rat().Sign() > 0 {
				return answer, fmt.Errorf("%w: the items sum to %s, and the capacity is 0", ErrOversize, labelled(u.lead.active.Dimensions, len(capacity), d, total))
			}
			capacity[place] = u.lead.active.Capacity[d] // no item has a size here, so any capacity will do
		}
		packing, err = solve.Pack(ctx, result.Bracket, capacity, asked.options)
	}
	b.charge(packing.Outcome)
	answer.exhausted = packing.Exhausted
	if errors.Is(err, solve.ErrOversize) {
		err = u.explainOversize(answer)
	}
	answer.lower, answer.upper, answer.plans = outward(packing.Lower, 0), outward(packing.Bins, math.Inf(1)), packing.Plans
	return answer, err
}

// A mayNotFitError is ErrOversize where no item is known to be too large, and none is known to fit.
type mayNotFitError struct{}

func (mayNotFitError) Error() string { return "an item may not fit" }
func (mayNotFitError) Unwrap() error { return ErrOversize }

// explainOversize says why the solver found no hard instance that fits.
func (u *union) explainOversize(answer solution) error {
	if answer.deadline.IsZero() {
		return fmt.Errorf("%w: the summary has rounded or combined items past this capacity", mayNotFitError{})
	}
	var longest float64
	for d, size := range fromStored(u.lead.order, u.present(answer.Bracket)) {
		longest = max(longest, size/answer.capacity[d].Float64())
	}
	if longest > answer.deadline.Float64() {
		return fmt.Errorf("%w: one job takes %v, and the deadline is %v", ErrOversize, longest, answer.deadline)
	}
	return fmt.Errorf("%w: the summary has rounded or combined jobs past this deadline", mayNotFitError{})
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
	e.Reserve, e.Headroom = slices.Clone(lead.active.Reserve.Size), lead.active.Headroom
	if answer.types == nil {
		e.Utilization = utilization(e.Total, e.Capacity, answer.room())
	} else {
		e.Problem, e.SingleType = Fleet, answer.single
		e.Fleet, e.Utilization = answer.fleet(lead.order)
	}
	e.Confidence, e.Exhausted = answer.Confidence, answer.exhausted
	if u.rules != nil {
		answer.reportRules(&e)
	}
	caveat.Add(&e.Caveats, &e.Complete, u.caveats(answer)...)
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
