// Command fleet measures fleets of generated pods: their cost beside the best single type and a
// greedy mix, their gap by the number of shapes and under limits and rules, warm starts, and the time of extreme catalogues.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"strings"
	"time"

	"stowage/bench/internal/measure"
	"stowage/bench/internal/peer"
	"stowage/internal/base/work"
	"stowage/stream"
)

func main() {
	var (
		path   = flag.String("catalog", "", "a `file` of at most 2,000 types with cpu in cores and memory in bytes, in place of generated ones")
		count  = flag.Int("types", 140, "generated types")
		most   = flag.Int("items", 100_000, "pods in the largest cluster; the others have a tenth of the next")
		tables = flag.String("tables", "peers,shapes,limits,rules,warm,extremes", "the tables to print")
		seeds  = flag.Int("seeds", 5, "draws of the pods for each row of the tables shapes, rules and warm")
		runs   = flag.Int("runs", 3, "runs of which the median is taken")
	)
	flag.Parse()
	random := rand.New(rand.NewPCG(1, 1))
	types := generateTypes(*count, random)
	if *path != "" {
		var err error
		types, err = loadTypes(*path)
		check(err)
	}
	for table := range strings.SplitSeq(*tables, ",") {
		switch table {
		case "peers":
			peers(types, *most, *runs, random)
		case "shapes":
			shapes(types, *seeds)
		case "limits":
			limits(types)
		case "rules":
			sparse(types, *seeds)
		case "warm":
			warmStarts(types, *seeds)
		case "extremes":
			extremes()
		default:
			log.Fatalf("there is no table %q", table)
		}
	}
}

func peers(types []peer.Type, most, runs int, random *rand.Rand) {
	tenfold := multiply(types, 10, random)
	measure.Header("pods", "types", "cost", "gap", "best single type", "greedy mix", "ms", "greedy, ms", "ms at 10 × the types", "gap there")
	for n := 100; n <= most; n *= 10 {
		compare(fmt.Sprint(n), generatePods(n, random), types, tenfold, runs)
	}
	for n := 1000; n <= most; n *= 100 {
		compare(fmt.Sprint(n, ", distinct"), distinctPods(n, random), types, tenfold, runs)
	}
}

func compare(title string, pods [][]int64, types, tenfold []peer.Type, runs int) {
	var ours, wide stream.Estimate
	var greedy float64
	var times [3][]time.Duration
	for range runs {
		for i, step := range []func(){
			func() { ours = solve(pods, ruleOf(types), nil).Estimate },
			func() { greedy = peer.GreedyMix(pods, types) },
			func() { wide = solve(pods, ruleOf(tenfold), nil).Estimate },
		} {
			start := measure.CPU()
			step()
			times[i] = append(times[i], measure.CPU()-start)
		}
	}
	single := "none"
	if ours.SingleType != nil {
		single = over(ours.SingleType.Cost, ours.Estimate)
	}
	measure.Row(title, fmt.Sprint(len(types)), fmt.Sprintf("%.2f", ours.Estimate), gap(ours), single, over(greedy, ours.Estimate),
		milliseconds(times[0]), milliseconds(times[1]), milliseconds(times[2]), gap(wide))
}

// A run is an estimate, with the counted work and the processor time of its solve.
type run struct {
	stream.Estimate
	work, cpu time.Duration
}

// solve goes the whole way from the pods to both bounds, as the peer does. It does the work of the
// default time limit however long that takes, so that a busy machine gives the same bounds.
func solve(pods [][]int64, rule stream.Rule, warm *stream.Warm) run {
	s, err := stream.New(stream.Items, rule)
	check(err)
	for _, pod := range pods {
		check(s.Add(sizeOf(pod)...))
	}
	ctx, tally := work.WithTally(context.Background())
	start := measure.CPU()
	e, err := stream.Solve(ctx, stream.Query{Effort: timeLimit, TimeLimit: time.Hour, Warm: warm}, s)
	check(err)
	return run{e, time.Duration(tally.Units()), measure.CPU() - start}
}

var timeLimit = stream.Rule{}.WithDefaults().TimeLimit

func over(cost, ours float64) string { return fmt.Sprintf("%+.1f%%", 100*(cost/ours-1)) }

func gap(e stream.Estimate) string {
	return fmt.Sprintf("%.2f%%", 100*e.Gap)
}

func milliseconds(times []time.Duration) string {
	return fmt.Sprintf("%.1f", measure.Median(times).Seconds()*1000)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
