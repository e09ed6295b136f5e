package kube

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"stowage/internal/input/size"
)

// Dimensions returns the resources to count where the user names none: cpu, memory, and the others that
// some pod asks for and that the bins have. Those are the offered ones of a catalogue, or else the nodes'.
func (c *Cluster) Dimensions(offered []string) []string {
	dimensions, names := []string{"cpu", "memory"}, offered
	if len(offered) == 0 {
		all := Resources{}
		for _, node := range c.Nodes {
			maps.Copy(all, node.Allocatable)
		}
		names = slices.Sorted(maps.Keys(all))
	}
	for _, name := range names {
		name, _ = ResourceNamed(name)
		if !slices.Contains(dimensions, name) && c.Asks(name) && (name != Pods || len(offered) > 0) {
			dimensions = append(dimensions, name)
		}
	}
	return dimensions
}

// Units returns the unit in which pods ask for each of some resources, where it has one.
func Units(resources []string) []size.Unit {
	units := make([]size.Unit, len(resources))
	for d, name := range resources {
		switch name {
		case "memory", "ephemeral-storage":
			units[d] = size.Bytes.Base()
		case "cpu":
			units[d] = size.Cores.Base()
		}
	}
	return units
}

// ResourcesNamed returns the resources that so many dimensions count, which are cpu and memory if
// they have no names. It refuses a name that Kubernetes does not know, which would be 0 for every pod.
func ResourcesNamed(dimensions []string, dims int) ([]string, error) {
	if len(dimensions) == 0 && dims != 0 && dims != 2 {
		return nil, errors.New("pods ask for several resources; name them, as in the capacity cpu=16,memory=64Gi")
	} else if len(dimensions) == 0 {
		return []string{"cpu", "memory"}, nil
	}
	resources := make([]string, len(dimensions))
	for d, name := range dimensions {
		var known bool
		if resources[d], known = ResourceNamed(name); !known {
			return nil, fmt.Errorf("%.64q is not a resource of pods: use cpu, memory, ephemeral-storage, pods, gpu, or a full name such as nvidia.com/gpu", name)
		}
	}
	return resources, nil
}
