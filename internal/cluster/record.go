package cluster

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/placement"
	"stowage/quantity"
	"stowage/stream"
)

// answer describes a fleet.
func (m *model) answer(result *placement.Result, today []placement.Pattern) Answer {
	bins := m.bins(result.Patterns, today)
	a := Answer{Estimate: m.market.base, Nodes: m.nodes(bins), CountsNodes: m.market.ownNodes}
	a.Bins, a.Moves = m.assign(bins)
	m.checkVolumes(a.Bins)
	e := &a.Estimate
	e.Estimate, e.LowerBound, e.CutShort, e.Exhausted = result.Cost, result.Lower, result.CutShort, result.Exhausted
	if e.Estimate > e.LowerBound {
		e.Gap = min((e.Estimate-e.LowerBound)/e.LowerBound, math.MaxFloat64)
	}
	e.Candidates, e.Cheapest, e.TooCloseToTell, e.SummaryBytes = nil, "", nil, 0
	m.measure(e, bins)
	if !m.market.oneSize {
		e.Fleet = m.fleet(bins)
	}
	if len(m.rules) > 0 || slices.ContainsFunc(m.cohorts, m.breachesAny) {
		e.WithoutRules = &stream.Bounds{Estimate: result.WithoutRules.Cost, LowerBound: result.WithoutRules.Lower}
		for _, cause := range result.Causes {
			e.CostlyRules = append(e.CostlyRules, stream.CostlyRule{Rule: cause.Name, AtLeast: cause.AtLeast})
		}
	}
	if m.Plan || m.Rule.Plan {
		e.Plan = m.plan(result.Patterns)
	}
	if len(m.Cluster.Nodes) > 0 {
		m.compare(e, bins)
		m.checkPods(bins)
	}
	return a
}

// measure gives the record its dimensions. As for any stream, its capacity lacks its reserve, to which the daemons of every node add.
func (m *model) measure(e *stream.Estimate, bins []bin) {
	daemons, dims := m.market.room(m.Cluster.Reserve), len(m.market.resources)
	whole := m.market.whole(&offer{usable: room{e.Capacity, cmp.Or(e.MaxItems, unlimited)}}, m.market.largest).less(daemons)
	if e.Dimensions != nil {
		e.Dimensions = slices.Concat(e.Dimensions, m.market.resources[len(e.Capacity):])
	}
	e.Capacity, e.MaxItems = whole.size, whole.pods%unlimited
	if m.Cluster.Daemons > 0 || e.Reserve != nil {
		for d, own := range e.Reserve {
			daemons.size[d] = daemons.size[d].Add(own)
		}
		e.Reserve = daemons.size
	}
	e.Total = make([]quantity.Total, dims)
	for _, c := range m.cohorts {
		e.Items += c.count
		for d, size := range c.size {
			e.Total[d].Add(size, c.count)
		}
	}
	e.Utilization = m.utilization(bins)
}

// utilization returns the share of each dimension that some bins have filled.
func (m *model) utilization(bins []bin) []float64 {
	shares := make([]float64, len(m.market.resources))
	for d := range shares {
		var load, room float64
		for _, b := range bins {
			room += m.types[b.typ].room.size[d].Float64()
			for _, s := range b.slots {
				load += float64(s.Count) * m.classes[s.Class].cohorts[0].size[d].Float64()
			}
		}
		if room > 0 {
			shares[d] = min(1, load/room)
		}
	}
	return shares
}

// fleet counts some bins by the names of their types, the costliest first. Where the nodes of one
// name differ in their room, its capacity is the least.
func (m *model) fleet(bins []bin) []stream.TypeCount {
	counts, byName := []stream.TypeCount{}, map[string][]bin{}
	for _, b := range bins {
		t := m.types[b.typ]
		name := cmp.Or(t.name, "capacity")
		if byName[name] = append(byName[name], b); len(byName[name]) == 1 {
			counts = append(counts, stream.TypeCount{Name: name, Price: t.price, Capacity: slices.Clone(t.room.size)})
		}
	}
	for i := range counts {
		c, own := &counts[i], byName[counts[i].Name]
		for _, b := range own {
			for d, size := range m.types[b.typ].room.size {
				if size.Cmp(c.Capacity[d]) < 0 {
					c.Capacity[d] = size
				}
			}
		}
		c.Count, c.Utilization = int64(len(own)), m.utilization(own)
		c.Cost, _ = cost(c.Count, c.Price).Float64()
	}
	slices.SortStableFunc(counts, func(a, b stream.TypeCount) int { return cmp.Compare(b.Cost, a.Cost) })
	return counts
}

func cost(bins int64, price float64) *big.Rat {
	return new(big.Rat).Mul(big.NewRat(bins, 1), decimal.Rat(price))
}

// compare sets the fleet beside today's nodes. An unpriced node leaves the saving unknown, unless it is in every fleet.
func (m *model) compare(e *stream.Estimate, bins []bin) {
	today, isKnown := new(big.Rat), true
	for _, t := range m.todaysTypes() {
		today.Add(today, cost(int64(len(t.nodes)), t.price))
		isKnown = isKnown && (!t.unpriced || t.fixed)
	}
	e.Today = &stream.Today{Bins: int64(len(m.Cluster.Nodes))}
	if e.Today.Cost, _ = today.Float64(); isKnown {
		e.Saving = &stream.Interval{Lower: decimal.Difference(decimal.Outward(today, decimal.Down), e.Estimate, decimal.Down),
			Upper: decimal.Difference(decimal.Outward(today, decimal.Up), e.LowerBound, decimal.Up)}
	}
	kept := make([]bool, len(m.Cluster.Nodes))
	for len(bins) > 0 && bins[0].node >= 0 {
		kept[bins[0].node], bins = true, bins[1:]
	}
	e.Changes = &stream.Changes{Keep: []string{}, Drain: []string{}, Add: m.fleet(bins)}
	for i, node := range m.Cluster.Nodes {
		if kept[i] {
			e.Changes.Keep = append(e.Changes.Keep, node.Name)
		} else {
			e.Changes.Drain = append(e.Changes.Drain, node.Name)
		}
	}
}
