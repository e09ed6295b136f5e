package kube

import (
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

// Findings are all that the sizes of the loads leave out, if they have these dimensions.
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
	var bound int64
	var rules []string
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
		if len(load.rules) > 0 {
			bound, rules = bound+load.Count, append(rules, load.rules...)
		}
	}
	slices.Sort(rules)
	count(caveat.PodRules.At(file, 0, strings.Join(slices.Compact(rules), ", ")), bound)
	for _, node := range c.Nodes {
		if node.cordoned || len(node.taints) > 0 {
			all = append(all, caveat.Taints.At(file, 0))
		}
	}
	return all
}
