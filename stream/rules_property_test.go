package stream_test

import (
	"errors"
	"flag"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"stowage/stream"
)

var ruledCases = flag.Int("ruled-cases", 2000, "how many small cases with rules of placement to try")

// brief is all the work that these small cases get, and the clock never ends it.
var brief = stream.Query{Effort: 50 * time.Millisecond, TimeLimit: time.Minute}

func hasCaveat(e stream.Estimate, code string) bool {
	return slices.ContainsFunc(e.Caveats, func(c stream.Caveat) bool { return c.Code == code })
}

// wantEnclosed checks an answer against brute force, and reports whether it is the optimum, or the
// proof that there is none. Only a coarse summary or a search may fail to find a fleet that exists.
func (c ruledCase) wantEnclosed(t *testing.T, seed int, e stream.Estimate, err error) (optimal bool) {
	t.Helper()
	optimum, plain := c.optimum(true), c.optimum(false)
	switch none := math.IsInf(optimum, 1); {
	case errors.Is(err, stream.ErrNoFleet) && none:
		return true
	case errors.Is(err, stream.ErrNoFleetFound) || errors.Is(err, stream.ErrOversize) && strings.Contains(err.Error(), "may not fit"):
		return none
	case err != nil:
		t.Fatalf("seed %d: the optimum is %v, and got %v%v", seed, optimum, err, c)
	case e.LowerBound > optimum || e.Estimate < optimum || e.Items != int64(len(c.items)) || !e.Complete || hasCaveat(e, "false_packings"):
		t.Fatalf("seed %d: the optimum is %v, and got %s%v", seed, optimum, asJSON(t, e), c)
	case e.WithoutRules.LowerBound > plain || e.WithoutRules.Estimate < plain:
		t.Fatalf("seed %d: without rules the optimum is %v, and got %+v%v", seed, plain, e.WithoutRules, c)
	}
	for _, cause := range e.CostlyRules {
		if cause.AtLeast > optimum-plain {
			t.Fatalf("seed %d: all rules cost %v, and got %+v%v", seed, optimum-plain, cause, c)
		}
	}
	return e.Estimate == optimum
}

// place checks the packing of a case, which must cost no more than its estimate.
func (c ruledCase) place(t *testing.T, seed int, rule stream.Rule) (stream.Estimate, error) {
	t.Helper()
	s := newStream(t, stream.Items, rule)
	if err := s.Track(new(memoryScratch)); err != nil {
		t.Fatal(err)
	}
	for _, i := range c.items {
		apply(t, s, i.record())
	}
	var bins []ruledBin
	var cost float64
	q, placed, index := brief, 0, map[int64]int{}
	q.Seed = uint64(seed % 2 * seed)
	e, err := s.Place(t.Context(), q, func(p stream.Placement) error {
		if _, open := index[p.Bin]; !open {
			of := c.types[slices.IndexFunc(c.types, func(t *ruledType) bool { return t.name == p.Type })]
			index[p.Bin], bins, cost = len(bins), append(bins, ruledBin{of: of}), cost+float64(of.price)
		}
		bins[index[p.Bin]].items, placed = append(bins[index[p.Bin]].items, c.items[placed]), placed+1
		return nil
	})
	if bad, ok := errors.AsType[*stream.SettingError](err); ok && bad.Key == "budget" && placed == 0 && hasCaveat(e, "coarse_rules") {
		return e, nil
	}
	if fault := c.fault(bins, true); err == nil && (fault != "" || placed != len(c.items) || cost > e.Estimate) {
		t.Fatalf("seed %d: placed %d items at a cost of %v, for an estimate of %v, with the fault %q%v", seed, placed, cost, e.Estimate, fault, c)
	}
	return e, err
}

func TestUnderAnyMixOfRulesTheIntervalHoldsTheOptimumAndThePackingIsValid(t *testing.T) {
	t.Parallel()
	optimal, proven := 0, 0
	for seed := range *ruledCases {
		c := drawRuledCase(seeded(seed))
		e, err := c.place(t, seed, c.rule())
		if c.wantEnclosed(t, seed, e, err) {
			optimal++
		} else {
			t.Logf("seed %d: the optimum is %v, and got %v, %v", seed, c.optimum(true), e.Estimate, err)
		}
		if err == nil && e.Gap == 0 || errors.Is(err, stream.ErrNoFleet) {
			proven++
		}
		if e.Caveats != nil {
			t.Fatalf("seed %d: %v", seed, e.Caveats)
		}
	}
	t.Logf("of %d cases, %d reached the optimum and %d proved it", *ruledCases, optimal, proven)
	if optimal*100 < *ruledCases*95 {
		t.Error("too few reached the optimum")
	}
}

func TestASummaryPastItsBudgetWidensTheIntervalAndNeverBreaksIt(t *testing.T) {
	t.Parallel()
	coarse := 0
	for seed := range *ruledCases {
		r := seeded(-1 - seed)
		c := drawRuledCase(r)
		rule := c.rule()
		rule.Budget = 1 + r.IntN(4)
		e, err := c.place(t, seed, rule)
		if c.wantEnclosed(t, seed, e, err); hasCaveat(e, "coarse_rules") {
			coarse++
		}
	}
	if coarse < *ruledCases/10 {
		t.Errorf("only %d cases were coarse", coarse)
	}
}

// Items come and go, on any part, among others that do not stay.
func TestRulesHoldThroughRemovalsWindowsPartsAndStorage(t *testing.T) {
	t.Parallel()
	for seed := range *ruledCases {
		r := seeded(1<<20 + seed)
		c := drawRuledCase(r)
		rule := c.rule()
		rule.Budget = pick(r, 0, 0, 2, 3, 5)
		if rule.Removals = r.IntN(2) == 0; !rule.Removals {
			rule.Window = stream.Window{Size: time.Hour, Slide: 20 * time.Minute}
		}
		var records []stream.Record
		for _, i := range c.items {
			gone := *i
			gone.size[1], gone.Group = max(0, gone.size[1]-r.Int64N(3)), pick(r, i.Group, i.Group+"2", "db")
			arrival := gone.record()
			arrival.Time, arrival.Count = noon.Add(-time.Hour), 1+r.Int64N(3)
			records = append(records, arrival)
			if arrival.Op = stream.OpRemove; rule.Removals {
				records = append(records, arrival)
			}
		}
		for _, i := range c.items {
			stays := i.record()
			stays.Time = noon.Add(time.Duration(r.IntN(60)) * time.Minute)
			records = append(records, stays)
		}
		if rule.Removals {
			r.Shuffle(len(records), func(a, b int) { records[a], records[b] = records[b], records[a] })
		}
		parts := []*stream.Stream{newStream(t, stream.Items, rule), newStream(t, stream.Items, rule), newStream(t, stream.Items, rule)}
		for _, record := range records {
			p := r.IntN(len(parts))
			if apply(t, parts[p], record); r.IntN(4) == 0 {
				parts[p] = restore(t, parts[p], rule)
			}
		}
		e, err := stream.Solve(t.Context(), brief, parts...)
		c.wantEnclosed(t, seed, e, err)
	}
}

func TestTheAnswerDependsNeitherOnTheOrderOfItemsNorOnTheirParts(t *testing.T) {
	t.Parallel()
	for seed := range *ruledCases / 5 {
		r := seeded(2<<20 + seed)
		c := drawRuledCase(r)
		rule := c.rule()
		rule.Plan = true
		whole := newStream(t, stream.Items, rule)
		parts := []*stream.Stream{whole.Fresh(), whole.Fresh()}
		for n, i := range c.items {
			apply(t, whole, i.record())
			apply(t, pick(r, parts...), c.items[len(c.items)-1-n].record())
		}
		a, aErr := stream.Solve(t.Context(), brief, whole)
		b, bErr := stream.Solve(t.Context(), brief, parts...)
		if a.Estimate != b.Estimate || a.LowerBound != b.LowerBound || (aErr == nil) != (bErr == nil) {
			t.Fatalf("seed %d: whole %s, %v\nin parts %s, %v", seed, asJSON(t, a), aErr, asJSON(t, b), bErr)
		}
	}
}

func TestARollUpKeepsTheGroupsOfItsStreamsApart(t *testing.T) {
	t.Parallel()
	for seed := range *ruledCases / 5 {
		r := seeded(3<<20 + seed)
		c := drawRuledCase(r)
		streams := [][]*stream.Stream{{newStream(t, stream.Items, c.rule())}, {newStream(t, stream.Items, c.rule())}}
		apart := []ruledCase{{types: c.types}, {types: c.types}}
		for n, i := range c.items {
			s, own := r.IntN(2), *i
			apply(t, streams[s][0], i.record())
			own.Avoids = nil
			for _, group := range i.Avoids {
				own.Avoids = append(own.Avoids, group+"ab"[s:s+1])
			}
			if own.Group != "" {
				own.Group += "ab"[s : s+1]
			}
			c.items[n], apart[s].items = &own, append(apart[s].items, &own)
		}
		pool, err := stream.RollUp(t.Context(), brief, streams...)
		if _, ofMember := errors.AsType[*stream.MemberError](err); ofMember || len(c.items) == 0 {
			continue
		}
		c.wantEnclosed(t, seed, pool.Pooled, err)
		if sum := apart[0].optimum(true) + apart[1].optimum(true); err == nil && (sum < pool.Separate.Lower || sum > pool.Separate.Upper) {
			t.Fatalf("seed %d: apart they cost %v, and got %+v%v", seed, sum, pool.Separate, c)
		}
	}
}
