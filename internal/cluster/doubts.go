package cluster

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
)

// doubts returns all that the model leaves out or guesses.
func (m *model) doubts() []caveat.Finding {
	c := m.Cluster
	all := append(c.Findings(m.Name, m.market.resources), m.found...)
	if m.IgnoreRules {
		all = append(all, c.IgnoredRules(m.Name)...)
	}
	if len(c.Nodes) > 0 && len(c.Unplaced) > 0 {
		all = append(all, caveat.UnevenDaemons.At(m.Name, 0, printable(c.Unplaced.String())))
	}
	for _, name := range m.market.lacking() {
		all = append(all, caveat.NoColumn.At(m.Name, 0).About(strconv.Quote(name)))
	}
	var unpriced []string
	var nodes int64
	for _, t := range m.todaysTypes() {
		if t.unpriced {
			unpriced, nodes = append(unpriced, cmp.Or(c.Nodes[t.nodes[0]].InstanceType, "no label")), nodes+int64(len(t.nodes))
		}
	}
	if slices.Sort(unpriced); nodes > 0 {
		all = append(all, caveat.Unpriced.At(m.Name, 0, some(slices.Compact(unpriced))).Times(nodes))
	}
	return append(all, m.checkAllocatable()...)
}

// checkAllocatable finds a type that is larger than today's nodes of that type, as a vendor's
// nominal size is, unless the rule leaves room for the difference.
func (m *model) checkAllocatable() (all []caveat.Finding) {
	if len(m.Rule.Reserve.Size) > 0 || m.Rule.Headroom > 0 {
		return nil
	}
	offers := map[string]*offer{}
	for _, o := range slices.Concat(m.market.offers, m.market.priced) {
		offers[o.Name] = o
	}
	for i, size := range m.market.ofNode {
		name := m.Cluster.Nodes[i].InstanceType
		for d, has := range size.Capacity {
			if o := offers[name]; o != nil && name != "" && o.Capacity[d].Cmp(has) > 0 {
				return []caveat.Finding{caveat.Nominal.At(m.Name, 0, printable(name), printable(m.market.resources[d]))}
			}
		}
	}
	return nil
}

// checkPods finds the new nodes with no limit on pods that got more than today's nodes of their pool take.
func (m *model) checkPods(bins []bin) {
	for _, b := range bins {
		if t := m.types[b.typ]; b.node < 0 && t.room.pods == unlimited && !slices.Contains(m.market.resources, kube.Pods) {
			p := t.pools[0]
			if most := m.market.room(p.largest).pods; most > 0 && podsIn(b)+m.market.room(p.most).pods > most {
				m.found = append(m.found, caveat.ManyPods.At(m.Name, 0, strconv.FormatInt(most, 10)))
			}
		}
	}
}

// checkVolumes finds the nodes that got more volumes than are known to attach. Places are the bins of each load.
func (m *model) checkVolumes(places [][]int) {
	most := 25 // about what the usual types of the large clouds take
	today, planned := map[int]int{}, map[int]int{}
	for load, bins := range places {
		disks := m.Cluster.Loads[load].Disks
		if home := m.homeOf[load]; home >= 0 {
			today[home] += disks
			most = max(most, today[home])
		}
		for _, bin := range bins {
			planned[bin] += disks
		}
	}
	for _, disks := range planned {
		if disks > most {
			m.report(caveat.ManyVolumes.At(m.Name, 0, strconv.Itoa(most)))
		}
	}
}

// report adds a finding about the rules, unless they are ignored anyway.
func (m *model) report(f caveat.Finding) {
	if !m.IgnoreRules {
		m.found = append(m.found, f)
	}
}

// some lists the first few of some users' texts, quoted.
func some(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = strconv.Quote(text)
	}
	return few(quoted, ", ")
}

func few(texts []string, separator string) string {
	const most = 4
	if len(texts) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(texts[:most-1], separator), len(texts)-most+1)
	}
	return strings.Join(texts, separator)
}
