package cluster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"

	"stowage/internal/base/caveat"
	"stowage/internal/base/decimal"
	"stowage/stream"
)

// priceCandidates counts the nodes if all new ones are of one candidate, for each in turn.
func (s *search) priceCandidates(ctx context.Context, e *stream.Estimate) error {
	best := stream.CandidateEstimate{Cost: math.Inf(1)}
	for _, o := range s.market.priced {
		q, market, alone := *s.Question, *s.market, *o
		q.Skip, q.Plan, alone.Price, alone.Limit = nil, false, 1, nil
		market.offers, market.given = []*offer{&alone}, map[string]bool{}
		own := &search{Question: &q, market: &market, epsilon: s.epsilon, effort: s.effort, timeLimit: s.timeLimit, skipped: maps.Clone(s.skipped)}
		answer, err := own.run(ctx)
		c := stream.CandidateEstimate{Name: o.Name, Capacity: o.usable.less(market.room(q.Cluster.Reserve)).size, Price: o.Price}
		switch {
		case errors.Is(err, stream.ErrNoFleetFound):
			c.Error, c.LowerBound = err.Error(), 1 // it is not ruled out
		case errors.Is(err, stream.ErrNoFleet), stream.ReasonOf(err) == stream.ReasonOversize:
			c.Error = err.Error()
		case err != nil:
			return err
		default:
			c.Estimate, c.LowerBound, e.CutShort = answer.Estimate.Estimate, answer.LowerBound, e.CutShort || answer.CutShort
			caveat.Add(&e.Caveats, &e.Complete, own.findings.Caveats()...)
		}
		c.Cost, c.LowerCost = decimal.Product(c.Estimate, o.Price, decimal.Up), decimal.Product(c.LowerBound, o.Price, decimal.Down)
		if e.Candidates = append(e.Candidates, c); c.Error == "" && cmp.Or(cmp.Compare(c.Cost, best.Cost), cmp.Compare(c.LowerCost, best.LowerCost)) < 0 {
			best = c
		}
	}
	e.Cheapest = best.Name
	for _, c := range e.Candidates {
		if c.Name != best.Name && (c.Error == "" || c.LowerBound > 0) && c.LowerCost < best.Cost {
			e.TooCloseToTell = append(e.TooCloseToTell, c.Name)
		}
	}
	return nil
}
