package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"stowage/bench/internal/measure"
	"stowage/bench/internal/peer"
	"stowage/quantity"
	"stowage/stream"
	"stowage/summaries"
)

// An outcome is one method's answer on one trial.
type outcome struct {
	method       string
	epsilon      float64 // 0 for a peer
	upper, lower float64 // a peer is given the best lower bound of the methods
	bytes        int
	solve        time.Duration // of CPU
}

func (o outcome) gap() float64 { return o.upper/o.lower - 1 }

const defaultEpsilon = 0.01

var epsilons = []float64{0.2, 0.1, 0.05, 0.03, 0.02, defaultEpsilon}

func (t trial) methods() []string {
	switch {
	case !t.plotted:
		return []string{summaries.Auto}
	case t.jobs():
		return summaries.Methods(summaries.Spec{Jobs: true, Dims: t.dims()})
	case t.dims() == 1:
		return []string{summaries.Auto, "gk", "gk-simple", "qdigest", "kll"}
	default:
		return summaries.Methods(summaries.Spec{Dims: t.dims()})
	}
}

// run returns the outcomes of the methods, each by descending epsilon, and then of the peers.
func (t trial) run(ctx context.Context, timeLimit time.Duration) ([]outcome, error) {
	var outcomes []outcome
	var lower float64
	for _, method := range t.methods() {
		for _, epsilon := range epsilons {
			if !t.plotted && epsilon != defaultEpsilon {
				continue
			}
			o, err := t.estimate(ctx, method, epsilon, timeLimit)
			if refusal := new(*stream.SettingError); errors.As(err, refusal) && epsilon != epsilons[0] {
				break // it would outgrow the memory limit
			}
			if err != nil {
				return nil, fmt.Errorf("%s, %s at %v: %w", t.title, method, epsilon, err)
			}
			outcomes, lower = append(outcomes, o), max(lower, o.lower)
		}
	}
	for _, o := range t.peers() {
		o.lower = lower
		outcomes = append(outcomes, o)
	}
	if i := slices.IndexFunc(outcomes, func(o outcome) bool { return o.upper < lower*(1-1e-9) }); i >= 0 {
		return nil, fmt.Errorf("%s: %+v is below the lower bound %v", t.title, outcomes[i], lower)
	}
	return outcomes, nil
}

func quantities(into []quantity.Quantity, sizes []int64) []quantity.Quantity {
	for _, size := range sizes {
		into = append(into, quantity.New(uint64(size), 0))
	}
	return into
}

func (t trial) estimate(ctx context.Context, method string, epsilon float64, timeLimit time.Duration) (outcome, error) {
	kind, rule := stream.Items, stream.Rule{Capacity: quantities(nil, t.capacity), Epsilon: epsilon, TimeLimit: timeLimit, PackMethod: method}
	if t.jobs() {
		kind, rule.Machines, rule.PackMethod, rule.ScheduleMethod = stream.Jobs, t.machines, "", method
		rule.Capacity = quantities(nil, slices.Repeat([]int64{1}, t.dims()))
	}
	s, err := stream.New(kind, rule)
	if err != nil {
		return outcome{}, err
	}
	var size []quantity.Quantity
	for _, item := range t.items {
		size = quantities(size[:0], item)
		if err := s.Add(size...); err != nil {
			return outcome{}, err
		}
	}
	start := measure.CPU()
	// Only the work is bounded, so that a busy machine gives the same gaps.
	e, err := stream.Solve(ctx, stream.Query{Effort: timeLimit, TimeLimit: time.Hour}, s)
	return outcome{method, epsilon, e.Estimate, e.LowerBound, e.SummaryBytes, measure.CPU() - start}, err
}

// peers runs the textbook algorithms. Their bytes are 8 for each number that they must hold.
func (t trial) peers() (outcomes []outcome) {
	run := func(name string, numbers int, answer func() int64) {
		start := measure.CPU()
		upper := answer()
		outcomes = append(outcomes, outcome{method: name, upper: float64(upper), bytes: 8 * numbers, solve: measure.CPU() - start})
	}
	all := len(t.items) * t.dims()
	if t.jobs() {
		run("longest-first", all, func() int64 { return peer.LongestFirst(t.items, int(t.machines)) })
		return outcomes
	}
	run("Next Fit", t.dims()+1, func() int64 { return peer.NextFit(t.items, t.capacity) })
	if t.dims() > 1 {
		run("first-fit decreasing", all, func() int64 { return peer.VectorFirstFitDecreasing(t.items, t.capacity) })
		return outcomes
	}
	const classes = 12
	sizes := slices.Concat(t.items...)
	run("Harmonic", classes+1, func() int64 { return peer.Harmonic(sizes, t.capacity[0], classes) })
	run("first-fit decreasing", all, func() int64 { return peer.FirstFitDecreasing(sizes, t.capacity[0]) })
	return outcomes
}
