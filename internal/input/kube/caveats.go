package kube

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/caveat"
)

// Uncounted returns the resources that r asks for and that no dimension covers, in the order of their names.
func (r Resources) Uncounted(dimensions []string) (names []string) {
	for name, amount := range r {
		if !amount.IsZero() && name != Pods && !slices.ContainsFunc(dimensions, func(dimension string) bool { return Covers(dimension, name) }) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// Findings are what the sizes of the loads leave out, if they have these dimensions, other than rules.
func (c *Cluster) Findings(file string, dimensions []string) (all []caveat.Finding) {
	count := func(f caveat.Finding, n int64) {
		if n > 0 {
			all = append(all, f.Times(n))
		}
	}
	count(caveat.CronJobs.At(file, 0), int64(c.Others["CronJob"]))
	count(caveat.Autoscalers.At(file, 0), int64(c.Others["HorizontalPodAutoscaler"]))
	for _, kind := range c.Unread {
		all = append(all, caveat.UnreadKind.At(file, 0).About(strconv.Quote(kind)))
	}
	for _, load := range c.Loads {
		for _, name := range load.Request.Uncounted(dimensions) {
			count(caveat.Resource.At(file, 0).About(strconv.Quote(name)), load.Count)
		}
		if load.claims {
			count(caveat.Claims.At(file, 0), load.Count)
		}
		if c.Others["LimitRange"] > 0 && load.lacksRequest {
			count(caveat.LimitRange.At(file, 0), load.Count)
		}
	}
	return all
}

// IgnoredRules are the findings for an answer that lets any pod go to any node. There are none if that is so.
func (c *Cluster) IgnoredRules(file string) (all []caveat.Finding) {
	var bound int64
	kinds := map[string]bool{}
	for i := range c.Loads {
		own := c.Loads[i].Kinds()
		for _, kind := range own {
			kinds[kind] = true
		}
		if len(own) > 0 {
			bound += c.Loads[i].Count
		}
	}
	if bound > 0 {
		all = append(all, caveat.PodRules.At(file, 0, strings.Join(slices.Sorted(maps.Keys(kinds)), ", ")).Times(bound))
	}
	for _, node := range c.Nodes {
		if len(node.HardTaints()) > 0 {
			all = append(all, caveat.Taints.At(file, 0))
		}
	}
	daemons := c.AllDaemons()
	if repelling := slices.IndexFunc(daemons, func(d *Daemon) bool { return len(d.Rules.Repels) > 0 }); repelling >= 0 {
		all = append(all, caveat.DaemonRules.At(file, 0, strconv.Quote(daemons[repelling].Set)))
	}
	return all
}

// HasRules reports whether some hard rule binds a pod.
func (c *Cluster) HasRules() bool { return len(c.IgnoredRules("")) > 0 }
