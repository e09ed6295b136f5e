package clusters

import (
	"slices"
	"strings"
)

const podsPerNode = 30

// Crowded returns a cluster of so many pods, with podsPerNode to a node. It merges the nodes of a
// generated cluster into larger ones. Those that it merges were made far apart, so they share no workload.
func Crowded(pods int) *Cluster {
	c := Large(1, pods/5)
	c.Pods = c.Pods[:min(pods, len(c.Pods))]
	isUsed, pools := map[string]bool{}, map[string][]Node{}
	for _, p := range c.Pods {
		isUsed[p.Node] = true
	}
	var keys []string
	for _, n := range c.Nodes {
		if key := n.Labels["pool"] + n.Labels[Zone]; isUsed[n.Name] {
			if pools[key] = append(pools[key], n); len(pools[key]) == 1 {
				keys = append(keys, key)
			}
		}
	}

	c.Nodes = nil
	merged, seen := map[string]string{}, 0
	for _, key := range keys {
		pool := pools[key]
		seen += len(pool)
		kept := pool[:min(len(pool), max(1, seen*(pods/podsPerNode)/len(isUsed)-len(c.Nodes)))]
		for i, n := range pool {
			merged[n.Name] = kept[i%len(kept)].Name
		}
		for _, n := range kept {
			family, _, _ := strings.Cut(n.Labels[InstanceType], ".")
			largest := c.Types[slices.IndexFunc(c.Types, func(t Type) bool { return t.Name == family+".64" })]
			n.Size, n.Labels[InstanceType] = largest.Size, largest.Name
			c.Nodes = append(c.Nodes, n)
		}
	}
	for i := range c.Pods {
		c.Pods[i].Node = merged[c.Pods[i].Node]
	}
	c.Daemons = slices.DeleteFunc(c.Daemons, func(d Pod) bool { return merged[d.Node] != d.Node })
	return c
}
