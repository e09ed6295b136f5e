package clusters

import (
	"fmt"
	"maps"
	"math"
	"slices"
)

// NoFleet is the optimum where there is none.
const NoFleet = math.MaxInt64

// Optimum tries every placement, and returns the least cost in thousandths. Without the catalogue, today's nodes cost
// 1,000 each and are all there are. A new node has only the daemons that all its pool has.
func (c *Cluster) Optimum(withCatalog bool) int64 {
	price := func(h *host) int64 {
		if withCatalog {
			return c.typeOf(&h.Node).Price
		}
		return 1000
	}
	var fleet, spare []*host
	var fixed int64
	for _, n := range c.Nodes {
		if h := newHost(n, c.daemonsOn(n.Name)); n.isFixed() {
			fleet, fixed = append(fleet, h), fixed+price(h)
		} else {
			spare = append(spare, h)
		}
	}
	if withCatalog {
		spare = append(spare, c.offers()...)
	}
	best, bins := int64(NoFleet), make([]int, len(c.Pods))
	var place func(pod int, cost int64)
	try := func(pod, bin int, cost int64) {
		p, h := &c.Pods[pod], fleet[bin]
		before := h.used
		for other := range pod {
			if c.conflict(placed{p, &h.Node}, placed{&c.Pods[other], &fleet[bins[other]].Node}) != "" {
				return
			}
		}
		if h.used, bins[pod] = h.used.plus(p.Size), bin; h.used.within(h.Size) && c.admits(&h.Node, p) {
			place(pod+1, cost)
		}
		h.used = before
	}
	place = func(pod int, cost int64) {
		if pod == len(c.Pods) {
			if cost < best && c.faultsBetweenPods(fleet, bins) == nil {
				best = cost
			}
			return
		}
		for bin := range fleet {
			try(pod, bin, cost)
		}
		for _, h := range spare {
			if cost+price(h) >= best || slices.Contains(fleet, h) {
				continue
			} else if h.Name == "" {
				h = new(*h)
				h.Name, h.Labels = fmt.Sprint("added-", len(fleet)), maps.Clone(h.Labels)
				h.Labels[Hostname] = h.Name
			}
			fleet = append(fleet, h)
			try(pod, len(fleet)-1, cost+price(h))
			fleet = fleet[:len(fleet)-1]
		}
	}
	place(0, fixed)
	return best
}

// offers returns a node with no name for each type in each pool.
func (c *Cluster) offers() (offers []*host) {
	keys, seen := c.poolKeys(), map[string]bool{}
	for i := range c.Nodes {
		model := &c.Nodes[i]
		if pool := poolOf(model, keys); !model.isFixed() && !model.Cordoned && !seen[pool] {
			seen[pool] = true
			daemons, _ := c.poolDaemons(model, keys, true)
			for _, t := range c.Types {
				n := Node{Labels: maps.Clone(model.Labels), Taints: model.Taints, Size: t.Size}
				if n.Labels[InstanceType] = t.Name; t.Arch == n.Labels[Arch] {
					offers = append(offers, newHost(n, daemons))
				}
			}
		}
	}
	return offers
}
