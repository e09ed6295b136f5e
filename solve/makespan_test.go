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

const makespanTolerance = 1 + 1e-12

// mustSchedule solves, and checks that the plan is a schedule within the makespan that it claims.
func mustSchedule(ctx context.Context, t *testing.T, b bracket.Bracket, machines int64, scale []quantity.Quantity) Makespan {
	t.Helper()
	m, err := Schedule(ctx, b, machines, scale, Options{})
	if err != nil {
		t.Fatal(err)
	}
	room := make([]*big.Rat, b.Dims)
	for k := range room {
		if room[k] = rational(t, m.Upper*makespanTolerance); scale != nil {
			room[k].Mul(room[k], scale[k].Rat())
		}
	}
	if used := checkPlan(t, b, m.Plan, room, 0); used > machines {
		t.Fatalf("the plan uses %d machines of %d", used, machines)
	}
	return m
}

func (m Makespan) holds(optimum float64) bool {
	return m.Lower <= optimum*makespanTolerance && optimum <= m.Upper*makespanTolerance
}

func TestEveryMakespanIntervalHoldsTheBruteForceOptimum(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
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
		want := floatsOf([]int64{oracle.Makespan(weighted, machines)}, exponent)[0] / 6
		exact := exactBracket(singles(jobs), exponent)
		blurred := blurredBracket(singles(jobs), exponent, 1+longest[0]/int64(3+r.IntN(20)))
		for _, b := range []bracket.Bracket{exact, blurred} {
			for _, ctx := range []context.Context{ended(), t.Context()} {
				m := mustSchedule(ctx, t, b, int64(machines), scale)
				if !m.holds(want) || b.Exact && ctx.Err() == nil && m.Upper > 1.01*m.Lower*makespanTolerance {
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
		m := mustSchedule(t.Context(), t, exactBracket(classes, -6), int64(c.ways)*c.repeats, nil)
		if want := float64(c.depth); !m.holds(want) || m.Upper > 1.01*m.Lower*makespanTolerance {
			t.Errorf("%+v: [%v, %v] for an optimum of %v", c, m.Lower, m.Upper, want)
		}
	}
}

func TestJobsThatMayAllBeEmptyHaveALowerBoundOfZero(t *testing.T) {
	b := exactBracket([]class{{[]int64{0}, 2}}, 0)
	b.Exact, b.Easy, b.Hard = false, b.Hard, exactBracket([]class{{[]int64{5}, 2}}, -1).Hard
	if m := mustSchedule(t.Context(), t, b, 1, nil); m.Lower != 0 || m.Upper != 1 {
		t.Errorf("got [%v, %v], want [0, 1]", m.Lower, m.Upper)
	}
}

func TestSandAloneIsSpreadOverAnyNumberOfMachines(t *testing.T) {
	for _, machines := range []int64{1, 7, 1e6} {
		b := blurredBracket([]class{{[]int64{3}, 1000 * machines}}, 0, 10)
		if m := mustSchedule(t.Context(), t, b, machines, nil); !m.holds(3000) || m.Upper > 3003.01 {
			t.Errorf("on %d machines: [%v, %v] for an optimum of 3000", machines, m.Lower, m.Upper)
		}
	}
}
