package objects

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"stowage/internal/base/caveat"
	"stowage/internal/base/work"
	"stowage/internal/cluster"
	"stowage/internal/input/kube"
	"stowage/quantity"
	"stowage/stream"
)

// objectWork is what stating the problem takes for each object, which the solver does not count.
const objectWork = 5 * time.Microsecond

// Epsilon is the gap that a cluster is solved to if its rule gives none, as by the command estimate.
const Epsilon = 0.001

var errNoBins = errors.New("the cluster has no node, and its rule has neither a capacity nor a catalog")

// Solve answers a query as `estimate --skip-bad` does for the same objects and flags.
func (c Cluster) Solve(ctx context.Context, rule stream.Rule, q stream.Query) (stream.Estimate, error) {
	work.TallyOf(ctx).Add(work.Time(int64(c.Objects) * int64(objectWork)))
	question := cluster.Question{Cluster: c.Cluster, Rule: rule, IgnoreRules: q.IgnoreRules, Plan: q.Plan}
	if err := settle(&question, q); err != nil {
		return stream.Estimate{}, err
	}
	var unplaced int64
	var first error
	question.Skip = func(load int, cause error) error {
		unplaced, first = unplaced+c.Loads[load].Count, cmp.Or(first, cause)
		return nil
	}
	answer, err := cluster.Estimate(ctx, question)
	e := answer.Estimate
	if unplaced > 0 {
		caveat.Add(&e.Caveats, &e.Complete, caveat.UnplaceablePods.Of(unplaced, first.Error()))
	}
	if c.Unordered > 0 {
		caveat.Add(&e.Caveats, &e.Complete, caveat.UnorderedObjects.Of(c.Unordered, ""))
	}
	if len(c.Twins) > 0 {
		caveat.Add(&e.Caveats, &e.Complete, caveat.TwinObjects.Of(int64(len(c.Twins)), c.Twins[0]))
	}
	if q.Distribution && err == nil {
		e.Distribution, err = c.distribution(ctx, e.Dimensions, question.Resources)
	}
	return e, err
}

// settle gives a question its resources, and puts a query's settings in place of the rule's.
func settle(question *cluster.Question, q stream.Query) (err error) {
	rule, c := &question.Rule, question.Cluster
	switch {
	case q.Machines != 0:
		return &stream.SettingError{Key: "machines", Err: errors.New("it is for jobs; for a cluster, give a capacity")}
	case !q.Deadline.IsZero():
		return &stream.SettingError{Key: "deadline", Err: errors.New("it is for jobs; for a cluster, give a capacity")}
	case len(q.Types) > 0 && len(q.Capacity) > 0:
		return &stream.SettingError{Key: "types", Err: errors.New("it picks among a catalog or the cluster's nodes, so give no capacity")}
	}
	rule.Placement, rule.MaxItems, rule.Epsilon = false, cmp.Or(q.MaxItems, rule.MaxItems), cmp.Or(q.Epsilon, rule.Epsilon, Epsilon)
	rule.TimeLimit, question.Effort = cmp.Or(q.TimeLimit, rule.TimeLimit), q.Effort
	if len(q.Types) > 0 {
		types := stream.Selector{}
		maps.Copy(types, rule.Types)
		maps.Copy(types, q.Types)
		rule.Types = types
	}
	if len(q.Capacity) > 0 {
		takeCapacity(rule, q)
	}
	if len(rule.Capacity) == 0 && rule.Fleet {
		keepAsked(rule, c)
	}
	settled := rule.WithDefaults()
	switch {
	case len(settled.Capacity) > 0:
		question.Resources, err = kube.ResourcesNamed(settled.Dimensions, len(settled.Capacity))
	case len(c.Nodes) > 0:
		question.Resources = c.Dimensions(nil)
	case len(c.Loads) > 0:
		return fmt.Errorf("%w: %w", stream.ErrNoFleet, errNoBins)
	default: // nothing has come yet
		question.Resources, *rule = c.Dimensions(nil), stream.Rule{}
	}
	if err != nil {
		return &stream.SettingError{Key: "capacity", Err: err}
	}
	return nil
}

// takeCapacity makes the bins those of a query. A dimension that it leaves out keeps the rule's capacity, if there is one.
func takeCapacity(rule *stream.Rule, q stream.Query) {
	names, _ := kube.ResourcesNamed(rule.Dimensions, len(rule.Capacity))
	capacity := slices.Clone(rule.Capacity)
	switch {
	case len(q.Dimensions) == 0 && len(q.Capacity) == len(capacity):
		capacity = q.Capacity
	case len(q.Dimensions) == 0 || len(capacity) == 0:
		names, capacity = q.Dimensions, q.Capacity
	default:
		for i, name := range q.Dimensions {
			name, _ = kube.ResourceNamed(name)
			if d := slices.Index(names, name); d >= 0 {
				capacity[d] = q.Capacity[i]
			} else {
				names, capacity = append(names, name), append(capacity, q.Capacity[i])
			}
		}
	}
	rule.Dimensions, rule.Capacity, rule.Candidates, rule.Fleet, rule.Types = names, capacity, nil, false, nil
}

// keepAsked drops the dimensions of a catalogue that neither a pod nor the reserve asks for.
func keepAsked(rule *stream.Rule, c *kube.Cluster) {
	all := rule.WithDefaults().Dimensions
	asked := c.Dimensions(all)
	kept := slices.DeleteFunc(slices.Clone(all), func(name string) bool {
		resource, _ := kube.ResourceNamed(name)
		return !slices.Contains(asked, resource) && !slices.Contains(rule.Reserve.Dimensions, name)
	})
	if len(kept) == len(all) || len(kept) == 0 || rule.Reserve.Dimensions == nil && rule.Reserve.Size != nil {
		return
	}
	rule.Dimensions, rule.Candidates = kept, slices.Clone(rule.Candidates)
	for i, was := range rule.Candidates {
		if was.Dimensions == nil {
			was.Dimensions = all
		}
		t := &rule.Candidates[i]
		t.Dimensions, t.Capacity = kept, nil
		for _, name := range kept {
			t.Capacity = append(t.Capacity, was.Capacity[slices.Index(was.Dimensions, name)])
		}
	}
}

// distribution returns the sizes of the pods in an answer's dimensions, which start with the question's resources.
func (c Cluster) distribution(ctx context.Context, dimensions, resources []string) ([]stream.Histogram, error) {
	resources = slices.Concat(resources, dimensions[min(len(resources), len(dimensions)):])
	sizes, largest := make([][]quantity.Quantity, len(c.Loads)), slices.Repeat([]quantity.Quantity{quantity.New(1, 0)}, len(resources))
	for i := range c.Loads {
		sizes[i] = c.Loads[i].Request.AppendSize(nil, resources)
		for d, size := range sizes[i] {
			if size.Cmp(largest[d]) > 0 {
				largest[d] = size.Add(size) // a capacity is cut to 15 digits
			}
		}
	}
	s, err := stream.New(stream.Items, stream.Rule{Capacity: largest})
	for i := 0; err == nil && i < len(sizes); i++ {
		err = s.Apply(stream.Record{Sizes: sizes[i], Dims: len(resources), Count: c.Loads[i].Count})
	}
	if err != nil {
		return nil, err
	}
	e, err := stream.Solve(ctx, stream.Query{Distribution: true, Effort: time.Millisecond}, s)
	return e.Distribution, err
}
