package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"stowage/bench/internal/measure"
	"stowage/bench/internal/peer"
	"stowage/stream"
)

// fileEpsilon is what the command estimate aims for, and a worker's default is 0.01.
const fileEpsilon = 0.001

type cluster struct {
	title string
	n     int
	draw  func(n int, r *rand.Rand) [][]int64
}

var clusters = []cluster{
	{"100 shapes", 100, shapedPods}, {"390 shapes", 390, shapedPods}, {"410 shapes", 410, shapedPods}, {"3,000 shapes", 3000, shapedPods},
	{"2,000 distinct", 2000, distinctPods}, {"100,000 distinct", 100_000, distinctPods},
}

func (c cluster) pods(seed int) ([][]int64, *rand.Rand) {
	r := rand.New(rand.NewPCG(uint64(seed), uint64(c.n)))
	return c.draw(c.n, r), r
}

// shapes prints the gap of each draw, as a file gets it.
func shapes(types []peer.Type, seeds int) {
	rule := ruleOf(types)
	rule.Epsilon = fileEpsilon
	measure.Header("pods", "gaps", "widest", "ms")
	for _, c := range clusters {
		var gaps []string
		var widest stream.Estimate
		var times []time.Duration
		for seed := range seeds {
			pods, _ := c.pods(seed)
			r := solve(pods, rule, nil)
			if gaps, times = append(gaps, gap(r.Estimate)), append(times, r.cpu); r.Gap > widest.Gap {
				widest = r.Estimate
			}
		}
		measure.Row(c.title, strings.Join(gaps, " "), gap(widest), milliseconds(times))
	}
}

// limits prints the gap when few bins of each type can be had, so that a fleet needs many types.
func limits(types []peer.Type) {
	pods, random := cluster{n: 3000, draw: shapedPods}.pods(0)
	measure.Header("types", "limit of each", "types bought", "gap", "ms")
	for _, c := range []struct {
		times int
		limit int64
	}{{1, 50}, {10, 5}, {10, 1}} {
		rule := ruleOf(multiply(types, c.times, random))
		rule.Epsilon = fileEpsilon
		for i := range rule.Candidates {
			rule.Candidates[i].Limit = &c.limit
		}
		r := solve(pods, rule, nil)
		measure.Row(fmt.Sprint(len(rule.Candidates)), fmt.Sprint(c.limit), fmt.Sprint(len(r.Fleet)), gap(r.Estimate), milliseconds([]time.Duration{r.cpu}))
	}
}

// sparse prints the gap when rules of placement are more dimensions. In half of them a shape has 1 if
// it may go only to some types, and in the others if a bin may hold only a few of its group.
func sparse(types []peer.Type, seeds int) {
	measure.Header("rules", "gaps", "ms")
	for _, rules := range []int{10, 40} {
		var gaps []string
		var times []time.Duration
		for seed := range seeds {
			pods, random := cluster{n: 300, draw: shapedPods}.pods(seed)
			pods, types := withRules(pods, types, rules, random)
			r := solve(pods, ruleOf(types), nil)
			gaps, times = append(gaps, gap(r.Estimate)), append(times, r.cpu)
		}
		measure.Row(fmt.Sprint(rules), strings.Join(gaps, " "), milliseconds(times))
	}
}

// warmStarts replaces 1% of the pods at each step, by replicas and by 1% more shapes, and solves as a worker
// does, both from the last step and from nothing. The figures are means, so a bad step counts in full.
func warmStarts(types []peer.Type, seeds int) {
	const steps = 4
	rule := ruleOf(types)
	measure.Header("pods", "cold gap", "warm gap", "cold work, ms", "warm work, ms", "cold ÷ warm")
	for _, c := range clusters[:len(clusters)-1] { // the last is past a worker's budget
		var gaps [2]float64
		var works [2]time.Duration
		for seed := range seeds {
			pods, r := c.pods(seed)
			last := new(stream.Warm)
			solve(pods, rule, last)
			for range steps {
				before := slices.Clone(pods)
				for i := range len(pods) / 100 {
					if i%2 == 0 && i < c.n/50 || len(pods) == c.n {
						pods[r.IntN(len(pods))] = c.draw(1, r)[0]
					} else {
						pods[r.IntN(len(pods))] = before[r.IntN(len(pods))]
					}
				}
				for i, warm := range []*stream.Warm{nil, last} {
					run := solve(pods, rule, warm)
					gaps[i], works[i] = gaps[i]+run.Gap/float64(seeds*steps), works[i]+run.work/time.Duration(seeds*steps)
				}
			}
		}
		measure.Row(c.title, gap(stream.Estimate{Gap: gaps[0]}), gap(stream.Estimate{Gap: gaps[1]}),
			milliseconds(works[:1]), milliseconds(works[1:]), fmt.Sprintf("%.1f", float64(works[0])/float64(works[1])))
	}
}

// extremes shows how much of the time limit the largest catalogues take.
func extremes() {
	measure.Header("types", "dimensions", "pods", "gap", "ms", "÷ time limit")
	for _, c := range []struct{ types, dims, pods int }{{20_000, 2, 3000}, {20_000, 2, 100_000}, {1000, 256, 500}, {200, 256, 5000}} {
		random := rand.New(rand.NewPCG(1, 1))
		r := solve(widePods(c.pods, c.dims, random), ruleOf(incomparableTypes(c.types, c.dims, random)), nil)
		measure.Row(fmt.Sprint(c.types), fmt.Sprint(c.dims), fmt.Sprint(c.pods), gap(r.Estimate), milliseconds([]time.Duration{r.cpu}), fmt.Sprintf("%.2f", r.cpu.Seconds()/timeLimit.Seconds()))
	}
}
