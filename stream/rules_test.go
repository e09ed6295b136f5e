package stream_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"stowage/stream"
)

// zones has a cheap type in two zones, and a tainted one with a GPU.
var zones = stream.Rule{Placement: true, Fleet: true, Dimensions: []string{"cpu"}, Candidates: []stream.Candidate{
	{Name: "a", Capacity: size("8"), Price: 1, Labels: map[string]string{"zone": "a", "arch": "arm64"}},
	{Name: "b", Capacity: size("8"), Price: 2, Labels: map[string]string{"zone": "b", "arch": "amd64"}},
	{Name: "g", Capacity: size("32"), Price: 3, Labels: map[string]string{"arch": "amd64", "taints": "gpu"}},
}}

var plainRuled = stream.Rule{Placement: true, Capacity: size("8")}

type requires = map[string][]string

func under(rules stream.ItemRules, record stream.Record) stream.Record {
	record.Placement = &rules
	return record
}

func wantError(t *testing.T, err, cause error, words ...string) {
	t.Helper()
	if err == nil || cause != nil && !errors.Is(err, cause) || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(err.Error(), w) }) {
		t.Errorf("got %v, want %v with %q", err, cause, words)
	}
}

func TestTheRecordSaysWhatTheRulesCostAndAWhatIfDropsThem(t *testing.T) {
	s := newStream(t, stream.Items, zones, under(stream.ItemRules{Group: "db", PerBin: 1}, add(5, "1")))
	e := wantExactly(t, 5, 5, s)
	wantJSON(t, e.WithoutRules, `{"estimate":1,"lower_bound":1}`)
	if len(e.CostlyRules) == 0 || !strings.Contains(e.CostlyRules[0].Rule, `per_bin 1 of "db"`) {
		t.Errorf("got %+v", e.CostlyRules)
	}
	wantJSON(t, solve(t, stream.Query{Plan: true}, s).Plan, `{"patterns":[{"count":5,"type":"a","load":[1],"slots":[{"size":[1],"count":1,"group":"db"}]}]}`)
	if free := solve(t, stream.Query{IgnoreRules: true}, s); free.Estimate != 1 || free.WithoutRules != nil {
		t.Errorf("without the rules: %s", asJSON(t, free))
	}
}

func TestWithoutTheSettingRulesAndTaintsChangeNothing(t *testing.T) {
	off := zones
	off.Placement = false
	ruled := newStream(t, stream.Items, off, under(stream.ItemRules{PerBin: -1}, add(4, "8")))
	if !slices.Equal(encode(t, ruled), encode(t, newStream(t, stream.Items, off, add(4, "8")))) || wantExactly(t, 4, 3, ruled).WithoutRules != nil {
		t.Error("the rules left a trace")
	}
	wantExactly(t, 4, 4, newStream(t, stream.Items, zones, add(4, "8"))) // they do not tolerate the taint
}

func TestBadRulesAreRejectedByName(t *testing.T) {
	for _, c := range []struct {
		rule   stream.Rule
		rules  stream.ItemRules
		size   string
		reason stream.Reason
		words  string
	}{
		{zones, stream.ItemRules{PerBin: 1}, "1", stream.ReasonMalformed, "per_bin counts the items of a group"},
		{zones, stream.ItemRules{Group: "g", PerBin: -1}, "1", stream.ReasonMalformed, "per_bin must be at least 1"},
		{zones, stream.ItemRules{Spread: "zone"}, "1", stream.ReasonMalformed, "spread divides the items of a group"},
		{zones, stream.ItemRules{Requires: requires{"arch": {}}}, "1", stream.ReasonMalformed, `no value for "arch"`},
		{zones, stream.ItemRules{Group: strings.Repeat("g", 513)}, "1", stream.ReasonLimit, "513 bytes"},
		{zones, stream.ItemRules{Avoids: make([]string, 1e6)}, "1", stream.ReasonLimit, "over 4096 bytes"},
		{zones, stream.ItemRules{Requires: requires{"arch": {"s390"}}}, "1", stream.ReasonOversize, `"a", has "arch=arm64" where the item requires "arch=s390"`},
		{zones, stream.ItemRules{Requires: requires{"gpu": {"T4"}}}, "1", stream.ReasonOversize, `no label "gpu"`},
		{zones, stream.ItemRules{Group: "ml"}, "9", stream.ReasonOversize, `cpu=9 of the group "ml": the nearest type, "g", has the taint "gpu"`},
		{zones, stream.ItemRules{Group: "ml", Spread: "zone", Tolerates: []string{"gpu"}}, "9", stream.ReasonOversize, `"g", has no label "zone"`},
		{plainRuled, stream.ItemRules{Requires: requires{"name": {""}}}, "1", stream.ReasonOversize, "needs bins with labels"},
		{plainRuled, stream.ItemRules{Group: "g", Spread: "zone"}, "1", stream.ReasonOversize, "needs bins with labels"},
	} {
		s, record := newStream(t, stream.Items, c.rule, add(1, "1")), under(c.rules, add(1, c.size))
		wantRejected(t, s, record, c.reason)
		wantError(t, s.Check(record), nil, c.words)
	}
	batch := stream.Record{Sizes: size("9", "1"), Dims: 1}
	wantRejected(t, newStream(t, stream.Items, zones), batch, stream.ReasonOversize)

	jobs := newStream(t, stream.Jobs, plainRuled, add(1, "1"), under(stream.ItemRules{}, add(1, "1")))
	wantRejected(t, jobs, under(stream.ItemRules{Group: "g"}, add(1, "1")), stream.ReasonMalformed)
}

func TestAStreamTakesOnlySoManyDemandsAndHasRoomAgainWhenOneLeaves(t *testing.T) {
	rule := plainRuled
	rule.Removals = true
	s := newStream(t, stream.Items, rule)
	demand := func(n int) stream.ItemRules { return stream.ItemRules{Tolerates: []string{fmt.Sprint(n)}} }
	for n := range 8192 {
		apply(t, s, under(demand(n), add(1, "1")))
	}
	wantRejected(t, s, under(demand(-1), add(1, "1")), stream.ReasonLimit)
	apply(t, s, under(demand(7), add(1, "2")), under(demand(8), remove(1, "1")), under(demand(-1), add(1, "1")))
}

func TestContradictingRulesNameTheirGroups(t *testing.T) {
	s := newStream(t, stream.Items, zones,
		under(stream.ItemRules{Group: "db", Spread: "zone"}, add(1, "1")), under(stream.ItemRules{Group: "db", Requires: requires{"zone": {"a"}}}, add(3, "1")))
	_, err := s.Estimate(t.Context())
	wantError(t, err, stream.ErrNoFleet, `spread of "db" over "zone"`)
}

func TestAnItemThatHasLostItsTypesIsTheErrorOfTheSolve(t *testing.T) {
	s := newStream(t, stream.Items, zones, under(stream.ItemRules{Requires: requires{"arch": {"arm64"}}}, add(1, "1")))
	_, err := stream.Solve(t.Context(), stream.Query{Types: stream.Selector{"name": {"b"}}}, s)
	wantError(t, err, stream.ErrOversize, `"b", has "arch=amd64"`)
	_, err = stream.Solve(t.Context(), stream.Query{Capacity: size("8")}, s)
	wantError(t, err, stream.ErrOversize, "needs bins with labels")
	changed := zones
	changed.Candidates = zones.Candidates[1:]
	_, err = restore(t, s, changed).Estimate(t.Context())
	wantError(t, err, stream.ErrOversize, `requires "arch=arm64"`)
}

func TestEachCandidateIsPricedUnderTheRulesAndItsTaints(t *testing.T) {
	rule := zones
	rule.Fleet = false
	e := wantExactly(t, 6, 3, newStream(t, stream.Items, rule, under(stream.ItemRules{Group: "db", PerBin: 2}, add(6, "1"))))
	if c := e.Candidates; c[0].Cost != 3 || c[1].LowerCost != 6 || !strings.Contains(c[2].Error, `the taint "gpu"`) || e.Cheapest != "a" {
		t.Errorf("got %s", asJSON(t, e))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	e, err := newStream(t, stream.Items, rule, under(stream.ItemRules{Group: "db", PerBin: 2}, add(6, "1"))).Estimate(ended)
	if err != nil || !e.CutShort || e.Estimate < 3 || e.Cheapest != "" || len(e.TooCloseToTell) != 3 || e.Candidates[0].LowerBound != 1 {
		t.Errorf("with no time: %s, %v", asJSON(t, e), err)
	}
}

func TestARemovalMustHaveTheRulesOfItsItemInAnyOrder(t *testing.T) {
	rule := plainRuled
	rule.Removals = true
	s := newStream(t, stream.Items, rule, under(stream.ItemRules{Group: "db", Avoids: []string{"x", "db", "y"}}, add(3, "1")),
		under(stream.ItemRules{Group: "db", PerBin: 1, Avoids: []string{"y", "x", "y"}}, remove(1, "1")), remove(2, "1"))
	if e := wantExactly(t, 2, 2, s); e.UnmatchedRemovals != 2 || e.Complete || asJSON(t, e.Total) != "[2]" {
		t.Errorf("got %s", asJSON(t, e))
	}
}

func TestPlacementTurnsOffAtOnceAndOnOnlyWithAReset(t *testing.T) {
	off := plainRuled
	off.Placement = false
	apart := under(stream.ItemRules{Group: "db", PerBin: 1}, add(3, "1"))
	s := restore(t, newStream(t, stream.Items, plainRuled, apart), off)
	if e := wantExactly(t, 3, 1, s); !e.Complete || s.Warnings() != nil {
		t.Errorf("turned off: %s", asJSON(t, e))
	}
	s = restore(t, restore(t, s, plainRuled), plainRuled)
	fresh := newStream(t, stream.Items, plainRuled, apart)
	for _, parts := range [][]*stream.Stream{{s, fresh}, {fresh, s}} {
		if e := wantExactly(t, 6, 1, parts...); e.Complete || !hasCaveat(e, "rule_not_applied") || e.WithoutRules != nil || s.Warnings()[0].Key != "placement" {
			t.Errorf("turned on: %s", asJSON(t, e))
		}
	}
	_, err := stream.RollUp(t.Context(), stream.Query{}, []*stream.Stream{fresh}, []*stream.Stream{s})
	wantError(t, err, stream.ErrMismatch, "rules of placement")
	apply(t, s, stream.Record{Op: stream.OpReset}, apart)
	wantExactly(t, 3, 3, s)
}

func TestAnyCountOfItemsIsSolvedUnderRules(t *testing.T) {
	wantExactly(t, 6e15, 3e15, newStream(t, stream.Items, plainRuled, under(stream.ItemRules{Group: "db", PerBin: 2}, add(6e15, "1"))))
}

func TestAWarmStartFollowsItemsThatComeAndGo(t *testing.T) {
	rule, q := zones, stream.Query{Warm: new(stream.Warm)}
	rule.Removals = true
	s := newStream(t, stream.Items, rule)
	replicas := func(n int) stream.ItemRules { return stream.ItemRules{Group: fmt.Sprint(n), PerBin: 1, Spread: "zone"} }
	for n := range 6 {
		if apply(t, s, under(replicas(n), add(4, "4"))); n >= 2 {
			apply(t, s, under(replicas(n-2), remove(4, "4")))
		}
		if e := solve(t, q, s); e.LowerBound != 6 || e.Estimate != 6 {
			t.Fatalf("after %d: %s", n, asJSON(t, e))
		}
	}
}

// replicated returns groups of 4 replicas that each need a bin of their own. Four groups fill 4 bins.
func replicated(t testing.TB, rule stream.Rule, groups int, spread string) *stream.Stream {
	s := newStream(t, stream.Items, rule)
	for n := range groups {
		apply(t, s, under(stream.ItemRules{Group: fmt.Sprint("app-", n), PerBin: 1, Spread: spread}, add(4, "2")))
	}
	return s
}

func TestTheDefaultBudgetKeepsLargeClustersExactAndLargerOnesBoundedAndTight(t *testing.T) {
	t.Parallel()
	q := stream.Query{TimeLimit: time.Minute, Effort: 2 * time.Second}
	exact := replicated(t, plainRuled, 20_000, "")
	if e := solve(t, q, exact); e.Caveats != nil || e.LowerBound != 20_000 || e.Gap > 0.02 {
		t.Errorf("20,000 groups: %s", asJSON(t, e))
	}
	for spread, optimum := range map[string]float64{"": 200_000, "zone": 300_000} {
		s := replicated(t, zones, 200_000, spread)
		e := solve(t, q, restore(t, s, zones))
		if !hasCaveat(e, "coarse_rules") || !e.Complete || e.LowerBound > optimum || e.Estimate < optimum || e.Estimate > 1.05*optimum {
			t.Errorf("200,000 groups: %s", asJSON(t, e))
		}
		if s.MemoryBytes() > 2*exact.MemoryBytes() {
			t.Errorf("200,000 groups take %d bytes, and 20,000 take %d", s.MemoryBytes(), exact.MemoryBytes())
		}
	}
}

func TestMergedGroupsAreStillSpreadOrElseThereIsNoEstimate(t *testing.T) {
	rule := zones
	rule.Budget = 2
	s := replicated(t, rule, 8, "zone")
	if e := solve(t, brief, s); !hasCaveat(e, "coarse_rules") || e.LowerBound > 12 || e.Estimate < 12 {
		t.Errorf("got %s", asJSON(t, e))
	}
	s = newStream(t, stream.Items, rule)
	for n := range 8 {
		apply(t, s, under(stream.ItemRules{Group: fmt.Sprint(n), Spread: "zone"}, add(2, "8")))
	}
	if e := solve(t, brief, s); e.LowerBound > 24 || e.Estimate < 24 {
		t.Errorf("got %s", asJSON(t, e))
	}
	apply(t, s, under(stream.ItemRules{Group: "perhaps one of them", Requires: requires{"zone": {"a"}}}, add(9, "8")))
	_, err := s.Estimate(t.Context())
	wantError(t, err, stream.ErrNoFleetFound, "raise the budget")
}

func TestMergedSizesOutlastARemovalThatCancelsAnotherItem(t *testing.T) {
	rule := plainRuled
	rule.Removals, rule.Budget = true, 1
	db := stream.ItemRules{Group: "db", PerBin: 9}
	here := newStream(t, stream.Items, rule, under(db, add(10, "4.0002")), under(db, remove(10, "4.0001")))
	there := newStream(t, stream.Items, rule, under(db, add(10, "4.0001")), under(stream.ItemRules{}, add(10, "3.9999")))
	if e := solve(t, brief, here, there); e.LowerBound > 15 || e.Estimate < 15 {
		t.Errorf("got %s", asJSON(t, e))
	}
}

func TestManyItemsArePlacedThroughTheScratch(t *testing.T) {
	for _, perBin := range []int64{0, 2} { // without a rule that binds, the summary of sizes places them
		s, scratch := newStream(t, stream.Items, plainRuled), new(memoryScratch)
		if err := s.Track(scratch); err != nil {
			t.Fatal(err)
		}
		const items = 60_000
		for n := range items {
			apply(t, s, under(stream.ItemRules{Group: fmt.Sprint(n % 2), PerBin: perBin}, add(1, fmt.Sprint(1+n%2))))
		}
		held, n := map[int64][2]int64{}, 0
		e, err := s.Place(t.Context(), stream.Query{}, func(p stream.Placement) error {
			bin := held[p.Bin]
			bin[n%2]++
			if held[p.Bin], n = bin, n+1; bin[0]+2*bin[1] > 8 || perBin > 0 && max(bin[0], bin[1]) > perBin {
				return fmt.Errorf("bin %d has %v", p.Bin, bin)
			}
			return nil
		})
		if err != nil || n != items || float64(len(held)) > e.Estimate || len(scratch.data) == 0 {
			t.Errorf("placed %d items in %d bins: %v", n, len(held), err)
		}
	}
}

func TestAKnownItemWithRulesAllocatesNothing(t *testing.T) {
	record := under(stream.ItemRules{Requires: requires{"zone": {"b", "a"}, "arch": {"amd64"}}, Group: "db", Avoids: []string{"web"}}, add(1, "1"))
	s := newStream(t, stream.Items, zones, record)
	if n := testing.AllocsPerRun(100, func() { _ = s.Apply(record) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkApplyWithPlacement sets the cost of a record with the setting beside that without it.
func BenchmarkApplyWithPlacement(b *testing.B) {
	for _, name := range []string{"off", "no rules", "3000 groups"} {
		b.Run(name, func(b *testing.B) {
			s, records := newStream(b, stream.Items, stream.Rule{Capacity: size("64", "256"), Placement: name != "off"}), make([]stream.Record, 3000)
			for n := range records {
				if records[n] = add(1, fmt.Sprint(1+n%8), fmt.Sprint(1+n%5)); name == "3000 groups" {
					records[n].Placement = &stream.ItemRules{Group: fmt.Sprint("app-", n), PerBin: 1}
				}
			}
			for n := 0; b.Loop(); n++ {
				_ = s.Apply(records[n%len(records)])
			}
		})
	}
}

// The merged size is that of an item that has left. The cheap type holds each item, so it must stay in the race.
func TestACandidateThatMergedSizesMayNotFitIsNotRuledOut(t *testing.T) {
	rule := stream.Rule{Placement: true, Removals: true, Budget: 1, Capacity: size("8"), Candidates: []stream.Candidate{
		{Name: "cheap", Capacity: size("5"), Price: 1}, {Name: "dear", Capacity: size("8"), Price: 9}}}
	db := stream.ItemRules{Group: "db", PerBin: 1}
	e := solve(t, brief, newStream(t, stream.Items, rule, under(db, add(1, "6")), under(db, add(3, "4.5")), under(db, remove(1, "6"))))
	if !slices.Contains(e.TooCloseToTell, "cheap") || e.Candidates[0].LowerCost > 3 {
		t.Errorf("got %s", asJSON(t, e))
	}
}

func TestRulesThatWouldFillTheMemoryOfASolveAreRefused(t *testing.T) {
	t.Parallel()
	caps, apart := newStream(t, stream.Items, plainRuled), newStream(t, stream.Items, plainRuled)
	var tenants []string
	for n := range 900 {
		tenants = append(tenants, fmt.Sprint(n))
	}
	for n := range 2000 {
		apply(t, caps, under(stream.ItemRules{Group: "db", PerBin: int64(1 + n)}, add(2, "0")))
		apply(t, apart, under(stream.ItemRules{Group: fmt.Sprint(n), Avoids: tenants}, add(1, "1")))
	}
	for _, s := range []*stream.Stream{caps, apart} {
		_, err := s.Estimate(t.Context())
		wantError(t, err, stream.ErrNoFleetFound, "over 1048576 links")
	}

	hosts := stream.Rule{Placement: true, Fleet: true, Budget: 600}
	for _, name := range tenants {
		hosts.Candidates = append(hosts.Candidates, stream.Candidate{Name: name, Capacity: size("8"), Price: 1})
	}
	_, err := replicated(t, hosts, 5000, "name").Estimate(t.Context())
	wantError(t, err, stream.ErrNoFleetFound, "raise the budget")
}
