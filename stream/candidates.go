package stream

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"stowage/quantity"
)

// askCandidate returns the question of a candidate. own is that of the rule's capacity.
func (u *union) askCandidate(c Candidate, own question, q Query) (question, error) {
	capacity, err := arrange(c.Dimensions, c.Capacity, u.lead.active.Dimensions, len(u.lead.order))
	if err != nil {
		return question{}, err
	}
	asked := question{capacity: significant(capacity), options: own.options}
	asked.options.MaxItems = cmp.Or(q.MaxItems, c.MaxItems, own.options.MaxItems)
	asked.options.Warm, asked.options.BoundsOnly = q.Warm.forCandidate(c.Name), true
	return asked, nil
}

// price estimates the union on one candidate. own is the answer for the rule's capacity.
func (u *union) price(ctx context.Context, c Candidate, asked question, own solution) (_ CandidateEstimate, err error) {
	answer := own
	if !sameCapacity(asked.capacity, own.capacity) || asked.options.MaxItems != own.options.MaxItems {
		answer, err = u.solveBracket(ctx, own.Result, asked)
	}
	priced := CandidateEstimate{Name: c.Name, Capacity: asked.capacity, Price: c.Price}
	if errors.Is(err, ErrOversize) {
		priced.Error = err.Error()
		return priced, nil
	}
	priced.Estimate, priced.LowerBound = answer.upper, answer.lower
	priced.Cost, priced.LowerCost = cost(answer.upper, c.Price), cost(answer.lower, c.Price)
	return priced, err
}

func sameCapacity(a, b []quantity.Quantity) bool {
	return slices.CompareFunc(a, b, quantity.Quantity.Cmp) == 0
}

// cost multiplies in decimal, so that 3 bins at 0.1 cost what 1 at 0.3 does.
func cost(bins, price float64) float64 {
	var total quantity.Total
	total.Add(exactly(price), int64(bins))
	return total.Float64()
}

// exactly returns the decimal that a size stands for.
func exactly(size float64) quantity.Quantity {
	q, err := quantity.FromFloat(size)
	if err != nil {
		return largestSize
	}
	return q
}

// cheapest names the candidate with the least proven cost, and those that may yet cost less.
func cheapest(candidates []CandidateEstimate) (name string, rivals []string) {
	able := slices.DeleteFunc(slices.Clone(candidates), func(c CandidateEstimate) bool { return c.Error != "" })
	if len(able) == 0 {
		return "", nil
	}
	best := slices.MinFunc(able, func(a, b CandidateEstimate) int {
		return cmp.Or(cmp.Compare(a.Cost, b.Cost), cmp.Compare(a.LowerCost, b.LowerCost))
	})
	for _, c := range able {
		if c.Name != best.Name && c.LowerCost < best.Cost {
			rivals = append(rivals, c.Name)
		}
	}
	return best.Name, rivals
}

// MarshalJSON writes null for the bounds and costs of a candidate that has an Error, so
// that no reader takes it for the cheapest.
func (c CandidateEstimate) MarshalJSON() ([]byte, error) {
	type plain CandidateEstimate
	if c.Error == "" {
		return json.Marshal(plain(c))
	}
	return json.Marshal(struct {
		plain
		Estimate   *float64 `json:"estimate"`
		LowerBound *float64 `json:"lower_bound"`
		Cost       *float64 `json:"cost"`
		LowerCost  *float64 `json:"lower_cost"`
	}{plain: plain(c)})
}
