package placement

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/quantity"
	"stowage/solve"
)

func mustSolve(t *testing.T, p *Problem, o Options) Result {
	t.Helper()
	r, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSmallProblemsAgreeWithBruteForce(t *testing.T) {
	t.Parallel()
	var feasible, optimal, infeasible, refuted int
	for seed := range uint64(4000) {
		d := smallProblem(seed)
		o := Options{Effort: 20 * time.Millisecond, Explain: true}
		if seed%3 == 0 {
			o.Start = d.scatter().patterns()
		}
		easy, hard := bruteForce(d.Problem)
		r, err := Solve(t.Context(), d.Problem, o)
		proven := errors.Is(err, solve.ErrNoFleet) || errors.As(err, new(*UnplaceableError))
		switch {
		case proven && !math.IsInf(easy, 1), err != nil && !proven && !errors.Is(err, solve.ErrNoFleetFound):
			t.Fatalf("seed %d: %v, but the optimum is %v", seed, err, easy)
		case err == nil && (!layoutOf(d.Problem, r.Patterns).valid(false) || layoutOf(d.Problem, r.Patterns).cost() != r.Cost):
			t.Fatalf("seed %d: the fleet %v is not valid, or does not cost %v", seed, r.Patterns, r.Cost)
		case err == nil && r.Lower > easy:
			t.Fatalf("seed %d: the lower bound is %v, and the optimum %v", seed, r.Lower, easy)
		}
		feasible, optimal = feasible+oneIf[int](!math.IsInf(hard, 1)), optimal+oneIf[int](err == nil && r.Cost == hard)
		infeasible, refuted = infeasible+oneIf[int](math.IsInf(easy, 1)), refuted+oneIf[int](proven)
		if err != nil {
			continue
		}
		free := &Problem{Types: d.Types, Classes: slices.Clone(d.Classes)}
		for c := range free.Classes {
			free.Classes[c].Allowed = nil
		}
		if least, _ := bruteForce(free); least < r.WithoutRules.Lower || least > r.WithoutRules.Cost {
			t.Fatalf("seed %d: without rules the optimum is %v, and not in %v", seed, least, r.WithoutRules)
		} else if len(r.Causes) > 0 && r.Causes[0].AtLeast > easy-least {
			t.Fatalf("seed %d: %v, but all rules add %v", seed, r.Causes[0], easy-least)
		}
	}
	t.Logf("%d of %d optimal, and %d of %d refuted", optimal, feasible, refuted, infeasible)
	if feasible < 2000 || optimal < feasible*99/100 || refuted < infeasible*99/100 {
		t.Error("too few")
	}
}

// The exhaustive search would hide a false bound that is no higher than a poor fleet, and a weak local search.
func TestTheBoundAndTheSearchAloneAgreeWithBruteForce(t *testing.T) {
	t.Parallel()
	var feasible, optimal, tight int
	for seed := range uint64(3000) {
		d := smallProblem(1e6 + seed)
		easy, hard := bruteForce(d.Problem)
		s := &solver{Options: Options{Epsilon: 0.01}, ctx: t.Context(), meter: work.NewMeter(t.Context(), 20e6), random: d.Rand}
		up, down, err := s.outlines(d.Problem)
		var bound proof
		if err == nil {
			bound, err = s.bound(s.share(2), down, down.components(down.parts), false)
		}
		switch {
		case errors.Is(err, solve.ErrNoFleetFound) && math.IsInf(hard, 1) || err != nil && math.IsInf(easy, 1):
			continue
		case err != nil || bound.Lower > easy:
			t.Fatalf("seed %d: the bound is %v (%v), and the optimum %v", seed, bound.Lower, err, easy)
		case math.IsInf(hard, 1):
			continue
		}
		feasible, tight = feasible+1, tight+oneIf[int](bound.Lower == easy)
		if f := newFleet(up, d.Rand); f.complete(s.share(4), f.counts()) {
			search := newSearch(f)
			search.improve(s.meter, (hard+0.5)/up.priceGrid.Size(1))
			l := layoutOf(d.Problem, search.result())
			if !l.valid(false) {
				t.Fatalf("seed %d: the fleet %v is not valid", seed, search.result())
			}
			optimal += oneIf[int](l.cost() == hard)
		}
	}
	t.Logf("of %d, the search is optimal in %d and the bound in %d", feasible, optimal, tight)
	if optimal < feasible*95/100 || tight < feasible*85/100 {
		t.Error("too few")
	}
}

func TestTheCheckAndTheTalliesAgreeWithTheOracle(t *testing.T) {
	t.Parallel()
	verdicts := map[bool]int{}
	for seed := range uint64(30_000) {
		d := smallProblem(2e6 + seed)
		l := d.scatter()
		valid := l.valid(false)
		if verdicts[valid]++; valid != (d.Faults(l.patterns()) == nil) {
			t.Fatalf("seed %d: valid is %v, and the faults are %q", seed, valid, d.Faults(l.patterns()))
		}
		// With room for all, only the rules between items can be broken.
		for i := range d.Types {
			d.Types[i] = Type{Capacity: slices.Repeat(sizes(99), len(d.Types[i].Capacity))}
		}
		if slices.ContainsFunc(d.Perm(len(l.types)), func(bin int) bool { return !l.fits(bin) }) {
			continue
		}
		in := newInstance(work.NewMeter(t.Context(), 1), d.Problem, decimal.Up)
		f := newFleet(&outline{instance: in, byPool: make([][]int, len(in.pools))}, d.Rand)
		f.adopt(d.scatter().patterns())
		f.undo(0)
		f.adopt(l.patterns())
		if valid = l.valid(false); valid != (f.faults() == 0) || valid != (d.Faults(l.patterns()) == nil) {
			t.Fatalf("seed %d: valid is %v, with the broken rules %q and the faults %q", seed, valid, f.brokenRules(), d.Faults(l.patterns()))
		}
		verdicts[valid]++
	}
	if min(verdicts[true], verdicts[false]) < 5000 {
		t.Errorf("the verdicts are lopsided: %v", verdicts)
	}
}

// plant fills bins to the brim at one price for a unit, so that they are optimal, and draws rules that they keep.
func plant(seed uint64, bins, rules int, limited bool) (*Problem, layout) {
	d := drawing{rand.New(rand.NewPCG(seed, 9)), new(Problem), new(Topology)}
	for t := range 12 {
		units := 1 << (t % 4)
		d.Types, d.zones.Domain = append(d.Types, Type{Capacity: sizes(16*units, 80*units), Price: q(units)}), append(d.zones.Domain, t/4)
	}
	l := layout{Problem: d.Problem}
	var room []int
	for bin := range bins {
		l.types = append(l.types, bin%3*4+d.IntN(4))
		room = append(room, 16<<(l.types[bin]%4))
	}
	for left := d.Perm(bins); len(left) > 0; left = slices.DeleteFunc(left, func(bin int) bool { return room[bin] == 0 }) {
		size, replicas := 1+d.IntN(min(8, room[left[0]])), 1+d.IntN(9)
		class := Class{Name: fmt.Sprint("class ", len(d.Classes)), Size: sizes(size, size*(1+d.IntN(5))), Allowed: d.someTypes()}
		for _, bin := range left {
			if room[bin] >= size && class.Count < int64(replicas) {
				room[bin], class.Count = room[bin]-size, class.Count+1
				l.class, l.place = append(l.class, len(d.Classes)), append(l.place, bin)
				if class.Allowed != nil {
					class.Allowed.Has[l.types[bin]] = true
				}
			}
		}
		d.Classes = append(d.Classes, class)
		d.Shuffle(len(left), func(i, j int) { left[i], left[j] = left[j], left[i] })
	}
	for kept := 0; kept < rules; {
		before := *d.Problem
		d.Classes = slices.Clone(d.Classes)
		d.addRule()
		l.Problem = &Problem{Types: d.Types, Classes: d.Classes, Caps: d.Caps[len(before.Caps):], Spreads: d.Spreads[len(before.Spreads):], Affinities: d.Affinities[len(before.Affinities):]}
		if kept++; l.Faults(l.patterns()) != nil {
			*d.Problem, kept = before, kept-1
		}
	}
	for t := range d.Types {
		if limited { // one more of each than is needed
			d.Types[t].Limit = int64(len(slices.DeleteFunc(slices.Clone(l.types), func(own int) bool { return own != t }))) + 1
		}
	}
	l.Problem = d.Problem
	return d.Problem, l
}

func TestAPlantedOptimumIsEnclosedClosely(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6) {
		p, planted := plant(seed, 24, 30, seed%2 == 1)
		r, err := Solve(t.Context(), p, Options{Effort: 500 * time.Millisecond})
		if err != nil || !layoutOf(p, r.Patterns).valid(false) || r.Lower != planted.cost() || r.Cost > 1.03*planted.cost() {
			t.Errorf("seed %d: got %v (%v), and the optimum is %v", seed, r.Bounds, err, planted.cost())
		}
	}
}

func TestAStartThatIsAsGoodStaysAsItIs(t *testing.T) {
	t.Parallel()
	p := &Problem{Types: []Type{{Capacity: sizes(10), Price: q(1)}}, Classes: []Class{{Size: sizes(1), Count: 3}, {Size: sizes(2), Count: 6}}, Caps: []Cap{{Rule: self("apart", 0, nil)}}}
	start := []Pattern{{1, 0, []Slot{{0, 1}, {1, 3}}}, {1, 0, []Slot{{0, 1}, {1, 2}}}, {1, 0, []Slot{{0, 1}, {1, 1}}}}
	if r := mustSolve(t, p, Options{Start: start}); !reflect.DeepEqual(r.Patterns, start) {
		t.Errorf("got %v", r.Patterns)
	}
}

func TestAValidStartIsNeverBeatenByAWorseFleet(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6) {
		p, planted := plant(seed, 24, 30, true)
		if r := mustSolve(t, p, Options{Effort: time.Microsecond, Start: planted.patterns()}); r.Cost != planted.cost() {
			t.Errorf("seed %d: got %v from a start of %v", seed, r.Cost, planted.cost())
		}
	}
}

func TestASolveIsRepeatable(t *testing.T) {
	t.Parallel()
	p, _ := plant(1, 30, 40, false)
	o := Options{Effort: 100 * time.Millisecond, Explain: true}
	if a, b := mustSolve(t, p, o), mustSolve(t, p, o); !reflect.DeepEqual(a, b) {
		t.Errorf("got %v, and then %v", a.Bounds, b.Bounds)
	}
}

func TestASolveThatIsCutShortStillGivesAFleet(t *testing.T) {
	t.Parallel()
	p, planted := plant(2, 30, 0, false)
	for c := range p.Classes {
		p.Caps = append(p.Caps, Cap{Rule: Rule{Holders: []int{c}, Members: []int{c}}})
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if r, err := Solve(ctx, p, Options{}); err != nil || !r.CutShort || r.Lower > planted.cost() || !layoutOf(p, r.Patterns).valid(false) {
		t.Errorf("got %v, %+v, %v", r.Bounds, r.Outcome, err)
	}
}

func self(name string, class int, topology *Topology) Rule {
	return Rule{Name: name, Topology: topology, Holders: []int{class}, Members: []int{class}}
}

// zoned returns one type in each of three zones, of which the last costs twice as much.
func zoned() ([]Type, *Topology) {
	return []Type{{Capacity: sizes(100), Price: q(1)}, {Capacity: sizes(100), Price: q(1)}, {Capacity: sizes(100), Price: q(2)}}, &Topology{[]int{0, 1, 2}}
}

func TestHugeCountsArePackedInBulk(t *testing.T) {
	t.Parallel()
	for _, n := range []int64{3e4, 3e7, 3e12, 3e16} {
		types, zones := zoned()
		p := &Problem{
			Types:   types,
			Classes: []Class{{Size: sizes(30), Count: 2*n + 1}, {Size: sizes(10), Count: 4 * n}, {Size: sizes(5), Count: 3}},
			Caps:    []Cap{{self("two a bin", 0, nil), 1}, {self("one a zone", 2, zones), 0}},
			Spreads: []Spread{{Rule: self("even", 0, zones), Skew: 1, Whole: true}},
		}
		// n bins take two large items and four small ones each, and a third of them are in each zone.
		least := float64(n) * 4 / 3
		if r := mustSolve(t, p, Options{}); r.Lower > least+6 || r.Lower < 0.999*least || r.Cost < least || r.Cost > 1.01*least {
			t.Errorf("for %d: got %v, and the optimum is about %v", n, r.Bounds, least)
		}
	}
}

func TestTenantsThatAllAvoidEachOtherFillBinsOfTheirOwn(t *testing.T) {
	t.Parallel()
	const tenants, each = 40, 6
	p := &Problem{Types: []Type{{Capacity: sizes(100), Price: q(1)}}}
	for c := range tenants * each {
		p.Classes = append(p.Classes, Class{Size: sizes(5 + c%each*3), Count: 2}) // 150 for a tenant
	}
	for tenant := range tenants {
		var r Rule
		for c := range p.Classes {
			if c/each == tenant {
				r.Members = append(r.Members, c)
			} else {
				r.Holders = append(r.Holders, c)
			}
		}
		p.Caps = append(p.Caps, Cap{Rule: r})
	}
	if r := mustSolve(t, p, Options{Effort: time.Millisecond}); r.Cost != 2*tenants {
		t.Errorf("got %v, and the optimum is two bins for each", r.Bounds)
	}
}

func TestManyTinyItemsInFewBins(t *testing.T) {
	t.Parallel()
	types, zones := zoned()
	tiny := []quantity.Quantity{quantity.New(1, -6)}
	p := &Problem{
		Types:   types,
		Classes: []Class{{Size: tiny, Count: 44e7}, {Size: tiny, Count: 1e8 - 7}, {Size: sizes(0), Count: 1e15}},
		Caps:    []Cap{{Rule: Rule{Holders: []int{0}, Members: []int{1}}}},
		Spreads: []Spread{{Rule: Rule{Topology: zones, Holders: []int{0, 1}, Members: []int{0, 1}}, Skew: 1, Whole: true}},
	}
	if r := mustSolve(t, p, Options{Effort: 200 * time.Millisecond}); r.Lower > 8 || r.Cost != 8 {
		t.Errorf("got %v, and the optimum is two bins in each zone", r.Bounds)
	}
}

func TestOfEquallyCheapFleetsFewerBinsAndThenFewerChangesWin(t *testing.T) {
	t.Parallel()
	p := &Problem{
		Types: []Type{
			{Capacity: sizes(10), Price: q(1)}, {Capacity: sizes(20), Price: q(2)},
			{Capacity: sizes(10), Price: q(1), Limit: 30, Existing: true}, {Capacity: sizes(20), Price: q(2), Limit: 4, Existing: true},
		},
		Classes: []Class{{Size: sizes(5), Count: 62}},
	}
	used := make([]int64, len(p.Types))
	for _, pattern := range mustSolve(t, p, Options{}).Patterns {
		used[pattern.Type] += pattern.Count
	}
	if want := []int64{0, 11, 1, 4}; !slices.Equal(used, want) {
		t.Errorf("the types are used %v times, not %v", used, want)
	}
}

func TestTheCostliestRulesAreNamed(t *testing.T) {
	t.Parallel()
	types, _ := zoned()
	p := &Problem{
		Types:   types,
		Classes: []Class{{Size: sizes(1), Count: 30}, {Size: sizes(1), Count: 2}, {Size: sizes(50), Count: 6, Allowed: &TypeSet{"the selector", []bool{false, false, true}}}},
		Caps:    []Cap{{Rule: self("the large group", 0, nil)}, {Rule: self("the small group", 1, nil)}},
	}
	r := mustSolve(t, p, Options{Explain: true})
	if want := []Cause{{"the large group", 29}, {"the selector", 3}}; !slices.Equal(r.Causes, want) || r.WithoutRules != (Bounds{4, 4}) {
		t.Errorf("got %v beside %v, not %v", r.Causes, r.WithoutRules, want)
	}
}

func TestACauseNamesTheTypesThatASpreadClassIsKeptTo(t *testing.T) {
	t.Parallel()
	p := &Problem{
		Types:   []Type{{Capacity: sizes(10), Price: q(1)}, {Capacity: sizes(10), Price: q(3)}, {Capacity: sizes(10), Price: q(3)}},
		Classes: []Class{{Size: sizes(1), Count: 2, Allowed: &TypeSet{"the taint", []bool{false, true, true}}}},
		Spreads: []Spread{{Rule: self("the spread", 0, &Topology{[]int{0, 0, 1}}), Skew: 1}},
	}
	if r, want := mustSolve(t, p, Options{Explain: true}), []Cause{{"the spread together with the taint", 5}}; !slices.Equal(r.Causes, want) {
		t.Errorf("got %v, not %v", r.Causes, want)
	}
}

func TestContradictionsAreNamed(t *testing.T) {
	t.Parallel()
	types, zones := zoned()
	few := slices.Clone(types)
	for i := range few {
		few[i].Limit = 10
	}
	first := &TypeSet{"the first zone", []bool{true, false, false}}
	spread := []Spread{{Rule: self("the spread", 0, zones), Skew: 1}}
	for want, p := range map[string]*Problem{
		"one a zone":     {Types: types, Classes: []Class{{Size: sizes(1), Count: 400}}, Caps: []Cap{{Rule: self("one a zone", 0, zones)}}},
		"one a bin":      {Types: few, Classes: []Class{{Size: sizes(1), Count: 31}}, Caps: []Cap{{Rule: self("one a bin", 0, nil)}}},
		"the first zone": {Types: few, Classes: []Class{{Size: sizes(60), Count: 11, Allowed: first}}},
		"the spread":     {Types: types, Classes: []Class{{Size: sizes(1), Count: 50, Allowed: first}}, Spreads: spread},
		"the feud together with the spread": {Types: types, Classes: []Class{{Size: sizes(1), Count: 3}, {Size: sizes(1), Count: 2}}, Spreads: spread,
			Caps: []Cap{{Rule: self("harmless", 1, nil)}, {Rule: Rule{Name: "the feud", Topology: zones, Holders: []int{0}, Members: []int{1}}}}},
		"a feud among many together with the spread": {Types: types, Classes: []Class{{Size: sizes(1), Count: 3}, {Size: sizes(1), Count: 2}, {Size: sizes(9), Count: 500}}, Spreads: spread,
			Caps: []Cap{{Rule: self("harmless", 2, nil)}, {Rule: Rule{Name: "a feud among many", Topology: zones, Holders: []int{0}, Members: []int{1}}}}},
	} {
		if _, err := Solve(t.Context(), p, Options{}); !errors.Is(err, solve.ErrNoFleet) || err.Error() != "no fleet of these types meets "+want {
			t.Errorf("for %s: got %v", want, err)
		}
	}
}

// Sizes with more digits than the solver has are rounded up for the packing, and down for the bound.
func TestRoundingMakesNeitherBoundFalse(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		size        string
		count, bins int64
	}{{"0.50000000000000001", 2, 2}, {"0.33333333333333333", 3, 1}} {
		p := &Problem{Types: []Type{{Capacity: sizes(1), Price: q(1)}}, Classes: []Class{{Size: []quantity.Quantity{quantity.MustParse(c.size)}, Count: c.count}}}
		if r := mustSolve(t, p, Options{}); r.Lower > float64(c.bins) || r.Cost < float64(c.bins) {
			t.Errorf("for %s: got %v, and the optimum is %v", c.size, r.Bounds, c.bins)
		}
	}
}

func TestASolveThatEndsEarlyWithAGapSaysSo(t *testing.T) {
	t.Parallel()
	types, _ := zoned()
	p := &Problem{Types: types, Classes: []Class{{Size: sizes(1), Count: 3}}, Caps: []Cap{{Rule: self("apart", 0, nil)}}}
	if r := mustSolve(t, p, Options{}); r.Exhausted {
		t.Errorf("%v has no gap", r.Bounds)
	}
	p.Caps[0].Tightened = true
	if r := mustSolve(t, p, Options{}); !r.Exhausted || r.Bounds != (Bounds{1, 3}) {
		t.Errorf("got %v, %+v", r.Bounds, r.Outcome)
	}
}

func TestPricesThatRoundAlikeKeepTheirOrder(t *testing.T) {
	t.Parallel()
	p := &Problem{
		Types:   []Type{{Capacity: sizes(1), Price: quantity.New(1, -1)}, {Capacity: sizes(2), Price: quantity.New(9, -1)}, {Capacity: sizes(3), Price: q(1e12)}},
		Classes: []Class{{Size: sizes(1), Count: 1}},
	}
	if r := mustSolve(t, p, Options{}); r.Lower > 0.1 {
		t.Errorf("got %v, and the optimum is 0.1", r.Bounds)
	}
}

func TestASearchThatCannotPlaceItsItemsEnds(t *testing.T) {
	t.Parallel()
	// A spread over bins allows no sample, and the items need more bins than the search holds.
	p := &Problem{Types: []Type{{Capacity: sizes(1), Price: q(1)}}, Classes: []Class{{Size: sizes(1), Count: 4 * mostBins}}, Spreads: []Spread{{Rule: self("even", 0, nil), Skew: 1}}}
	if _, err := Solve(t.Context(), p, Options{}); !errors.Is(err, solve.ErrNoFleetFound) {
		t.Errorf("got %v", err)
	}
}

func TestMembersMayPileUpWhereNoHolderIs(t *testing.T) {
	t.Parallel()
	types, zones := zoned()
	p := &Problem{
		Types:   types,
		Classes: []Class{{Size: sizes(1), Count: 1}, {Size: sizes(1), Count: 40}},
		Spreads: []Spread{{Rule: Rule{Topology: zones, Holders: []int{0}, Members: []int{0, 1}}, Skew: 1}},
	}
	if r := mustSolve(t, p, Options{Effort: 100 * time.Millisecond}); r.Lower > 2 || r.Cost != 2 {
		t.Errorf("got %v, and the optimum is one bin in each cheap zone", r.Bounds)
	}
}

func TestAnExhaustiveSearchThatIsCutOffSaysSo(t *testing.T) {
	t.Parallel()
	types, _ := zoned()
	p := &Problem{Types: types, Classes: []Class{{Size: sizes(30), Count: 9}, {Size: sizes(45), Count: 9}}}
	m := work.NewMeter(t.Context(), work.Unlimited)
	o, err := newInstance(m, p, decimal.Up).outline(m)
	if err != nil {
		t.Fatal(err)
	}
	if _, complete := o.exhaust(m.Part(1000), math.Inf(1)); complete {
		t.Error("it claims to have tried every fleet")
	}
}
