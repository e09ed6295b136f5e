package stream

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/placement/itemrules"
	"stowage/quantity"
)

// on returns the question of packing into one type alone.
func (q question) on(t Candidate) question {
	q.types, q.capacity, q.options.MaxItems = nil, t.Capacity, t.MaxItems
	q.only, q.explain, q.start = t, false, nil
	return q
}

// price estimates the union on one candidate. own is the answer for the rule's capacity.
func (u *union) price(ctx context.Context, b *budget, c Candidate, warm *Warm, own solution) (_ CandidateEstimate, err error) {
	answer, asked := own, own.on(c)
	asked.options.Warm, asked.options.BoundsOnly = warm.forCandidate(c.Name), true
	tainted := u.rules != nil && c.Labels[itemrules.TaintsLabel] != ""
	ruled := tainted || own.ruled != nil
	switch {
	case c.unusable():
		b.next()
		err = fmt.Errorf("%w: the reserve and the headroom take more than a whole bin", ErrOversize)
	case sameCapacity(asked.capacity, own.capacity) && asked.options.MaxItems == own.options.MaxItems && !tainted:
		b.next()
	case ruled && ctx.Err() == nil:
		answer, err = u.solveRules(ctx, b, b.begin(own.Result, asked))
	default:
		// Even the first packing under rules takes time, so a late candidate gets only the bound without them.
		if answer, err = u.solveSizes(ctx, b, b.begin(own.Result, asked)); err == nil && ruled {
			err, b.cutShort = lateError{}, true
		}
	}
	priced := CandidateEstimate{Name: c.Name, Capacity: asked.capacity, Price: c.Price}
	if err == nil {
		priced.Estimate, priced.Cost = answer.upper, decimal.Product(answer.upper, c.Price, decimal.Up)
	}
	if err == nil || errors.Is(err, mayNotFitError{}) {
		priced.LowerBound, priced.LowerCost = answer.lower, decimal.Product(answer.lower, c.Price, decimal.Down)
	}
	if errors.Is(err, ErrOversize) {
		priced.Error = err.Error()
		return priced, nil
	}
	return priced, err
}

// A lateError leaves a candidate with a lower bound and no estimate.
type lateError struct{}

func (lateError) Error() string {
	return "the time limit passed before the type was priced under the rules of placement"
}
func (lateError) Unwrap() error { return mayNotFitError{} }

// ruledOut reports whether the type is known not to hold some item.
func (c CandidateEstimate) ruledOut() bool { return c.Error != "" && c.LowerBound == 0 }

func sameCapacity(a, b []quantity.Quantity) bool {
	return slices.CompareFunc(a, b, quantity.Quantity.Cmp) == 0
}

// exactly returns the decimal that a size stands for.
func exactly(size float64) quantity.Quantity {
	q, err := quantity.FromFloat(size)
	if err != nil {
		return largestSize
	}
	return q
}

// cheapest names the candidate with the least proven cost, and those that may yet cost less. A
// type that may not hold an item has no proven cost, but is not ruled out either.
func cheapest(candidates []CandidateEstimate) (name string, contenders []string) {
	best := CandidateEstimate{Cost: math.Inf(1)}
	for _, c := range candidates {
		if c.Error == "" && cmp.Or(cmp.Compare(c.Cost, best.Cost), cmp.Compare(c.LowerCost, best.LowerCost)) < 0 {
			best = c
		}
	}
	for _, c := range candidates {
		if c.Name != best.Name && !c.ruledOut() && c.LowerCost < best.Cost {
			contenders = append(contenders, c.Name)
		}
	}
	return best.Name, contenders
}

// MarshalJSON writes null for the bounds and costs that a candidate with an Error lacks, so
// that no reader takes it for the cheapest.
func (c CandidateEstimate) MarshalJSON() ([]byte, error) {
	type plain CandidateEstimate
	if c.Error == "" {
		return json.Marshal(plain(c))
	}
	failed := struct {
		plain
		Estimate   *float64 `json:"estimate"`
		LowerBound *float64 `json:"lower_bound"`
		Cost       *float64 `json:"cost"`
		LowerCost  *float64 `json:"lower_cost"`
	}{plain: plain(c)}
	if !c.ruledOut() {
		failed.LowerBound, failed.LowerCost = &c.LowerBound, &c.LowerCost
	}
	return json.Marshal(failed)
}
