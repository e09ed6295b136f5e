package pack

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/internal/testkit/oracle"
	"stowage/solve/internal/model"
	"stowage/solve/internal/modeltest"
)

// alone returns an exact subproblem whose best packing has a bin for each piece.
func alone(t *testing.T, in *model.Instance) *subproblem {
	t.Helper()
	sub := newSolver(modeltest.Meter(t), Problem{Hard: [][]*model.Instance{{in}}, Exact: true}, Goal{Epsilon: 0.01}).hard[0][0]
	var apart []model.Pattern
	for class, count := range sub.in.Counts {
		t := slices.IndexFunc(sub.in.TypesLeft(), func(t model.BinType) bool {
			return t.Limit == model.NoLimit && model.Within(sub.in.Size(class), t.Capacity)
		})
		apart = append(apart, model.Pattern{Count: count, Slots: []model.Slot{{Class: class, Count: 1}}, Type: t})
	}
	sub.offer(apart)
	return sub
}

// addTypes offers the instance's own bins, and some smaller ones that may have limits.
func addTypes(r *rand.Rand, in *model.Instance) {
	in.Types = []model.BinType{{Capacity: in.Capacity, Price: 1000, Limit: model.NoLimit}}
	for range 1 + r.IntN(3) {
		t := model.BinType{Price: 100 + r.Int64N(700), Limit: []int64{1, 2, model.NoLimit, model.NoLimit}[r.IntN(4)]}
		for _, c := range in.Capacity {
			t.Capacity = append(t.Capacity, c/8*(3+r.Int64N(6)))
		}
		in.Types = append(in.Types, t)
	}
}

// cheapest returns the least cost of an instance by brute force, or -1 if its limits cannot hold it.
func cheapest(in *model.Instance) int64 {
	if in.Types == nil {
		return int64(oracle.Bins(modeltest.Pieces(in), in.Capacity, 0))
	}
	var types []oracle.Type
	for _, t := range in.Types {
		types = append(types, oracle.Type{Capacity: t.Capacity, Price: t.Price, Limit: int(t.Limit)})
		if t.Limit == model.NoLimit {
			types[len(types)-1].Limit = -1
		}
	}
	return oracle.Cheapest(modeltest.Pieces(in), types)
}

// Small instances seldom get as far as each tactic in a whole solve. A new row of a table is
// tested here without a change.
func TestEachTacticAloneAgreesWithBruteForce(t *testing.T) {
	for i, row := range slices.Concat(packingTactics, boundingTactics) {
		r, moved := rand.New(rand.NewPCG(2, 2)), 0
		for range 600 {
			in := modeltest.Random(r, 1+r.IntN(3), 2+r.IntN(4), 2)
			if r.IntN(2) == 0 || row.weights == [regimes]float64{mixed: row.weights[mixed]} {
				addTypes(r, in)
			}
			sub, want := alone(t, in), float64(cheapest(in))
			if row.weights[sub.regime()] == 0 && (sub.regime() != distinctVectors || row.weights[manyVectors] == 0) {
				continue
			}
			if i >= len(packingTactics) {
				sub.groups = nil // as on the easy side
			} else {
				solveProgram(sub)
			}
			if _, fits := row.make(sub).(rateFitting); !fits && in.Types != nil {
				rateFitting{sub}.Turn(sub.solver.meter) // the others go by its rates
			}
			bins, floor, tactic := sub.cost, sub.floor, row.make(sub)
			for turn := 0; turn < 20 && sub.cost > sub.floor && tactic.Turn(sub.solver.meter.Part(200_000)); turn++ {
			}
			if err := sub.in.Check(sub.best); err != nil || sub.floor > want || sub.cost < want {
				t.Fatalf("%T on %+v: [%v, %v] for an optimum of %v; %v", tactic, in, sub.floor, sub.cost, want, err)
			}
			if sub.cost < bins || sub.floor > floor {
				moved++
			}
		}
		if moved < 20 {
			t.Errorf("row %d moved a bound of only %d instances", i, moved)
		}
	}
}

// solveProgram gives a subproblem the solved linear program of its twin.
func solveProgram(sub *subproblem) {
	twin := *sub
	twin.groups, twin.solver = alternative{&twin}, &solver{meter: sub.solver.meter, random: sub.solver.random, goal: sub.solver.goal, bound: new(big.Int)}
	twin.solver.hard = []alternative{twin.groups}
	for r := newRelaxation(&twin); twin.solved == nil && r.Turn(twin.solver.meter); {
	}
	sub.solved, sub.solvedRows = twin.solved, twin.solvedRows
}

func TestQuickBoundsAndEnumerationAgreeWithBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 600 {
		in, m := modeltest.Random(r, 1+r.IntN(3), 2+r.IntN(4), 2), modeltest.Meter(t)
		want := int64(oracle.Bins(modeltest.Pieces(in), in.Capacity, 0))
		if bound := in.QuickBound(m); bound > want {
			t.Fatalf("%+v: the bound %d passes the optimum %d", in, bound, want)
		}
		if patterns, complete := enumerate(m, in, want-1); patterns != nil || !complete {
			t.Fatalf("%+v: a search for %d bins gives %v, complete: %v", in, want-1, patterns, complete)
		}
		if _, complete := enumerate(m.Part(0), in, want); complete {
			t.Fatalf("%+v: a search with no work is said to be complete", in)
		}
		if patterns, _ := enumerate(m, in, want); model.CountBins(patterns) != want || in.Check(patterns) != nil {
			t.Fatalf("%+v: a search for %d bins gives %v", in, want, patterns)
		}
	}
}

func TestPlacesNeverClaimRoomThatTheyLack(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 2000 {
		old := alone(t, modeltest.Random(r, 1+r.IntN(2), 2+r.IntN(4), 2))
		old.packGreedily()
		now := &model.Instance{Capacity: old.in.Capacity}
		for class := range old.in.Counts {
			size := slices.Clone(old.in.Size(class))
			size[0] = min(now.Capacity[0], size[0]+(r.Int64N(3)-1)*(size[0]/4))
			now.Append(size, 1+r.Int64N(2))
		}
		if bins, ok := old.places(0).carry(modeltest.Meter(t), now.Canonical(modeltest.Meter(t)).Rows); ok && bins < int64(oracle.Bins(modeltest.Pieces(now), now.Capacity, 0)) {
			t.Fatalf("%+v is said to fit %d bins, after %+v", now, bins, old.in)
		}
	}
}

func TestAQuestionThatVolumeRefutesIsAnsweredNo(t *testing.T) {
	// Pieces of 2 leave 1 of each bin unused, so 5 of them do not fit 2 bins of 5.
	in := &model.Instance{Capacity: []int64{5}, Sizes: []int64{2}, Counts: []int64{5}}
	result, err := Solve(modeltest.Meter(t), Problem{Hard: [][]*model.Instance{{in}}, Exact: true}, Goal{Epsilon: 0.01, Cost: 2})
	if err != nil || result.Lower.Int64() != 3 || result.Bins != 3 {
		t.Errorf("[%d, %d] for 3 bins, error %v", result.Lower, result.Bins, err)
	}
}

func TestAnEarlierCertificateBoundsOtherSizesSoundly(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for range 600 {
		old := alone(t, modeltest.Random(r, 1+r.IntN(3), 2+r.IntN(4), 2))
		solveProgram(old)
		if old.solved == nil {
			continue
		}
		now := old.in.EmptyLike(0)
		for class, count := range old.in.Counts {
			size := slices.Clone(old.in.Size(class))
			size[r.IntN(len(size))] /= 1 + r.Int64N(4)
			now.Append(size, count)
		}
		sub := &subproblem{solver: old.solver, in: now.Distinct().Rows}
		sub.reprove(old.solved.Proof)
		if want := oracle.Bins(modeltest.Pieces(now), now.Capacity, 0); sub.floor > float64(want) {
			t.Fatalf("after %+v, %+v is said to need %v bins, and needs %d", old.in, now, sub.floor, want)
		}
	}
}
