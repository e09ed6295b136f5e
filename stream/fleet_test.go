package stream_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"stowage/internal/testkit/oracle"
	"stowage/stream"
)

// offerTypes makes the trial's rule a fleet, with limits, prices of 0 and capacities of 0. The
// first type holds any one item. Prices are in hundredths.
func (tr *trial) offerTypes() (types []oracle.Type) {
	for i := range 1 + tr.r.IntN(4) {
		t := oracle.Type{Capacity: tr.otherCapacity(), Price: pick(tr.r, 0, 100, 1+tr.r.Int64N(400), 1+tr.r.Int64N(400)),
			MaxItems: pick(tr.r, 0, 0, 1, 3), Limit: pick(tr.r, -1, -1, 0, 1, 2, 4)}
		if i == 0 {
			t.Capacity, t.Limit = tr.capacity, pick(tr.r, -1, -1, 1, 3, 6)
		} else if tr.r.IntN(3) == 0 {
			t.Capacity[tr.r.IntN(len(t.Capacity))] /= pick[int64](tr.r, 3, 1e6)
		}
		c := stream.Candidate{Name: fmt.Sprint(i), Capacity: hundredths(t.Capacity...), Price: float64(t.Price) / 100, MaxItems: int64(t.MaxItems)}
		if t.Limit >= 0 {
			c.Limit = new(int64(t.Limit))
		}
		types, tr.rule.Candidates = append(types, t), append(tr.rule.Candidates, c)
	}
	tr.rule.Fleet, tr.rule.Budget = true, pick(tr.r, tr.rule.Budget, 0)
	return types
}

// holdsFleet checks an estimate, or the error in its place, against brute force.
func (tr *trial) holdsFleet(types []oracle.Type, e stream.Estimate, err error) (solved bool) {
	tr.Helper()
	want := oracle.Cheapest(tr.items, types)
	switch {
	case errors.Is(err, stream.ErrNoFleet) && want < 0, errors.Is(err, stream.ErrNoFleetFound):
		return false
	case errors.Is(err, stream.ErrOversize) && strings.Contains(err.Error(), "may not fit") && tr.rule.Budget > 0:
		return false
	case err != nil || want < 0:
		tr.Fatalf("the least cost is %d, but got %v and %s", want, err, asJSON(tr, e))
	}
	if cost := float64(want) / 100; e.Problem != stream.Fleet || cost < e.LowerBound || cost > e.Estimate {
		tr.Fatalf("the least cost %v is outside %s", cost, asJSON(tr, e))
	}
	sum := 0.0
	for _, t := range e.Fleet {
		sum += t.Cost
		if types[t.Name[0]-'0'].Limit >= 0 && t.Count > int64(types[t.Name[0]-'0'].Limit) {
			tr.Fatalf("%s is past its limit in %s", t.Name, asJSON(tr, e))
		}
	}
	if math.Abs(sum-e.Estimate) > 1e-9 {
		tr.Fatalf("the costs sum to %v in %s", sum, asJSON(tr, e))
	}
	if single := e.SingleType; single != nil {
		least := int64(math.MaxInt64)
		for _, t := range types {
			if cost := oracle.Cheapest(tr.items, []oracle.Type{t}); cost >= 0 {
				least = min(least, cost)
			}
		}
		cost, saving := float64(least)/100, float64(least-want)/100
		if cost < single.LowerCost || cost > single.Cost || saving < single.Saving.Lower || saving > single.Saving.Upper {
			tr.Fatalf("the best single type costs %v, but %s", cost, asJSON(tr, e))
		}
	}
	return true
}

func TestEveryFleetIntervalHoldsTheBruteForceCheapestCost(t *testing.T) {
	solved, refuted := 0, 0
	runTrials(t, autoProblems[:2], 500, func(tr *trial) {
		types := tr.offerTypes()
		tr.rule.Removals = tr.r.IntN(4) == 0
		tr.start(1 + tr.r.IntN(2))
		tr.fill()
		if tr.rule.Removals {
			tr.pass(tr.item(), tr.item())
		}
		e, err := stream.Solve(tr.Context(), stream.Query{Plan: true}, tr.parts...)
		if tr.holdsFleet(types, e, err) {
			solved++
		} else if errors.Is(err, stream.ErrNoFleet) {
			refuted++
		}
	})
	if solved < 600 || refuted < 20 {
		t.Errorf("%d trials had a fleet and %d were refuted; most should be one or the other", solved, refuted)
	}
}

func TestSmallExactFleetsAreSolvedToTheCheapest(t *testing.T) {
	missed := 0
	runTrials(t, autoProblems[:2], 100, func(tr *trial) {
		types := tr.offerTypes()
		tr.rule.Budget, tr.rule.Epsilon, tr.rule.TimeLimit = 0, 0.01, time.Minute
		tr.start(1)
		tr.fill()
		e, err := tr.parts[0].Estimate(tr.Context())
		want := oracle.Cheapest(tr.items, types)
		tr.holdsFleet(types, e, err)
		if want >= 0 && (err != nil || e.Estimate > 1.01*float64(want)/100) {
			missed++
		}
		limited := slices.ContainsFunc(types, func(t oracle.Type) bool { return t.Limit >= 0 })
		if !limited && e.Estimate > 1.01*e.LowerBound {
			tr.Errorf("with no limits, a small fleet is left open: %s", asJSON(tr, e))
		}
	})
	if missed > 2 {
		t.Errorf("%d of 200 fleets were not found, or are over 1%% dearer than the cheapest", missed)
	}
}

func TestPlacePutsEveryItemInABinOfItsType(t *testing.T) {
	scratch, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	runTrials(t, autoProblems[:2], 100, func(tr *trial) {
		types := tr.offerTypes()
		types[0].Limit, tr.rule.Candidates[0].Limit = -1, nil
		s := newStream(tr, tr.kind, tr.rule)
		if err := s.Track(scratch); err != nil {
			tr.Fatal(err)
		}
		for range pick(tr.r, 5, 60, 600) {
			tr.items = append(tr.items, tr.item())
			apply(tr, s, stream.Record{Sizes: hundredths(tr.items[len(tr.items)-1]...)})
		}
		bins, placed := map[stream.Placement][][]int64{}, 0
		e, err := s.Place(tr.Context(), stream.Query{Seed: tr.r.Uint64N(3)}, func(p stream.Placement) error {
			bins[p], placed = append(bins[p], tr.items[placed]), placed+1
			return nil
		})
		if err != nil || placed != len(tr.items) {
			tr.Fatalf("placed %d items of %d: %v", placed, len(tr.items), err)
		}
		var cost int64
		for p, items := range bins {
			t := &types[p.Type[0]-'0']
			free := slices.Clone(t.Capacity)
			for _, item := range items {
				for d, size := range item {
					free[d] -= size
				}
			}
			if slices.Min(free) < 0 || t.MaxItems > 0 && len(items) > t.MaxItems || t.Limit == 0 {
				tr.Fatalf("%+v holds %v, and its type is %+v", p, items, t)
			}
			cost, t.Limit = cost+t.Price, t.Limit-1
		}
		if float64(cost)/100 > e.Estimate {
			tr.Fatalf("the bins cost %d hundredths, and the estimate is %v", cost, e.Estimate)
		}
	})
}

var gpuFleet = stream.Rule{Fleet: true, Dimensions: []string{"gpu", "cpu"}, Candidates: []stream.Candidate{
	{Name: "small", Capacity: size("0", "4"), Price: 0.1, Labels: map[string]string{"arch": "arm64"}},
	{Name: "large", Capacity: size("0", "16"), Price: 0.5, Labels: map[string]string{"arch": "amd64"}},
	{Name: "gpu", Capacity: size("1", "8"), Price: 3, Labels: map[string]string{"arch": "amd64"}},
}}

func TestOneCostlyItemDoesNotDecideTheTypeOfAllOthers(t *testing.T) {
	s := newStream(t, stream.Items, gpuFleet, add(1, "1", "4"), add(21, "0", "4"))
	e := wantExactly(t, 22, 5, restore(t, s, gpuFleet))
	wantJSON(t, e.Fleet, `[{"name":"gpu","count":1,"cost":3,"price":3,"capacity":[1,8],"utilization":[1,1]},`+
		`{"name":"small","count":20,"cost":2,"price":0.1,"capacity":[0,4],"utilization":[0,1]}]`)
	wantJSON(t, e.SingleType, `{"name":"gpu","count":11,"cost":33,"lower_cost":33,"saving":{"lower":28,"upper":28}}`)
	if e := solve(t, stream.Query{Types: stream.Selector{"arch": {"amd*"}}}, s); e.Estimate != 5.5 {
		t.Errorf("without the small type: %s", asJSON(t, e))
	}
	wantRejected(t, s, add(1, "1", "9"), stream.ReasonOversize)
	wantRejected(t, s, add(1, "2", "1"), stream.ReasonOversize)
}

func TestAHugeTypeCostsTheSizesNoDigits(t *testing.T) {
	for huge, item := range map[string]string{"1e15": "0.6", "999999999": "0.50000001", "1e40": "0.6"} {
		rule := stream.Rule{Fleet: true, Removals: true, Candidates: []stream.Candidate{
			{Name: "small", Capacity: size("1"), Price: 1}, {Name: "huge", Capacity: size(huge), Price: 1000},
		}}
		s := restore(t, newStream(t, stream.Items, rule, add(3, item)), rule)
		if e := solve(t, stream.Query{}, s); e.Estimate != 3 || e.LowerBound > 3 {
			t.Errorf("beside a type of %s, three items of %s cost %s", huge, item, asJSON(t, e))
		}
		rule.Fleet = false
		e := solve(t, stream.Query{}, restore(t, newStream(t, stream.Items, rule, add(3, item)), rule))
		if small := e.Candidates[0]; small.Estimate != 3 {
			t.Errorf("beside a candidate of %s, three items of %s need %s", huge, item, asJSON(t, small))
		}
	}
}

func TestWhyThereIsNoFleetIsSaid(t *testing.T) {
	limited := gpuFleet
	limited.Candidates = slices.Clone(limited.Candidates)
	limited.Candidates[2].Limit = new(int64(2))
	s := newStream(t, stream.Items, limited, add(3, "1", "4"))
	for want, q := range map[string]stream.Query{
		"no fleet exists: the items sum to gpu 3, and the types' limits give 2": {},
		"an item does not fit: no type holds the size gpu=1,cpu=4":              {Types: stream.Selector{"name": {"small", "large"}}},
		`types: no type has the label "zone"`:                                   {Types: stream.Selector{"zone": {"a"}}},
		`types: no type is left once arch must match ["riscv"]`:                 {Types: stream.Selector{"arch": {"riscv"}}},
	} {
		if _, err := stream.Solve(t.Context(), q, s); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTheReserveAndTheHeadroomComeOffEveryBinOnce(t *testing.T) {
	rule := stream.Rule{
		Dimensions: []string{"memory", "cpu"}, Capacity: size("100", "10"), MaxItems: 10, Headroom: 0.1,
		Reserve:    stream.Reserve{Dimensions: []string{"cpu"}, Size: size("1"), Items: 2},
		Candidates: []stream.Candidate{{Name: "double", Capacity: size("200", "20"), Price: 1}, {Name: "tiny", Capacity: size("100", "1"), Price: 1}},
	}
	s := restore(t, newStream(t, stream.Items, rule, add(17, "1", "1")), rule)
	e := wantExactly(t, 17, 3, s)
	wantJSON(t, [][]string{{asJSON(t, e.Capacity), asJSON(t, e.Candidates[0].Capacity), fmt.Sprint(e.MaxItems), e.Cheapest}}, `[["[90,8]","[180,17]","8","double"]]`)
	wantJSON(t, solve(t, stream.Query{Dimensions: []string{"memory"}, Capacity: size("10")}, s).Capacity, `[9,8]`)
	wantRejected(t, s, add(1, "91", "1"), stream.ReasonOversize)
	wantJSON(t, solve(t, stream.Query{}, newStream(t, stream.Jobs, rule, add(1, "1", "1"))).Capacity, `[100,10]`)
}

func TestACandidateMayLackADimension(t *testing.T) {
	rule := gpuFleet
	rule.Fleet = false
	if e := solve(t, stream.Query{}, newStream(t, stream.Items, rule, add(8, "0", "4"))); e.Cheapest != "small" || e.Candidates[0].Estimate != 8 {
		t.Errorf("got %s", asJSON(t, e))
	}
	if e := solve(t, stream.Query{}, newStream(t, stream.Items, rule, add(8, "0.5", "4"))); e.Cheapest != "gpu" || e.TooCloseToTell != nil {
		t.Errorf("got %s", asJSON(t, e))
	}
}

func TestARollUpOfFleetsAddsCosts(t *testing.T) {
	streams := [][]*stream.Stream{{newStream(t, stream.Items, gpuFleet, add(1, "0.5", "1"))}, {newStream(t, stream.Items, gpuFleet, add(1, "0.5", "1"), add(2, "0", "4"))}}
	pool, err := stream.RollUp(t.Context(), stream.Query{}, streams...)
	if err != nil || pool.Pooled.Estimate != 3.1 || pool.Separate.Upper != 6.1 || pool.Saving.Lower > 3 || pool.Saving.Upper < 3 {
		t.Errorf("got %s, %v", asJSON(t, pool), err)
	}
}
