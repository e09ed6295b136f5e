// Command solve compares the time of a solve with that of first-fit decreasing on a
// million items, and a solve that starts from the last one with one that starts cold.
package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"runtime"
	"time"

	"stowage/bench/internal/measure"
	"stowage/bench/internal/peer"
	"stowage/stream"
)

// For warm solves, a stream gets its last items in steps, each one item in stride.
const (
	steps  = 10
	stride = 200
)

func main() {
	var (
		suite    = flag.String("suite", "", "a `directory` with cases.tsv, in place of generated workloads")
		families = flag.String("families", "^(trace|planted-scalar)", "a regular expression for the suite's families")
		items    = flag.Int64("items", 1_000_000, "items in a generated workload")
		runs     = flag.Int("runs", 5, "runs of which the median is taken")
	)
	flag.Parse()
	var problems []problem
	if *suite != "" {
		problems = measure.Must(load(*suite, measure.Must(regexp.Compile(*families))))
	} else {
		problems = generate(*items)
	}

	measure.Header("case", "items", "gap", "solve, ms", "÷ first-fit decreasing", "step from cold, ms", "step from warm, ms", "cold ÷ warm")
	var yardsticks []time.Duration
	var shares, speedups []float64
	for _, p := range problems {
		var e stream.Estimate
		var wholes, colds, warms []time.Duration
		var runShares, runSpeedups []float64
		for range *runs {
			yardstick := firstFitOfAMillion()
			s, cold, warm := grow(p)
			var whole time.Duration
			e, whole = solve(s, p.rule, nil)
			yardsticks, wholes, colds, warms = append(yardsticks, yardstick), append(wholes, whole), append(colds, cold), append(warms, warm)
			runShares, runSpeedups = append(runShares, float64(whole)/float64(yardstick)), append(runSpeedups, float64(cold)/float64(warm))
		}
		share, speedup := measure.Median(runShares), measure.Median(runSpeedups)
		shares, speedups = append(shares, share), append(speedups, speedup)
		measure.Row(p.name, fmt.Sprint(e.Items), fmt.Sprintf("%.2f%%", 100*e.Gap), milliseconds(wholes), fmt.Sprintf("%.3f", share),
			milliseconds(colds), milliseconds(warms), fmt.Sprintf("%.1f", speedup))
	}
	measure.Row("**median**", "", "", "", fmt.Sprintf("**%.3f**", measure.Median(shares)), "", "", fmt.Sprintf("**%.1f**", measure.Median(speedups)))
	fmt.Printf("\nFirst-fit decreasing took %s ms for a million uniform sizes.\n", milliseconds(yardsticks))
}

func firstFitOfAMillion() time.Duration {
	const capacity = 1_000_000
	random, sizes := rand.New(rand.NewPCG(1, 1)), make([]int64, 1_000_000)
	for i := range sizes {
		sizes[i] = 1 + random.Int64N(capacity)
	}
	return cpuOf(func() { peer.FirstFitDecreasing(sizes, capacity) })
}

// grow returns the whole stream. After each of its last steps it is solved both cold and
// warm. The times are means, so a warm solve that has to start afresh counts in full.
func grow(p problem) (s *stream.Stream, meanCold, meanWarm time.Duration) {
	s = measure.Must(stream.New(p.kind, p.rule))
	for i := range p.len() {
		if i%stride >= steps {
			measure.Check(s.Add(p.item(i)...))
		}
	}
	last := new(stream.Warm)
	solve(s, p.rule, last)
	var coldSum, warmSum time.Duration
	for step := range steps {
		for i := step; i < p.len(); i += stride {
			measure.Check(s.Add(p.item(i)...))
		}
		_, cold := solve(s, p.rule, nil)
		_, warm := solve(s, p.rule, last)
		coldSum, warmSum = coldSum+cold, warmSum+warm
	}
	return s, coldSum / steps, warmSum / steps
}

// solve times the way from a restored summary to both bounds, as the worker goes it.
func solve(s *stream.Stream, rule stream.Rule, warm *stream.Warm) (e stream.Estimate, cpu time.Duration) {
	restored := measure.Must(stream.Decode(measure.Must(s.AppendBinary(nil)), rule))
	cpu = cpuOf(func() { e = measure.Must(stream.Solve(context.Background(), stream.Query{Warm: warm}, restored)) })
	return e, cpu
}

func cpuOf(work func()) time.Duration {
	runtime.GC()
	start := measure.CPU()
	work()
	return measure.CPU() - start
}

func milliseconds(times []time.Duration) string {
	return fmt.Sprintf("%.2f", measure.Median(times).Seconds()*1000)
}
