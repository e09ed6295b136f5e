// Package cluster finds the cheapest nodes that hold a Kubernetes cluster's pods under their hard
// rules. It turns nodes, pools and a catalogue into types of bin, and resolves the pods' selectors
// into the rules of package placement. It does no I/O.
//
// What it cannot state exactly has two sides. The hard side is no easier than the truth and is
// packed, and the easy side is no harder and is bounded.
package cluster

import (
	"context"
	"fmt"
	"time"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/stream"
)

// The limits of a question. Kubernetes itself is built for 150,000 pods on 5,000 nodes.
const (
	MaxPods  = 1_000_000
	MaxNodes = 20_000
	// MaxLabels limits the different keys that the rules name, of nodes and of pods each.
	MaxLabels = 10_000
	// MaxGroups limits the sets of pods that differ in their rules, their namespace or the labels that rules name.
	MaxGroups = 200_000
	// MaxTypes limits the pools times the types that are offered in each.
	MaxTypes = 500_000
	// maxPairs limits the pairs of a rule and a group that it may select, and maxCells the
	// different sets of allowed types times the types.
	maxPairs = 20_000_000
	maxCells = 400_000_000
)

// A Question asks for the nodes of a cluster.
type Question struct {
	Name    string // of the input, for caveats
	Cluster *kube.Cluster
	// Rule gives the bins. With neither a capacity nor candidates, they are the cluster's nodes.
	Rule stream.Rule
	// Resources names what each of the rule's dimensions counts, as Kubernetes does.
	Resources []string
	// IgnoreRules lets any pod go to any node. Summed says that the loads are sums of pods, which are on no one node today.
	IgnoreRules, Summed bool
	Plan                bool
	// Effort, if it is less than the rule's time limit, allows only the work that a limit of that length would.
	Effort time.Duration
	// Seed, if not 0, lets like pods that have to move change places.
	Seed uint64
	// Skip, if not nil, is told of each load that fits no node, by its index. The cause is a
	// [*stream.Rejection]. If it returns nil the load is left out, and otherwise that is the error.
	Skip func(load int, cause error) error
}

// An Answer is an estimate with the fleet that reaches it.
type Answer struct {
	stream.Estimate
	// Nodes are the fleet, today's first. Bins has for each load the node of each of its pods, or nil if it was skipped.
	Nodes []Node
	Bins  [][]int
	// Moves counts the running pods that change their node.
	Moves int64
	// CountsNodes says that the bins are today's nodes at a price of 1.
	CountsNodes bool
}

// Estimate answers a question. The error is a [*stream.SettingError] for a fault in the rule, or a
// [*stream.Rejection] for a pod that fits no node or a cluster past a limit, or it wraps
// [stream.ErrNoFleet] or [stream.ErrNoFleetFound]. Even then the answer has the caveats.
func Estimate(ctx context.Context, q Question) (Answer, error) {
	s, err := newSearch(ctx, &q)
	if err != nil {
		return Answer{}, err
	}
	answer, err := s.run(ctx)
	if err == nil {
		err = s.priceCandidates(ctx, &answer.Estimate)
	}
	caveat.Add(&answer.Caveats, &answer.Complete, s.findings.Caveats()...)
	return answer, err
}

func checkSize(c *kube.Cluster) error {
	var pods int64
	for i := range c.Loads {
		if pods += min(c.Loads[i].Count, MaxPods+1); pods > MaxPods {
			return pastLimit(MaxPods, "pods", "estimate its pools apart")
		}
	}
	if len(c.Nodes) > MaxNodes {
		return pastLimit(MaxNodes, "nodes", "estimate its pools apart")
	}
	return nil
}

func pastLimit(limit int, what, cure string) error {
	return &stream.Rejection{Reason: stream.ReasonLimit, Detail: fmt.Sprintf("the cluster has more than %d %s, which is the limit; %s", limit, what, cure)}
}
