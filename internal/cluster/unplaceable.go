package cluster

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/internal/placement"
	"stowage/quantity"
	"stowage/stream"
)

// fitting returns the first few types at some sites that pass a test.
func (m *model) fitting(sites *big.Int, most int, passes func(*nodeType) bool) (types []*nodeType) {
	for _, s := range m.sites {
		if !has(sites, s) {
			continue
		}
		for _, i := range s.types {
			if passes(m.types[i]) {
				if types = append(types, m.types[i]); len(types) == most {
					return types
				}
			}
		}
	}
	return types
}

// findPlaces sees to it that each cohort has a type that holds it. It reports false if it had to offer
// more nodes, or to pin or skip some pods, after which the model must be built again.
func (m *model) findPlaces() (settled bool, err error) {
	if m.loosened {
		m.fillUp(m.types)
	}
	var homeless []*cohort
	for _, c := range m.cohorts {
		if m.loosened {
			m.loosen(c)
		}
		asksMore := slices.ContainsFunc(c.size[len(m.market.base.Capacity):], func(q quantity.Quantity) bool { return !q.IsZero() })
		if asksMore && !m.moreNodes && m.fitting(c.allowed.hard, 1, c.mayUse) == nil {
			m.moreNodes = true
			return false, nil
		}
		if !m.findPlace(c) {
			homeless = append(homeless, c)
		}
	}
	causes := map[int]error{}
	for _, c := range homeless {
		cause := ""
		for _, load := range c.loads {
			if home := m.homeOf[load]; home >= 0 && !c.stays && m.mayKeep(c) && m.types[m.typeOf[home]].room.holds(c.size) {
				if m.stays[load] = m.breach(c, m.types[m.typeOf[home]].site, true); m.stays[load] != "" {
					continue
				}
			}
			if cause == "" {
				cause = m.nearest(c)
			}
			causes[load] = &stream.Rejection{Reason: stream.ReasonOversize, Detail: fmt.Sprintf("%q fits no node: %s", m.Cluster.Loads[load].FullName(), cause)}
		}
	}
	for load := range m.Cluster.Loads {
		if err := causes[load]; err != nil {
			if m.Skip != nil {
				err = m.Skip(load, err)
			}
			if m.skipped[load] = true; err != nil {
				return false, err
			}
		}
	}
	return homeless == nil, nil
}

// findPlace reports whether a type holds a cohort. If none does, it keeps nodes of today that the
// question leaves out, or else gives up a precaution.
func (m *model) findPlace(c *cohort) bool {
	fits := func(t *nodeType) bool { return t.room.holds(c.size) }
	if found := m.fitting(c.allowed.hard, 1, c.mayUse) != nil; found || m.only != nil {
		return found
	}
	if m.fillUp(m.fitting(c.allowed.hard, math.MaxInt, func(t *nodeType) bool { return t.easy.holds(c.size) })) {
		return true
	}
	if kept := m.fitting(c.allowed.hard, math.MaxInt, fits); kept != nil && m.mayKeep(c) {
		for _, t := range kept {
			t.leftOut = false
			m.found = append(m.found, caveat.KeptNodes.At(m.Name, 0, strconv.Quote(c.name)).Times(int64(len(t.nodes))))
		}
		return true
	}
	if m.fitting(c.allowed.easy, 1, c.mayUse) != nil {
		m.loosen(c)
		return true
	}
	return false
}

func (c *cohort) mayUse(t *nodeType) bool { return !t.leftOut && t.room.holds(c.size) }

// fillUp lets pods have the room that some types keep for daemons that are coming or going. It reports whether any did.
func (m *model) fillUp(types []*nodeType) (did bool) {
	for _, t := range types {
		if t.awaitsDaemons() {
			t.room, did = t.easy, true
			m.found = append(m.found, caveat.GivenUp.At(m.Name, 0, fmt.Sprintf("the room for all the daemons of %q", m.Cluster.Nodes[t.nodes[0]].Name)))
		}
	}
	return did
}

// skipWaiting leaves out the pods that have no node and hold a rule that is proven to leave no fleet,
// if others run under it. It reports whether there was any.
func (m *model) skipWaiting(none *placement.NoFleetError) (did bool, err error) {
	stuck := map[*group]bool{}
	for _, r := range m.rules {
		if none.Proven && slices.Contains(none.Rules, r.name()) && m.runs(r.holders) {
			for _, g := range r.holders {
				stuck[g] = true
			}
		}
	}
	for load, c := range m.cohortOf {
		if c != nil && m.homeOf[load] < 0 && stuck[c.group] && m.Skip != nil {
			detail := fmt.Sprintf("%q waits for a node, and %v", m.Cluster.Loads[load].FullName(), explain(none))
			if err := m.Skip(load, &stream.Rejection{Reason: stream.ReasonOversize, Detail: detail}); err != nil {
				return false, err
			}
			m.skipped[load], did = true, true
		}
	}
	return did, nil
}

// loosen gives up the precautions in a cohort's choice of nodes.
func (m *model) loosen(c *cohort) {
	for _, f := range m.filtersOf(c) {
		if new(big.Int).AndNot(c.allowed.easy, f.hard).Sign() != 0 {
			m.report(caveat.GivenUp.At(m.Name, 0, fmt.Sprintf("the %s for %q", printable(f.name), c.name)))
		}
	}
	c.allowed.hard = c.allowed.easy
}

// mayKeep reports whether a cohort may have a node of today that the question leaves out. Beside
// bins of one capacity, being too large for them is no reason.
func (m *model) mayKeep(c *cohort) bool {
	return !m.market.oneSize || m.fitting(c.allowed.hard, 1, func(t *nodeType) bool { return t.nodes == nil }) == nil && m.breachesAny(c)
}

func (m *model) breachesAny(c *cohort) bool { return c.allowed.hard.Cmp(m.anywhere().hard) != 0 }

// failed returns the filters that keep a cohort from a site.
func (m *model) failed(filters []*filter, s *site, isHard bool) (names []string) {
	for _, f := range filters {
		if !has(f.easy, s) || isHard && !has(f.hard, s) {
			names = append(names, printable(f.name))
		}
	}
	return names
}

// breach names a rule that keeps a cohort from a site, or returns "".
func (m *model) breach(c *cohort, s *site, isHard bool) string {
	if names := m.failed(m.filtersOf(c), s, isHard); names != nil {
		return fmt.Sprintf("the %s for %q", names[0], c.name)
	}
	return ""
}

// nearest says how the type that comes nearest fails a cohort: the one that fails the fewest rules
// and sizes, and of those the one that lacks the least room.
func (m *model) nearest(c *cohort) string {
	var best *nodeType
	filters, fewest, least := m.filtersOf(c), math.MaxInt, 0.0
	for _, s := range m.sites {
		failed := len(m.failed(filters, s, true))
		for _, i := range s.types {
			if t := m.types[i]; failed <= fewest && !t.leftOut && t.room.pods > 0 {
				share, _ := c.share(t.room)
				faults := failed
				if share > 1 {
					faults++
				}
				if cmp.Or(cmp.Compare(faults, fewest), cmp.Compare(max(share, 1), least)) < 0 {
					best, fewest, least = t, faults, max(share, 1)
				}
			}
		}
	}
	if best == nil {
		return "none has room for a pod beside its daemons, in a pool that can grow"
	}
	name := strconv.Quote(best.name)
	if best.nodes != nil {
		name = "the node " + strconv.Quote(m.Cluster.Nodes[best.nodes[0]].Name)
	} else if best.name == "" {
		name = "a bin of the capacity"
	}
	var faults []string
	if failed := m.failed(filters, best.site, true); failed != nil {
		faults = append(faults, "is ruled out by the "+few(failed, " and the "))
	}
	if _, d := c.share(best.room); !best.room.holds(c.size) {
		faults = append(faults, fmt.Sprintf("has room for %s %s, and the pod asks for %s", printable(m.market.resources[d]), kube.WithSuffix(best.room.size[d]), kube.WithSuffix(c.size[d])))
	}
	return "the nearest is " + name + ", which " + few(faults, ", and ")
}

// share returns the largest part of a room that one pod takes, and the dimension of that.
func (c *cohort) share(r room) (largest float64, dimension int) {
	for d, size := range c.size {
		if share := size.Float64() / r.size[d].Float64(); share > largest {
			largest, dimension = share, d
		}
	}
	return largest, dimension
}
