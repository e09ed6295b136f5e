// Command fleet sets the cost of a fleet beside that of the best single type and of a greedy mix,
// and shows the time at ten times the types. The pods are generated.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"stowage/bench/internal/measure"
	"stowage/bench/internal/peer"
	"stowage/stream"
)

func main() {
	var (
		path  = flag.String("catalog", "", "a `file` of at most 2,000 types with cpu in cores and memory in bytes, in place of generated ones")
		count = flag.Int("types", 140, "generated types")
		most  = flag.Int("items", 100_000, "pods in the largest cluster; the others have a tenth of the next")
		runs  = flag.Int("runs", 3, "runs of which the median is taken")
	)
	flag.Parse()
	random := rand.New(rand.NewPCG(1, 1))
	types := generateTypes(*count, random)
	if *path != "" {
		var err error
		types, err = loadTypes(*path)
		check(err)
	}
	tenfold := multiply(types, 10, random)

	measure.Header("pods", "types", "cost", "gap", "best single type", "greedy mix", "ms", "greedy, ms", "ms at 10 × the types", "gap there")
	for n := 100; n <= *most; n *= 10 {
		compare(fmt.Sprint(n), generatePods(n, random), types, tenfold, *runs)
	}
	for n := 1000; n <= *most; n *= 100 {
		compare(fmt.Sprint(n, ", distinct"), distinctPods(n, random), types, tenfold, *runs)
	}
}

func compare(title string, pods [][]int64, types, tenfold []peer.Type, runs int) {
	var ours, wide stream.Estimate
	var greedy float64
	var times [3][]time.Duration
	for range runs {
		for i, work := range []func(){
			func() { ours = solve(pods, types) },
			func() { greedy = peer.GreedyMix(pods, types) },
			func() { wide = solve(pods, tenfold) },
		} {
			start := measure.CPU()
			work()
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

// solve goes the whole way from the pods to both bounds, as the peer does.
func solve(pods [][]int64, types []peer.Type) stream.Estimate {
	s, err := stream.New(stream.Items, ruleOf(types))
	check(err)
	for _, pod := range pods {
		check(s.Add(sizeOf(pod)...))
	}
	e, err := stream.Solve(context.Background(), stream.Query{}, s)
	check(err)
	return e
}

func over(cost, ours float64) string { return fmt.Sprintf("%+.1f%%", 100*(cost/ours-1)) }

func gap(e stream.Estimate) string {
	if e.CutShort {
		return fmt.Sprintf("%.2f%%, cut short", 100*e.Gap)
	}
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
