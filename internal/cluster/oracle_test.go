package cluster

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"stowage/internal/input/bintypes"
	"stowage/internal/input/kube"
	"stowage/internal/placement"
	"stowage/internal/testkit/clusters"
	"stowage/stream"
)

var seeds = flag.Uint64("clusters", 1000, "the number of small clusters that are held to brute force")

func inventory(t testing.TB, objects [][]byte) *kube.Cluster {
	t.Helper()
	var all kube.Inventory
	for row, text := range objects {
		o, err := kube.Parse(text)
		if err != nil {
			t.Fatalf("%v in %s", err, text)
		}
		all.Add(o, row, true)
	}
	return all.Cluster()
}

// question asks about some objects, with a catalogue if it is not empty.
func question(t testing.TB, objects [][]byte, catalog string) Question {
	t.Helper()
	q := Question{Cluster: inventory(t, objects), Resources: []string{"cpu", "memory"}, Rule: stream.Rule{Epsilon: 0.001, TimeLimit: time.Minute}, Effort: 50 * time.Millisecond}
	if catalog == "" {
		return q
	}
	read, err := bintypes.Read("types.csv", strings.NewReader(catalog))
	if err != nil {
		t.Fatal(err)
	}
	types, err := read.Types(q.Resources, nil)
	if err != nil {
		t.Fatal(err)
	}
	q.Rule.Dimensions, q.Rule.Candidates, q.Rule.Fleet = q.Resources, types.Candidates, true
	return q
}

// fleetOf returns an answer's nodes as they are written, and the bin of each pod.
func fleetOf(t testing.TB, a *Answer) ([]clusters.Node, []int) {
	t.Helper()
	var text bytes.Buffer
	if err := WriteNodes(&text, a.Nodes); err != nil {
		t.Fatal(err)
	}
	fleet, err := clusters.ReadNodes(text.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	return fleet, slices.Concat(a.Bins...)
}

func says(a *Answer, text string) bool {
	return slices.ContainsFunc(a.Caveats, func(c stream.Caveat) bool { return strings.Contains(c.Code+" "+c.Detail, text) })
}

func thousandths(x float64) int64 { return int64(math.Round(1000 * x)) }

// judge holds one answer to the oracle. It returns "optimal", "loose", or why there is no plain answer.
func judge(t *testing.T, c *clusters.Cluster, withCatalog bool) string {
	t.Helper()
	catalog := ""
	if withCatalog {
		catalog = string(c.Catalog())
	}
	a, err := Estimate(t.Context(), question(t, c.Objects(), catalog))
	optimum := c.Optimum(withCatalog)
	today, allRun := c.Today()
	isValid := allRun && c.Faults(c.Nodes, today) == nil
	switch {
	case err != nil && isValid:
		t.Errorf("today's nodes are a fleet, but: %v", err)
	case errors.Is(err, stream.ErrNoFleet) && optimum != clusters.NoFleet:
		t.Errorf("a fleet costs %d, but: %v", optimum, err)
	case err != nil && !errors.Is(err, stream.ErrNoFleet) && !errors.Is(err, stream.ErrNoFleetFound) && stream.ReasonOf(err) != stream.ReasonOversize:
		t.Error(err)
	case err == nil && isValid && says(&a, "broken_rules"):
		t.Errorf("today's nodes are a fleet, but: %v", a.Caveats)
	case err == nil && thousandths(a.LowerBound) > optimum:
		t.Errorf("the bound %v is over the optimum %d", a.LowerBound, optimum)
	}
	if err != nil || says(&a, "unmodelled_rules") || says(&a, "stay where they are") || says(&a, "more of the same") {
		if optimum != clusters.NoFleet {
			return "yielded"
		}
		return "no fleet"
	}
	fleet, bins := fleetOf(t, &a)
	cost, before := 1000*int64(len(fleet)), 1000*int64(len(c.Nodes))
	if withCatalog {
		cost, before = c.Cost(fleet), c.Cost(c.Nodes)
	}
	if faults := c.Faults(fleet, bins); faults != nil || cost != thousandths(a.Estimate.Estimate) {
		t.Errorf("the fleet costs %d for an estimate of %v, and has the faults %q", cost, a.Estimate.Estimate, faults)
	}
	if saving := before - optimum; thousandths(a.Today.Cost) != before || thousandths(a.Saving.Lower) > saving || thousandths(a.Saving.Upper) < saving {
		t.Errorf("today costs %d and %d can be saved, not %+v and %+v", before, saving, a.Today, a.Saving)
	}
	if cost > optimum {
		return "loose"
	}
	return "optimal"
}

func TestTheIntervalHoldsTheOptimumAndTheFleetKeepsToEveryRule(t *testing.T) {
	verdicts := map[string]int{}
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := clusters.Small(seed)
			verdict := judge(t, c, seed%3 > 0 && len(c.Pods) < 6) // more would take brute force too long
			if verdicts[verdict]++; t.Failed() {
				t.Logf("%s%s", c.Catalog(), c.JSON())
			} else if verdict == "loose" || verdict == "yielded" {
				t.Log(verdict)
			}
		})
	}
	t.Log(verdicts)
	if solvable := verdicts["optimal"] + verdicts["loose"] + verdicts["yielded"]; 100*verdicts["optimal"] < 95*solvable || 2*solvable < int(*seeds) {
		t.Errorf("too few estimates are the optimum: %v", verdicts)
	}
}

func TestALargerClusterGetsAValidFleetThatCostsLessThanToday(t *testing.T) {
	c := clusters.Large(1, 80)
	if today, _ := c.Today(); c.Faults(c.Nodes, today) != nil {
		t.Fatalf("the generator broke a rule: %q", c.Faults(c.Nodes, today))
	}
	for _, catalog := range []string{"", string(c.Catalog())} {
		q := question(t, c.Objects(), catalog)
		q.Effort = time.Second
		a, err := Estimate(t.Context(), q)
		if err != nil {
			t.Fatal(err)
		}
		if faults := c.Faults(fleetOf(t, &a)); faults != nil || a.Caveats != nil || a.Saving.Lower <= 0 || a.WithoutRules.LowerBound > a.Estimate.Estimate {
			t.Errorf("got the faults %q, the caveats %v, the saving %v and %v without rules", faults, a.Caveats, a.Saving, a.WithoutRules)
		}
	}
}

// BenchmarkModel measures all the work that comes before a solve.
func BenchmarkModel(b *testing.B) {
	for _, workloads := range []int{3000, 26000} {
		c := clusters.Large(1, workloads)
		for i := 0; len(c.Types) < 1345; i++ {
			t := c.Types[i]
			t.Name, t.Price = t.Name+"x", t.Price+1
			c.Types = append(c.Types, t)
		}
		q := question(b, c.Objects(), string(c.Catalog()))
		b.Run(fmt.Sprintf("pods=%d/nodes=%d", len(c.Pods), len(c.Nodes)), func(b *testing.B) {
			for b.Loop() {
				s, err := newSearch(b.Context(), &q)
				if err != nil {
					b.Fatal(err)
				}
				m, err := s.model()
				if err != nil {
					b.Fatal(err)
				}
				today := m.today()
				m.checkToday(m.brokenRules(today))
				if _, err := m.problem(true); err != nil {
					b.Fatal(err)
				}
				m.answer(&placement.Result{Patterns: today}, today)
			}
		})
	}
}
