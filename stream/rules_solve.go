package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"stowage/bracket"
	"stowage/internal/placement"
	"stowage/internal/placement/itemrules"
	"stowage/quantity"
	"stowage/solve"
)

// A ruled solution is what a solve under rules of placement adds to one.
type ruled struct {
	*itemrules.Statement
	without Bounds
	causes  []CostlyRule
}

// plainShare is the part of the work that goes to the solve without rules, where the tables are coarse.
const plainShare = 4

// solveRules answers a question under the rules of the items.
func (u *union) solveRules(ctx context.Context, b *budget, answer solution) (solution, error) {
	stated, err := itemrules.State(answer.labelledBins(u.lead.order), u.rules)
	if _, ok := errors.AsType[*itemrules.UnplaceableError](err); ok {
		return answer, fmt.Errorf("%w: %s", ErrOversize, u.lead.describeUnplaceable(err))
	} else if errors.Is(err, itemrules.ErrLimit) {
		return answer, fmt.Errorf("%w: %w", ErrNoFleetFound, err)
	}
	if !stated.Binds() && stated.Unmatched <= answer.Unmatched {
		return u.solveSizes(ctx, b, answer)
	}
	if stated.Items > maxTurnover {
		return answer, fmt.Errorf("%w: %w", ErrMismatch, reject(ReasonLimit, "under rules of placement, one estimate counts at most 1e18 items"))
	}
	// The summary of sizes may be finer than a coarse table. Its bound holds if it has the same items.
	var plain solution
	hasPlain := stated.Coarse > 0 && stated.Items == answer.Items && stated.Unmatched+answer.Unmatched == 0
	if hasPlain {
		var plainErr error
		asked, before := answer, b.left
		asked.options.Effort = max(answer.options.Effort/plainShare, 1)
		if plain, plainErr = u.solveSizes(ctx, b, asked); isProof(plainErr) {
			return answer, plainErr
		}
		answer.options.Effort = max(answer.options.Effort-(before-b.left), 1)
		hasPlain = plainErr == nil
	}
	if errors.Is(err, itemrules.ErrMergedSpread) {
		return answer, fmt.Errorf("%w: %w; raise the budget", ErrNoFleetFound, err)
	} else if err != nil {
		answer.lower = 1 // bin, for a candidate, which with no bound would count as ruled out
		return answer, fmt.Errorf("%w: %w; raise the budget", mayNotFitError{}, err)
	}
	// If the two intervals do not meet, a false removal has gone unnoticed, and the items differ after all.
	if answer, err = answer.place(ctx, b, stated); err == nil && hasPlain && plain.lower <= min(answer.upper, answer.ruled.without.Estimate) {
		without := &answer.ruled.without
		answer.lower = max(answer.lower, plain.lower)
		*without = Bounds{min(without.Estimate, max(plain.upper, without.LowerBound)), max(without.LowerBound, plain.lower)}
	}
	return answer, err
}

// isProof reports whether an error says for certain that there is no solution.
func isProof(err error) bool {
	return errors.Is(err, ErrNoFleet) || errors.Is(err, ErrOversize) && !errors.Is(err, mayNotFitError{})
}

// place solves a statement.
func (a solution) place(ctx context.Context, b *budget, stated *itemrules.Statement) (solution, error) {
	result, err := placement.Solve(ctx, stated.Hard, placement.Options{
		Epsilon: a.options.Epsilon, Effort: a.options.Effort, Easy: stated.Easy, Start: a.start.patterns(stated, a.types),
		Explain: a.explain && stated.Easy == nil, // what a rule adds to rounded sizes, it may not add to the true ones
	})
	b.charge(result.Outcome)
	if err != nil {
		return a, explainNoPlacement(err, stated.Easy == nil)
	}
	a.start.keep(stated, a.types, result.Patterns)
	a.lower, a.upper, a.exhausted = result.Lower, result.Cost, result.Exhausted
	a.plans = []bracket.Plan{planOf(stated, result.Patterns)}
	a.ruled = &ruled{Statement: stated, without: Bounds{result.WithoutRules.Cost, result.WithoutRules.Lower}}
	for _, cause := range result.Causes {
		a.ruled.causes = append(a.ruled.causes, CostlyRule{cause.Name, cause.AtLeast})
	}
	if stated.Items != a.Items { // a removal had the size of an item, and other rules
		a.Items, a.Total = stated.Items, make([]quantity.Total, a.Dims)
		for _, class := range stated.Hard.Classes {
			for k, size := range class.Size {
				a.Total[k].Add(size, class.Count)
			}
		}
	}
	a.Unmatched = max(a.Unmatched, stated.Unmatched)
	return a, nil
}

// mostRulesNamed keeps an error short where a search has left many rules broken.
const mostRulesNamed = 8

func explainNoPlacement(err error, exact bool) error {
	none, ok := errors.AsType[*placement.NoFleetError](err)
	if !ok {
		return err
	}
	rules := strings.Join(none.Rules[:min(len(none.Rules), mostRulesNamed)], "; ")
	switch proven := exact && errors.Is(err, solve.ErrNoFleet); {
	case proven && rules == "":
		return fmt.Errorf("%w: the items need more bins than the limits of the types that they may use allow", ErrNoFleet)
	case proven:
		return fmt.Errorf("%w: these rules cannot all be met on the types that can be had: %s", ErrNoFleet, rules)
	case rules == "":
		return fmt.Errorf("%w: one may exist within the types' limits; raise the time limit, the budget or the limits", ErrNoFleetFound)
	}
	return fmt.Errorf("%w: these rules stayed broken: %s; loosen them, or raise the time limit, the budget or the types' limits", ErrNoFleetFound, rules)
}

// planOf returns a plan that has a size for each class, and like bins in one pattern.
func planOf(stated *itemrules.Statement, patterns []placement.Pattern) (plan bracket.Plan) {
	for _, class := range stated.Classes {
		plan.Sizes = append(plan.Sizes, class.Size)
	}
	places := map[string]int{}
	for _, p := range patterns {
		pattern := bracket.Pattern{Count: p.Count, Type: p.Type}
		for _, slot := range p.Slots {
			pattern.Slots = append(pattern.Slots, bracket.Slot{Size: slot.Class, Count: slot.Count})
		}
		slices.SortFunc(pattern.Slots, func(a, b bracket.Slot) int { return cmp.Compare(a.Size, b.Size) })
		contents := fmt.Sprint(p.Type, pattern.Slots)
		if i, seen := places[contents]; seen {
			plan.Patterns[i].Count += p.Count
		} else {
			places[contents], plan.Patterns = len(plan.Patterns), append(plan.Patterns, pattern)
		}
	}
	return plan
}

// reportRules says what the rules cost. If none could bind, that is nothing.
func (a solution) reportRules(e *Estimate) {
	e.WithoutRules = &Bounds{a.upper, a.lower}
	if a.ruled != nil {
		*e.WithoutRules, e.CostlyRules = Bounds{min(a.ruled.without.Estimate, a.upper), a.ruled.without.LowerBound}, a.ruled.causes
	}
}

// A lastPlacement is the patterns of one solve, for the next to start from. A nil one keeps nothing.
type lastPlacement struct {
	classes []itemrules.Class
	types   []string
	placed  []placement.Pattern
}

func namesOf(types []Candidate) (names []string) {
	for _, t := range types {
		names = append(names, t.Name)
	}
	return names
}

func (l *lastPlacement) keep(stated *itemrules.Statement, types []Candidate, patterns []placement.Pattern) {
	if l != nil {
		*l = lastPlacement{stated.Classes, namesOf(types), patterns}
	}
}

// patterns returns those that were kept, in the classes of a later statement on the same types.
func (l *lastPlacement) patterns(stated *itemrules.Statement, types []Candidate) (start []placement.Pattern) {
	if l == nil || l.placed == nil || !slices.Equal(l.types, namesOf(types)) {
		return nil
	}
	indices := stated.Indices()
	for _, old := range l.placed {
		pattern := placement.Pattern{Count: old.Count, Type: old.Type}
		for _, slot := range old.Slots {
			if class, stays := indices[l.classes[slot.Class].ID]; stays {
				pattern.Slots = append(pattern.Slots, placement.Slot{Class: class, Count: slot.Count})
			}
		}
		if pattern.Slots != nil {
			start = append(start, pattern)
		}
	}
	return start
}
