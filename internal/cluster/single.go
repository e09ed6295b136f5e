package cluster

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"stowage/internal/base/decimal"
	"stowage/stream"
)

// The best single type gets one part in singleShare of the effort, for at most singleSolves types.
// Each needs a model of its own, which costs too much past maxSinglePods.
const (
	singleShare   = 8
	singleSolves  = 2
	maxSinglePods = 20_000
)

// A single is an offer as the only one, beside the nodes that are in every fleet.
type single struct {
	*offer
	types []*nodeType
	lower float64 // no fleet of it costs less
}

// singleType returns the cheapest fleet of one type that it finds in the time that the mix has left, or nil.
func (m *model) singleType(ctx context.Context, mix *stream.Estimate) *stream.SingleType {
	if m.market.ownNodes || m.market.oneSize || mix.Items == 0 || mix.Items > maxSinglePods {
		return nil
	}
	ctx, cancel := context.WithDeadline(ctx, m.deadline)
	defer cancel()
	best := stream.SingleType{Cost: math.Inf(1), LowerCost: math.Inf(1)}
	singles, solves := m.singles(mix), 0
	for i := range singles {
		next := singles[i]
		if solves == singleSolves || next.lower >= best.Cost || ctx.Err() != nil {
			if next.lower < best.LowerCost && (ctx.Err() != nil || m.holdsEveryPod(next.types)) {
				best.LowerCost = next.lower
			}
			continue
		} else if !m.holdsEveryPod(next.types) {
			continue
		}
		solves++
		count, cost, lower := m.solveSingle(ctx, next.offer)
		if best.LowerCost = min(best.LowerCost, max(next.lower, lower)); count > 0 && cost < best.Cost {
			best.Name, best.Count, best.Cost = next.Name, count, cost
		}
		// Rules that keep pods apart may call for as many nodes of any other type.
		likely := func(s single) float64 { return max(s.lower, float64(count)*s.Price) }
		slices.SortStableFunc(singles[i+1:], func(a, b single) int { return cmp.Compare(likely(a), likely(b)) })
	}
	mix.CutShort = mix.CutShort || len(singles) > 0 && ctx.Err() != nil
	if best.Count == 0 {
		return nil
	}
	best.LowerCost = min(max(best.LowerCost, mix.LowerBound), best.Cost) // one type alone is a mix too
	best.Saving = stream.Interval{Lower: max(0, decimal.Difference(best.LowerCost, mix.Estimate, decimal.Down)),
		Upper: max(0, decimal.Difference(best.Cost, mix.LowerBound, decimal.Up))}
	return &best
}

// singles returns the offers whose limit allows the pods' volume, in the order of what that costs.
func (m *model) singles(mix *stream.Estimate) (singles []single) {
	const margin = 1 - 1e-9 // over the error of the floats
	// A volume has the pods as its last dimension.
	volumeOf := func(r room) (volume []float64) {
		for _, size := range r.size {
			volume = append(volume, size.Float64())
		}
		return append(volume, float64(r.pods))
	}
	var left []float64
	for _, total := range mix.Total {
		left = append(left, total.Float64()*margin)
	}
	left = append(left, float64(mix.Items)*margin)
	var fixed []*nodeType
	var offers []*offer
	typesOf := map[*offer][]*nodeType{}
	for _, t := range m.types {
		if t.fixed {
			fixed = append(fixed, t)
			for d, size := range volumeOf(t.easy) {
				left[d] -= size * float64(len(t.nodes))
			}
		} else if o := t.offer; o != nil && !o.leftOut {
			if typesOf[o] = append(typesOf[o], t); len(typesOf[o]) == 1 {
				offers = append(offers, o)
			}
		}
	}
	for _, o := range offers {
		largest, nodes := make([]float64, len(left)), 0.0
		for _, t := range typesOf[o] {
			for d, size := range volumeOf(t.easy) {
				largest[d] = max(largest[d], size)
			}
		}
		for d := range left {
			if left[d] > 0 {
				nodes = max(nodes, math.Ceil(left[d]/largest[d]))
			}
		}
		if nodes < math.Inf(1) && (o.Limit == nil || nodes <= float64(*o.Limit)) {
			singles = append(singles, single{o, append(typesOf[o], fixed...), decimal.Product(nodes, o.Price, decimal.Down)})
		}
	}
	// Of two that tie, the smaller loses less to rules that keep pods apart.
	slices.SortStableFunc(singles, func(a, b single) int { return cmp.Or(cmp.Compare(a.lower, b.lower), cmp.Compare(a.Price, b.Price)) })
	return singles
}

// holdsEveryPod reports whether each pod may go to one of some types, on the easy side.
func (m *model) holdsEveryPod(types []*nodeType) bool {
	return !slices.ContainsFunc(m.classes, func(k *class) bool {
		c := k.cohorts[0]
		return !slices.ContainsFunc(types, func(t *nodeType) bool { return has(c.allowed.easy, t.site) && t.easy.holds(c.size) })
	})
}

// solveSingle returns the nodes of an offer in a fleet that has no other, its cost and a lower bound.
// They are 0 if it finds no fleet that keeps to every rule.
func (s *search) solveSingle(ctx context.Context, o *offer) (count int64, cost, lower float64) {
	own := &search{Question: new(*s.Question), market: s.market, only: o, moreNodes: s.moreNodes, skipped: maps.Clone(s.skipped),
		epsilon: s.epsilon, effort: max(s.effort/(singleShare*singleSolves), time.Nanosecond), deadline: s.deadline}
	own.Skip = nil
	m, err := own.model()
	if err != nil || len(own.stays) > 0 {
		return 0, 0, 0
	}
	result, err := m.solve(ctx, m.today())
	if err != nil {
		return 0, 0, 0
	}
	for _, p := range result.Patterns {
		if t := m.types[p.Type]; !t.fixed {
			count += p.Count
		}
	}
	return count, result.Cost, result.Lower
}
