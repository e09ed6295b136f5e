package stream_test

import (
	"slices"
	"strings"
	"testing"

	"stowage/stream"
)

// Items also come and go, so that the summaries hold corners that no item reaches.
func TestTheCheapestCandidateIsTrulyCheapestUnlessTooCloseToTell(t *testing.T) {
	told, untold, unsure := 0, 0, 0
	runTrials(t, autoProblems[:2], 300, func(tr *trial) {
		capacities := map[string][]int64{}
		for _, name := range []string{"a", "b", "c"} {
			capacities[name] = tr.otherCapacity()
			tr.rule.Candidates = append(tr.rule.Candidates, stream.Candidate{Name: name, Capacity: hundredths(capacities[name]...), Price: float64(4 + tr.r.IntN(4))})
		}
		tr.rule.Removals = tr.r.IntN(2) == 0
		tr.start(1 + tr.r.IntN(2))
		tr.fill()
		if tr.rule.Removals {
			tr.pass(tr.capacity, tr.item(), tr.item())
		}
		e, costs := tr.verify(), map[string]float64{}
		for _, c := range e.Candidates {
			tr.capacity = capacities[c.Name]
			if !tr.fits(tr.capacity) {
				if c.Error == "" {
					tr.Fatalf("%s cannot hold an item: %s", c.Name, asJSON(tr, e))
				}
				continue
			}
			costs[c.Name] = tr.optimum() * c.Price
			if costs[c.Name] < c.LowerCost || c.Error == "" && costs[c.Name] > c.Cost {
				tr.Fatalf("%s costs %v: %s", c.Name, costs[c.Name], asJSON(tr, e))
			}
			if c.Error != "" {
				unsure++
			}
		}
		for name, cost := range costs {
			if (e.Cheapest == "" || cost < costs[e.Cheapest]) && !slices.Contains(e.TooCloseToTell, name) {
				tr.Fatalf("%s is cheaper, at %v: %s", name, cost, asJSON(tr, e))
			}
		}
		if e.TooCloseToTell == nil {
			told++
		} else {
			untold++
		}
	})
	if told == 0 || untold == 0 || unsure == 0 {
		t.Errorf("%d trials told the cheapest and %d did not, and %d types were not known to fit; all should occur", told, untold, unsure)
	}
}

// pass sends the arrival and the removal of each item, all in any order.
func (tr *trial) pass(items ...[]int64) {
	var records []stream.Record
	for _, item := range items {
		records = append(records, stream.Record{Sizes: hundredths(item...)}, stream.Record{Op: stream.OpRemove, Sizes: hundredths(item...)})
	}
	tr.r.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	for _, record := range records {
		if err := tr.send(record); err != nil {
			tr.Fatal(err)
		}
	}
}

func TestATypeThatMayNotFitKeepsItsLowerBound(t *testing.T) {
	// Far past the budget, the cells that the giant has left reach beyond the small type.
	rule := stream.Rule{Capacity: size("40", "40"), Budget: 1, Removals: true, Candidates: []stream.Candidate{
		{Name: "small", Capacity: size("9.99", "9.99"), Price: 1}, {Name: "large", Capacity: size("40", "40"), Price: 100},
	}}
	r, s := seeded(1), newStream(t, stream.Items, rule, add(1, "1", "1"), add(1, "39", "39"))
	for range 3000 {
		apply(t, s, stream.Record{Sizes: hundredths(500+r.Int64N(500), 500+r.Int64N(500))})
	}
	apply(t, s, remove(1, "39", "39"))
	e := solve(t, stream.Query{}, s)
	small := e.Candidates[0]
	if !strings.Contains(small.Error, "may not fit") || !slices.Contains(e.TooCloseToTell, "small") ||
		small.LowerCost < 2000 || small.LowerCost > 3001 || strings.Contains(asJSON(t, small), `"lower_cost":null`) {
		t.Errorf("got %s", asJSON(t, e))
	}
}
