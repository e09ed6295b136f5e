package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/quantity"
	"stowage/stream"
)

// takeCluster fits the rule to Kubernetes objects, whose rows have the given resources. Where no
// flag describes a bin, the nodes are the types. What DaemonSets ask for is taken off every bin.
func (e *Estimation) takeCluster(name string, resources []string) {
	c := e.cluster
	if e.Kind == stream.Items && len(c.Nodes) > 0 && len(e.Rule.Capacity)+len(e.Rule.Candidates) == 0 {
		e.ownNodes, e.Reading.tooLarge = true, "give a --catalog with a type that holds it"
		e.Rule.Dimensions, e.Rule.Candidates, e.Rule.Fleet = resources, e.nodeTypes(name, resources), true
	} else {
		e.checkAllocatable(name, resources)
	}
	if c.Daemons == 0 || e.Kind == stream.Jobs || len(e.Rule.Capacity)+len(e.Rule.Candidates) == 0 {
		e.Reading.LeaveDaemons(name, c)
		return
	}
	note := fmt.Sprintf("%s: DaemonSets are not packed: took %s off every node", name, describeResources(c.Reserve))
	if len(e.Rule.Reserve.Size) > 0 {
		note += ", on top of --reserve"
	}
	leftOut := c.Uneven
	if e.ownNodes {
		leftOut = c.Unplaced
	}
	if placed := c.Uneven.Less(leftOut); len(placed) > 0 {
		note += ", and up to " + describeResources(placed) + " more off those that run more of them"
	}
	if len(leftOut) > 0 {
		e.Reading.Report(caveat.UnevenDaemons.At(name, 0, describeResources(leftOut)))
	}
	e.Reading.Note(note)
	e.addReserve(c.Reserve, resources)
}

// checkAllocatable reports a type that is larger than today's nodes of that type, as a vendor's
// nominal size is, unless a flag leaves room for the difference.
func (e *Estimation) checkAllocatable(name string, resources []string) {
	if len(e.Rule.Reserve.Size) > 0 || e.Rule.Headroom > 0 {
		return
	}
	rooms := map[string][]quantity.Quantity{}
	for _, node := range e.cluster.Nodes {
		rooms[node.InstanceType] = node.Allocatable.AppendSize(nil, resources)
	}
	for _, t := range e.Rule.Candidates {
		for d, room := range rooms[t.Name] {
			if d < len(t.Capacity) && t.Capacity[d].Cmp(room) > 0 {
				e.Reading.Report(caveat.Nominal.At(name, 0, printable(t.Name), printable(resources[d])))
			}
		}
	}
}

// addReserve adds to what --reserve takes. It keeps that flag's form, for the rule to judge.
func (e *Estimation) addReserve(more kube.Resources, resources []string) {
	reserve, size := &e.Rule.Reserve, more.AppendSize(nil, resources)
	reserve.Items += int64(more[kube.Pods].Float64())
	names := e.Rule.WithDefaults().Dimensions
	switch {
	case len(reserve.Size) == 0:
		reserve.Size = size
	case len(reserve.Dimensions) > 0 && len(names) == len(size):
		reserve.Dimensions, reserve.Size = append(reserve.Dimensions, names...), append(reserve.Size, size...)
	case len(reserve.Dimensions) == 0 && len(reserve.Size) == len(size):
		for d := range size {
			reserve.Size[d] = reserve.Size[d].Add(size[d])
		}
	}
}

// nodeTypes makes a type of each size of node, which costs 1 and is limited to the nodes that there
// are. A node's size lacks what its daemons take beyond the cluster's Reserve.
func (e *Estimation) nodeTypes(name string, resources []string) (types []stream.Candidate) {
	c, places, named := e.cluster, map[string]int{}, map[string]int{}
	for _, node := range c.Nodes {
		room := node.Allocatable.Less(node.Daemons.Less(c.Reserve))
		t := stream.Candidate{Capacity: room.AppendSize(nil, resources), Price: 1, MaxItems: int64(room[kube.Pods].Float64()), Limit: new(int64(1))}
		if _, limited := node.Allocatable[kube.Pods]; limited && t.MaxItems == 0 {
			e.Reading.Report(caveat.FullNodes.At(name, 0))
			continue // 0 would mean no limit
		}
		key := fmt.Sprint(node.InstanceType, t.Capacity, t.MaxItems)
		if place, seen := places[key]; seen {
			*types[place].Limit++
			continue
		}
		t.Name = cmp.Or(node.InstanceType, "like "+node.Name)
		if named[t.Name]++; named[t.Name] > 1 {
			t.Name += fmt.Sprintf(" #%d", named[t.Name])
		}
		places[key], types = len(types), append(types, t)
	}
	return types
}

// describeResources writes amounts in the form that --reserve and a rule take, and the pods last.
func describeResources(r kube.Resources) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(r)) {
		if name != kube.Pods && !r[name].IsZero() {
			parts = append(parts, printable(name)+"="+withSuffix(r[name]))
		}
	}
	pods := Count(int64(r[kube.Pods].Float64()), "pod")
	if parts == nil {
		return pods
	}
	return strings.Join(parts, ",") + " and " + pods
}

// withSuffix writes a whole number of mebibytes as such.
func withSuffix(q quantity.Quantity) string {
	if mebibytes := q.Float64() / (1 << 20); mebibytes >= 1 && mebibytes < 1<<32 && mebibytes == float64(int64(mebibytes)) {
		return fmt.Sprintf("%dMi", int64(mebibytes))
	}
	return q.String()
}

// clusterRemarks sets an estimate beside the cluster as it is. Each remark is a [claim].
func (e *Estimation) clusterRemarks(estimate *stream.Estimate) (remarks []string) {
	c := e.cluster
	if c == nil || e.Kind != stream.Items || len(c.Nodes) == 0 {
		return nil
	}
	enough := estimate.Estimate
	if estimate.Problem == stream.Fleet {
		enough = 0
		for _, t := range estimate.Fleet {
			enough += float64(t.Count)
		}
	}
	remarks = append(remarks, fmt.Sprintf("Nodes in use: %s. Nodes that would do: %s", number(float64(len(c.Nodes))), number(enough)))
	if e.Rule.Fleet && !e.ownNodes {
		remarks = append(remarks, e.costToday(estimate))
	}
	return remarks
}

// costToday prices the nodes by their instance-type labels.
func (e *Estimation) costToday(estimate *stream.Estimate) string {
	const mostShown = 5
	prices := map[string]float64{}
	for _, t := range e.Rule.Candidates {
		prices[t.Name] = t.Price
	}
	var today float64
	var unknown []string
	for _, node := range e.cluster.Nodes {
		price, known := prices[node.InstanceType]
		if today += price; !known {
			unknown = append(unknown, printable(cmp.Or(node.InstanceType, "no label")))
		}
	}
	least := "the cheapest fleet found costs " + bound(estimate.Estimate, true)
	if len(unknown) == 0 && today > estimate.Estimate*(1+1e-9) {
		return fmt.Sprintf("Today's nodes cost %s; %s, which is %s less", number(today), least, percent(1-estimate.Estimate/today))
	} else if len(unknown) == 0 {
		return fmt.Sprintf("Today's nodes cost %s; %s", number(today), least)
	}
	types := slices.Compact(slices.Sorted(slices.Values(unknown)))
	return fmt.Sprintf("Today's nodes cost at least %s, without %s whose instance-type label matches no type (%s); %s",
		number(today), Count(int64(len(unknown)), "node"), strings.Join(types[:min(len(types), mostShown)], ", "), least)
}
