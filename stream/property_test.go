package stream_test

import (
	"errors"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"stowage/internal/testkit/oracle"
	"stowage/quantity"
	"stowage/stream"
)

var effort = flag.Int("effort", 1, "multiplies the number of random trials")

func TestEveryMethodEnclosesTheOptimumOfAStoredAndSplitStream(t *testing.T) {
	runTrials(t, allProblems, 120, func(tr *trial) {
		tr.start(1 + tr.r.IntN(3))
		tr.fill()
		tr.verify()
	})
}

// Without this, the trials might only ever test exact counting.
func TestTheBudgetsOfTheTrialsCompressEverySummary(t *testing.T) {
	for _, p := range autoProblems {
		rounded := 0
		runTrials(t, []problem{p}, 40, func(tr *trial) {
			tr.start(1)
			tr.fill()
			roomy := tr.rule
			roomy.Budget = 0
			exact := newStream(tr, tr.kind, roomy)
			for _, item := range tr.items {
				apply(tr, exact, stream.Record{Sizes: hundredths(item...)})
			}
			if asJSON(tr, tr.verify().Distribution) != asJSON(tr, solve(tr, stream.Query{Distribution: true}, exact).Distribution) {
				rounded++
			}
		})
		if rounded < 5 {
			t.Errorf("%v: only %d summaries lost a size", p, rounded)
		}
	}
}

func TestMaxItemsEnclosesTheOptimum(t *testing.T) {
	packing := slices.DeleteFunc(slices.Clone(allProblems), func(p problem) bool { return p.kind == stream.Jobs })
	runTrials(t, packing, 60, func(tr *trial) {
		limit := 1 + tr.r.Int64N(4)
		tr.rule.MaxItems = pick(tr.r, limit, 0, 5) // the summary may have been made for another
		tr.start(1 + tr.r.IntN(3))
		tr.fill()
		tr.verify()
		e, err := stream.Solve(tr.Context(), stream.Query{MaxItems: limit, Plan: true}, tr.parts...)
		if !tr.tooCoarse(err) {
			tr.holds(e, float64(oracle.Bins(tr.items, tr.capacity, int(limit))))
		}
	})
}

// tooCoarse lets a summary say that it cannot answer a question it was not made for.
func (tr *trial) tooCoarse(err error) bool {
	tr.Helper()
	if err != nil && !errors.Is(err, stream.ErrOversize) {
		tr.Fatal(err)
	}
	return err != nil
}

func (tr *trial) fits(capacity []int64) bool {
	for _, item := range tr.items {
		for d, value := range item {
			if value > capacity[d] {
				return false
			}
		}
	}
	return true
}

func (tr *trial) otherCapacity() []int64 {
	capacity := slices.Clone(tr.capacity)
	for d := range capacity {
		capacity[d] = capacity[d] * pick[int64](tr.r, 8, 10, 13, 20, 45) / 10
	}
	return capacity
}

func TestWhatIfsEncloseTheOptimum(t *testing.T) {
	runTrials(t, allProblems, 60, func(tr *trial) {
		tr.start(1 + tr.r.IntN(3))
		tr.fill()
		if tr.kind == stream.Items {
			tr.askCapacity(tr.otherCapacity())
			return
		}
		machines := 1 + tr.r.IntN(6)
		tr.holds(solve(tr, stream.Query{Machines: int64(machines), Plan: true}, tr.parts...), float64(oracle.Makespan(tr.scaled(), machines))/1000)

		deadline := 500 + tr.r.Int64N(2500)
		e, err := stream.Solve(tr.Context(), stream.Query{Deadline: quantity.New(uint64(deadline), -3), Plan: true}, tr.parts...)
		if !tr.tooCoarse(err) {
			if slices.Max(slices.Concat(tr.scaled()...)) > deadline {
				tr.Fatalf("a job is longer than the deadline of %s", asJSON(tr, e))
			}
			tr.holds(e, float64(oracle.Bins(tr.scaled(), slices.Repeat([]int64{deadline}, len(tr.capacity)), 0)))
		}
	})
}

func (tr *trial) askCapacity(capacity []int64) {
	tr.Helper()
	e, err := stream.Solve(tr.Context(), stream.Query{Capacity: hundredths(capacity...), Plan: true}, tr.parts...)
	noSmaller := true
	for d := range capacity {
		noSmaller = noSmaller && capacity[d] >= tr.capacity[d]
	}
	switch {
	case tr.tooCoarse(err) && noSmaller:
		tr.Fatalf("no answer for the larger capacity %v: %v", capacity, err)
	case err == nil && !tr.fits(capacity):
		tr.Fatalf("an item exceeds the capacity of %s", asJSON(tr, e))
	case err == nil:
		tr.holds(e, float64(oracle.Bins(tr.items, capacity, 0)))
	}
}

func TestAChangedRuleEnclosesTheOptimum(t *testing.T) {
	runTrials(t, allProblems, 60, func(tr *trial) {
		tr.start(1 + tr.r.IntN(2))
		tr.fill()
		tr.rule.Machines, tr.rule.Budget = 1+tr.r.Int64N(4), 1+tr.r.IntN(4)
		tr.rule.PackMethod, tr.rule.ScheduleMethod = "auto", "auto" // for the new part only
		for d, c := range tr.capacity {
			if tr.r.IntN(2) == 0 && c < 1000 {
				tr.capacity[d] = pick[int64](tr.r, 200, 500, 1000)
			}
		}
		if tr.rule.Dimensions != nil {
			tr.rule.Dimensions, tr.capacity = reversed(tr.rule.Dimensions), reversed(tr.capacity)
			for i := range tr.items {
				tr.items[i] = reversed(tr.items[i])
			}
		}
		tr.rule.Capacity = hundredths(tr.capacity...)
		for i := range tr.parts {
			tr.parts[i] = restore(tr, tr.parts[i], tr.rule)
		}
		tr.start(1)
		tr.fill()
		tr.verify()
	})
}

func TestRemovalsEncloseTheOptimumOfWhatIsLeft(t *testing.T) {
	runTrials(t, autoProblems, 100, func(tr *trial) {
		tr.rule.Removals, tr.rule.Budget = true, pick(tr.r, 1, 2, 4, 0)
		tr.rule.MaxItems = pick[int64](tr.r, 0, 0, 2)
		tr.start(1 + tr.r.IntN(3))
		for step := range 40 {
			record := stream.Record{}
			if i := tr.r.IntN(10); i < len(tr.items) {
				record.Op, record.Sizes = stream.OpRemove, hundredths(tr.items[i]...)
				tr.items = slices.Delete(tr.items, i, i+1)
			} else {
				tr.items = append(tr.items, tr.item())
				record.Sizes = hundredths(tr.items[len(tr.items)-1]...)
			}
			if err := tr.send(record); err != nil {
				tr.Fatal(err)
			}
			if step%20 == 19 && tr.verify().UnmatchedRemovals != 0 {
				tr.Fatal("a removal of an item that was there is reported as unmatched")
			}
		}
		if tr.kind == stream.Items && len(tr.items) > 0 && tr.rule.MaxItems == 0 {
			tr.askCapacity(tr.otherCapacity())
		}
	})
}

func TestAWindowEnclosesTheOptimumOfItsRecordsInAnyOrder(t *testing.T) {
	runTrials(t, allProblems, 40, func(tr *trial) {
		length := time.Duration(pick(tr.r, 2, 4, 6)) * time.Minute
		slide := pick(tr.r, length, time.Minute, 2*time.Minute, 90*time.Second)
		tr.rule.Window = stream.Window{Size: length, Slide: slide}
		tr.start(1 + tr.r.IntN(3))

		var times []time.Time
		for i := range 11 {
			// Time moves on, and records are up to five minutes out of order.
			times = append(times, noon.Add(time.Duration(3*i-tr.r.IntN(20))*15*time.Second))
			tr.items = append(tr.items, tr.item())
			err := tr.send(stream.Record{Sizes: hundredths(tr.items[i]...), Time: times[i]})
			if err != nil && stream.ReasonOf(err) != stream.ReasonLate {
				tr.Fatal(err)
			}
		}
		end := slices.MaxFunc(times, time.Time.Compare).Truncate(slide).Add(slide)
		var inside [][]int64
		for i, item := range tr.items {
			if !times[i].Before(end.Add(-length)) {
				inside = append(inside, item)
			}
		}
		tr.items = inside
		if w := tr.verify().Window; !w.End.Equal(end) || !w.Start.Equal(end.Add(-length)) {
			tr.Fatalf("the window is %v, want it to end at %v", w, end)
		}
	})
}

func TestARollUpEnclosesTheOptimaApartAndPooled(t *testing.T) {
	runTrials(t, allProblems, 30, func(tr *trial) {
		var streams [][]*stream.Stream
		var all [][]int64
		var apart float64
		for len(streams) < 3 {
			tr.parts, tr.items = nil, nil
			tr.start(1 + tr.r.IntN(2))
			for range tr.r.IntN(4) {
				tr.items = append(tr.items, tr.item())
				if err := tr.send(stream.Record{Sizes: hundredths(tr.items[len(tr.items)-1]...)}); err != nil {
					tr.Fatal(err)
				}
			}
			if tr.kind == stream.Jobs {
				apart = max(apart, tr.optimum())
			} else {
				apart += tr.optimum()
			}
			streams, all = append(streams, tr.parts), append(all, tr.items...)
		}
		pool, err := stream.RollUp(tr.Context(), stream.Query{Plan: tr.r.IntN(2) == 0}, streams...)
		if err != nil {
			tr.Fatal(err)
		}
		tr.items = all
		tr.rule.Machines *= 3
		pooled := tr.optimum()
		tr.holds(pool.Pooled, pooled)
		inside := func(x float64, i stream.Interval) bool { return i.Lower <= x+1e-8 && x <= i.Upper+1e-8 }
		if !inside(apart, pool.Separate) || !inside(apart-pooled, pool.Saving) {
			tr.Fatalf("%v apart and %v pooled, but %s", apart, pooled, asJSON(tr, pool))
		}
	})
}

func TestAssignPlacesEveryItemWithinTheEstimate(t *testing.T) {
	scratch, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	runTrials(t, autoProblems, 60, func(tr *trial) {
		tr.rule.MaxItems = pick[int64](tr.r, 0, 0, 3)
		s := newStream(tr, tr.kind, tr.rule)
		if err := s.Track(scratch); err != nil {
			tr.Fatal(err)
		}
		for range 1 + tr.r.IntN(60) {
			item, count := tr.item(), pick(tr.r, 1, 1, 1, 3)
			tr.items = append(tr.items, slices.Repeat([][]int64{item}, count)...)
			apply(tr, s, stream.Record{Sizes: hundredths(item...), Count: int64(count)})
		}
		var bins []int64
		e, err := s.Assign(tr.Context(), stream.Query{Seed: tr.r.Uint64N(3)}, func(bin int64) error { bins = append(bins, bin); return nil })
		if err != nil || len(bins) != len(tr.items) {
			tr.Fatalf("placed %d items of %d: %v", len(bins), len(tr.items), err)
		}
		available, height, places := int64(e.Estimate), 1000.0, e.MaxItems
		if tr.kind == stream.Jobs {
			available, height = e.Machines, 1000*e.Estimate*(1+1e-9)
		}
		loads, counts := make([][3]int64, available), make([]int64, available)
		for i, item := range tr.scaled() {
			bin := bins[i]
			for d, value := range item {
				loads[bin][d] += value
			}
			if counts[bin]++; float64(slices.Max(loads[bin][:])) > height || places > 0 && counts[bin] > places {
				tr.Fatalf("bin %d overflows, with %d items of %v thousandths, under %s", bin, counts[bin], loads[bin], asJSON(tr, e))
			}
		}
	})
}
