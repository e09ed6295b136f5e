package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"stowage/internal/input/kube"
	"stowage/quantity"
	"stowage/stream"
)

// A room is what a node holds, or what some daemons take of one.
type room struct {
	size []quantity.Quantity
	pods int64
}

// unlimited is the pods of a room that has no limit on them.
const unlimited = math.MaxInt64

func (r room) less(taken room) room {
	left := room{make([]quantity.Quantity, len(r.size)), r.pods}
	for d := range r.size {
		left.size[d] = kube.Minus(r.size[d], taken.size[d])
	}
	if r.pods != unlimited {
		left.pods = max(0, r.pods-taken.pods)
	}
	return left
}

func (r room) key() string { return sizeKey(r.size) + strconv.FormatInt(r.pods, 10) + ";" }

// holds reports whether there is room for one pod.
func (r room) holds(size []quantity.Quantity) bool {
	for d := range size {
		if size[d].Cmp(r.size[d]) > 0 {
			return false
		}
	}
	return r.pods > 0
}

// An offer is a size of machine with its price.
type offer struct {
	stream.Candidate
	// usable is what the headroom and the reserve leave, in the rule's dimensions. It has no pods if they leave nothing.
	usable  room
	leftOut bool // by the rule's Types or its own limit
	// instanceType is that of today's nodes of this size. Its name may have more, to tell it from others.
	instanceType string
}

// A market is the machines that can be had.
type market struct {
	base stream.Estimate // the record of no pods
	// resources are the rule's dimensions, and after those any that only today's nodes tell.
	resources []string
	offers    []*offer          // for new nodes
	named     map[string]*offer // the catalogue, with the types that are left out
	ofNode    []*offer          // the size of each of today's nodes
	largest   kube.Resources    // of today's nodes, beside a catalogue
	given     map[string]bool   // by label: whether the offers have a column for it
	priced    []*offer          // candidates that are each priced alone
	// At most one of these is set. With neither, the offers are a catalogue.
	ownNodes, oneSize bool
}

func newMarket(ctx context.Context, q *Question) (m *market, err error) {
	rule := q.Rule
	m = &market{resources: slices.Clone(q.Resources), named: map[string]*offer{}, given: map[string]bool{}}
	sizes, sizeOf := nodeSizes(q.Cluster.Nodes, q.Resources)
	if m.ownNodes = len(sizes) > 0 && len(rule.Capacity)+len(rule.Candidates) == 0; m.ownNodes {
		rule.Dimensions, rule.Candidates, rule.Fleet = q.Resources, sizes, true
	} else if len(rule.Capacity)+len(rule.Candidates)+len(rule.Dimensions) == 0 {
		rule.Dimensions = q.Resources
	}
	if m.base, err = solveEmpty(ctx, rule); err != nil {
		return nil, err
	}
	offers, err := usable(ctx, rule)
	if err != nil {
		return nil, err
	}
	today := offers
	if !m.ownNodes {
		rule = rule.WithDefaults()
		m.take(rule, offers)
		rule.Candidates, rule.Types, rule.Fleet = sizes, nil, true
		if today, err = usable(ctx, rule); err != nil {
			return nil, err
		}
	}
	for node, i := range sizeOf {
		m.ofNode, today[i].instanceType = append(m.ofNode, today[i]), q.Cluster.Nodes[node].InstanceType
	}
	if !m.ownNodes && !m.oneSize {
		m.addResources(q.Cluster)
	}
	return m, nil
}

// take makes some offers the catalogue or, if the rule asks for no fleet, candidates beside its capacity.
func (m *market) take(rule stream.Rule, offers []*offer) {
	if m.oneSize = !rule.Fleet; m.oneSize {
		m.priced = slices.DeleteFunc(offers, func(o *offer) bool { return o.usable.size == nil })
		m.offers = []*offer{{Candidate: stream.Candidate{Capacity: rule.Capacity, Price: 1, MaxItems: rule.MaxItems},
			usable: room{m.base.Capacity, cmp.Or(m.base.MaxItems, unlimited)}}}
		return
	}
	for _, o := range offers {
		if m.named[o.Name] = o; !o.leftOut && o.usable.pods > 0 {
			m.offers = append(m.offers, o)
		}
	}
}

// addResources adds those that pods ask for and today's nodes have, though the catalogue has no column for them.
func (m *market) addResources(c *kube.Cluster) {
	m.largest = kube.Resources{}
	for i := range c.Nodes {
		m.largest.Raise(c.Nodes[i].Allocatable)
	}
	for _, name := range m.largest.Uncounted(m.resources) {
		if c.Asks(name) {
			m.resources = append(m.resources, name)
		}
	}
}

// lacking returns the resources that only today's nodes tell.
func (m *market) lacking() []string { return m.resources[len(m.base.Capacity):] }

// room returns some resources in the market's dimensions.
func (m *market) room(r kube.Resources) room {
	return room{r.AppendSize(nil, m.resources), int64(min(r[kube.Pods].Float64(), 1e15))}
}

// whole returns the room of a machine, with what it has of the resources beyond the rule's dimensions.
func (m *market) whole(o *offer, others kube.Resources) room {
	size := make([]quantity.Quantity, len(m.base.Capacity), len(m.resources))
	copy(size, o.usable.size)
	return room{others.AppendSize(size, m.resources[len(size):]), o.usable.pods}
}

// nodeSizes returns a candidate for each size of node, which costs 1, and the index of each node's.
func nodeSizes(nodes []kube.Node, resources []string) (sizes []stream.Candidate, sizeOf []int) {
	places, named := map[string]int{}, map[string]int{}
	for _, node := range nodes {
		c := stream.Candidate{Capacity: node.Allocatable.AppendSize(nil, resources), Price: 1, MaxItems: int64(min(node.Allocatable[kube.Pods].Float64(), 1e15))}
		key := fmt.Sprint(node.InstanceType, c.Capacity, c.MaxItems)
		if _, seen := places[key]; !seen {
			c.Name = cmp.Or(node.InstanceType, "like "+node.Name)
			if named[c.Name]++; named[c.Name] > 1 {
				c.Name += fmt.Sprintf(" #%d", named[c.Name])
			}
			places[key], sizes = len(sizes), append(sizes, c)
		}
		sizeOf = append(sizeOf, places[key])
	}
	return sizes, sizeOf
}

// solveEmpty returns the record of a stream with no items. So a rule is checked, and its types,
// headroom and reserve mean the same, for a cluster as for any stream.
func solveEmpty(ctx context.Context, rule stream.Rule) (stream.Estimate, error) {
	s, err := stream.New(stream.Items, rule)
	if err != nil {
		return stream.Estimate{}, err
	}
	return stream.Solve(context.WithoutCancel(ctx), stream.Query{}, s)
}

// usable returns an offer for each of a rule's candidates.
func usable(ctx context.Context, rule stream.Rule) ([]*offer, error) {
	const mostPriced = 256 // by one rule that is no fleet's
	rule = rule.WithDefaults()
	offers, some := make([]*offer, len(rule.Candidates)), rule
	var selected []stream.CandidateEstimate
	for some.Candidates = range slices.Chunk(slices.Clone(rule.Candidates), mostPriced) {
		some.Fleet = false
		for i := range some.Candidates {
			some.Candidates[i].Limit = nil
		}
		e, err := solveEmpty(ctx, some)
		if fault, ok := errors.AsType[*stream.SettingError](err); err != nil && (!ok || fault.Key != "types") { // these may have none of the types
			return nil, err
		}
		selected = append(selected, e.Candidates...)
	}
	for i, c := range rule.Candidates {
		if c.Dimensions != nil && rule.Dimensions != nil {
			c.Capacity = inOrder(c, rule.Dimensions)
		}
		o := &offer{Candidate: c, leftOut: true}
		if offers[i] = o; len(selected) == 0 || selected[0].Name != c.Name {
			continue
		}
		o.leftOut, o.usable = c.Limit != nil && *c.Limit == 0, room{selected[0].Capacity, cmp.Or(c.MaxItems, rule.MaxItems, unlimited)}
		if rule.Fleet {
			o.usable.pods = min(o.usable.pods, cmp.Or(rule.MaxItems, unlimited))
		}
		if selected[0].Error != "" {
			o.usable.pods = 0
		} else if o.usable.pods != unlimited {
			o.usable.pods -= rule.Reserve.Items
		}
		selected = selected[1:]
	}
	return offers, nil
}

func inOrder(c stream.Candidate, dimensions []string) (capacity []quantity.Quantity) {
	for _, name := range dimensions {
		capacity = append(capacity, c.Capacity[slices.Index(c.Dimensions, name)])
	}
	return capacity
}
