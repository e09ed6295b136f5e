package solve

import (
	"context"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/internal/testkit/oracle"
	"stowage/quantity"
)

// mustSchedule solves, and checks that the plan is a schedule within the makespan that it claims.
func mustSchedule(ctx context.Context, t *testing.T, b bracket.Bracket, machines int64, scale []quantity.Quantity, o Options) Makespan {
	t.Helper()
	m, err := Schedule(ctx, b, machines, scale, o)
	if err != nil || m.Discarded > 0 {
		t.Fatalf("%d false packings, and the error %v", m.Discarded, err)
	}
	room := make([]*big.Rat, b.Dims)
	for k := range room {
		room[k] = rational(t, m.Upper)
		if scale != nil {
			room[k].Mul(room[k], scale[k].Rat())
		}
	}
	if used := checkPlan(t, b, m.Plan, room, 0); used > machines {
		t.Fatalf("the plan uses %d machines of %d", used, machines)
	}
	return m
}

// holds compares exactly: a bound is false if it misses by its last digit.
func (m Makespan) holds(t *testing.T, optimum *big.Rat) bool {
	t.Helper()
	return rational(t, m.Lower).Cmp(optimum) <= 0 && optimum.Cmp(rational(t, m.Upper)) <= 0
}

func TestEveryMakespanIntervalHoldsTheBruteForceOptimum(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	var warm Warm // shared by unrelated instances, which must do no harm
	for range 400 {
		longest := slices.Repeat([]int64{[]int64{12, 1000, 1e13}[r.IntN(3)]}, 1+r.IntN(3))
		jobs, machines, exponent := randomItems(r, longest), 1+r.IntN(5), r.IntN(3)*-7
		// In multiples of 1, 2 and 3, loads compare as they do times 6, 3 and 2.
		scale, weights := []quantity.Quantity(nil), []int64{6, 6, 6}
		if r.IntN(2) == 0 {
			scale, weights = decimals([]int64{1, 2, 3}[:len(longest)], 0), []int64{6, 3, 2}
		}
		var weighted [][]int64
		for _, job := range jobs {
			weighted = append(weighted, slices.Clone(job))
			for k := range job {
				weighted[len(weighted)-1][k] *= weights[k]
			}
		}
		want := decimals([]int64{oracle.Makespan(weighted, machines)}, exponent)[0].Rat()
		want.Quo(want, big.NewRat(6, 1))
		exact := exactBracket(singles(jobs), exponent)
		blurred := blurredBracket(singles(jobs), exponent, 1+longest[0]/int64(3+r.IntN(20)))
		for _, b := range []bracket.Bracket{exact, blurred} {
			for _, ctx := range []context.Context{ended(), t.Context()} {
				m := mustSchedule(ctx, t, b, int64(machines), scale, Options{Warm: &warm})
				if !m.holds(t, want) || b.Exact && ctx.Err() == nil && m.Upper > 1.010001*m.Lower {
					t.Fatalf("%v on %d machines by %v: [%v, %v] for an optimum of %v", jobs, machines, scale, m.Lower, m.Upper, want)
				}
			}
		}
	}
}

func TestPlantedMakespansAreMetWithinEpsilon(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	for _, c := range []struct {
		dims, ways, pieces int
		repeats, depth     int64
	}{
		{1, 300, 3, 1, 1}, {1, 10, 3, 1e8, 1}, {3, 40, 30, 1, 1}, {2, 6, 4, 1e5, 1}, {2, 8, 5, 1, 1e12}, {1, 2, 2, 1, 1e18},
	} {
		classes := planted(r, slices.Repeat([]int64{1e6}, c.dims), c.ways, c.pieces, c.repeats*c.depth)
		m := mustSchedule(t.Context(), t, exactBracket(classes, -6), int64(c.ways)*c.repeats, nil, Options{})
		if want := big.NewRat(c.depth, 1); !m.holds(t, want) || m.Upper > 1.010001*m.Lower {
			t.Errorf("%+v: [%v, %v] for an optimum of %v", c, m.Lower, m.Upper, want)
		}
	}
}

func TestJobsThatMayAllBeEmptyHaveALowerBoundOfZero(t *testing.T) {
	b := exactBracket([]class{{[]int64{0}, 2}}, 0)
	b.Exact, b.Easy, b.Hard = false, b.Hard, exactBracket([]class{{[]int64{5}, 2}}, -1).Hard
	if m := mustSchedule(t.Context(), t, b, 1, nil, Options{}); m.Lower != 0 || m.Upper != 1 {
		t.Errorf("got [%v, %v], want [0, 1]", m.Lower, m.Upper)
	}
}

func TestSandAloneIsSpreadOverAnyNumberOfMachines(t *testing.T) {
	for _, machines := range []int64{1, 7, 1e6} {
		b := blurredBracket([]class{{[]int64{3}, 1000 * machines}}, 0, 10)
		if m := mustSchedule(t.Context(), t, b, machines, nil, Options{}); !m.holds(t, big.NewRat(3000, 1)) || m.Upper > 3003.01 {
			t.Errorf("on %d machines: [%v, %v] for an optimum of 3000", machines, m.Lower, m.Upper)
		}
	}
}

func TestAMakespanIsRoundedOutward(t *testing.T) {
	b := exactBracket([]class{{[]int64{1e17}, 1}, {[]int64{1}, 1}}, -3)
	if m := mustSchedule(t.Context(), t, b, 1, nil, Options{}); !m.holds(t, big.NewRat(1e17+1, 1000)) {
		t.Errorf("[%v, %v] misses 1e14 + 0.001", m.Lower, m.Upper)
	}
	b = exactBracket([]class{{[]int64{1}, 1}}, 0)
	if m := mustSchedule(t.Context(), t, b, 1, decimals([]int64{3}, 0), Options{}); !m.holds(t, big.NewRat(1, 3)) {
		t.Errorf("[%v, %v] misses a third", m.Lower, m.Upper)
	}
}

func TestWarmMakespansHoldTheOptimumAsAStreamChanges(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 9))
	for range 200 {
		jobs, machines := randomItems(r, slices.Repeat([]int64{1000}, 1+r.IntN(2))), 2+r.IntN(3)
		o := Options{Epsilon: 1e-6, Warm: new(Warm)}
		for range 5 {
			some := jobs[r.IntN(1+len(jobs)/4) : len(jobs)-r.IntN(1+len(jobs)/4)]
			want := big.NewRat(oracle.Makespan(some, machines), 1)
			if m := mustSchedule(t.Context(), t, exactBracket(singles(some), 0), int64(machines), nil, o); !m.holds(t, want) {
				t.Fatalf("%v on %d machines: [%v, %v] misses %v", some, machines, m.Lower, m.Upper, want)
			}
		}
	}
}

func TestAWarmMakespanNeedsNoSearch(t *testing.T) {
	r := rand.New(rand.NewPCG(10, 10))
	classes := planted(r, []int64{1000}, 30, 3, 1)
	o := Options{Epsilon: 0.005, Warm: new(Warm)}
	mustSchedule(t.Context(), t, exactBracket(classes, 0), 30, nil, o)
	grown := exactBracket(append(classes, class{[]int64{1}, 1}), 0)
	warm, cold := mustSchedule(ended(), t, grown, 30, nil, o), mustSchedule(ended(), t, grown, 30, nil, Options{})
	if warm.Upper >= cold.Upper || warm.Upper > 1.006*warm.Lower {
		t.Errorf("with no time: warm [%v, %v], cold [%v, %v]", warm.Lower, warm.Upper, cold.Lower, cold.Upper)
	}
}
