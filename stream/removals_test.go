package stream_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"stowage/stream"
)

func TestAnEarlyRemovalPastTheBudgetDoesNotTakeANeighbour(t *testing.T) {
	rule := stream.Rule{Capacity: size("3000006"), Removals: true, Budget: 1}
	s := newStream(t, stream.Items, rule, add(1, "1"), add(3, "1000003"), remove(1, "1"), remove(3, "1000002"), add(3, "1000002"))
	wantExactly(t, 3, 2, s)
}

func TestShuffledArrivalsAndRemovalsEncloseTheOptimumOfWhatIsLeft(t *testing.T) {
	runTrials(t, autoProblems, 100, func(tr *trial) {
		tr.rule.Removals, tr.rule.Budget = true, pick(tr.r, 1, 1, 2, 4)
		tr.start(1 + tr.r.IntN(3))
		var records []stream.Record
		for range 1 + tr.r.IntN(10) {
			tr.items = append(tr.items, tr.item())
			records = append(records, stream.Record{Sizes: hundredths(tr.items[len(tr.items)-1]...)})
		}
		for range tr.r.IntN(30) {
			passing := hundredths(tr.item()...)
			records = append(records, stream.Record{Sizes: passing}, stream.Record{Op: stream.OpRemove, Sizes: passing})
		}
		tr.r.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
		for _, record := range records {
			if err := tr.send(record); err != nil {
				tr.Fatal(err)
			}
		}
		if tr.verify().UnmatchedRemovals != 0 {
			tr.Fatal("a removal whose item has come is reported as unmatched")
		}
	})
}

// assign tracks the items under a rule, and fails unless Assign packs them for another capacity.
func assign(t testing.TB, scratch *os.File, rule stream.Rule, items [][]int64, capacity []int64) error {
	t.Helper()
	s := newStream(t, stream.Items, rule)
	if err := s.Track(scratch); err != nil {
		t.Fatal(err)
	}
	for _, item := range items {
		apply(t, s, stream.Record{Sizes: hundredths(item...)})
	}
	loads, placed := map[int64][]int64{}, 0
	e, err := s.Assign(t.Context(), stream.Query{Capacity: hundredths(capacity...)}, func(bin int64) error {
		if loads[bin] == nil {
			loads[bin] = make([]int64, len(capacity))
		}
		for d, value := range items[placed] {
			loads[bin][d] += value
			if loads[bin][d] > capacity[d] {
				t.Fatalf("bin %d holds %v of %v", bin, loads[bin], capacity)
			}
		}
		placed++
		return nil
	})
	if err == nil && (placed != len(items) || float64(len(loads)) > e.Estimate) {
		t.Fatalf("placed %d of %d items in %d bins, for an estimate of %v", placed, len(items), len(loads), e.Estimate)
	}
	return err
}

func TestAssignPlacesEveryItemUnderAnotherCapacity(t *testing.T) {
	scratch, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	rule := stream.Rule{Capacity: hundredths(10, 10), Budget: 1}
	if err := assign(t, scratch, rule, [][]int64{{3, 1}, {7, 5}, {6, 10}, {5, 7}}, []int64{9, 10}); err != nil {
		t.Fatal(err)
	}
	packing := slices.DeleteFunc(slices.Clone(autoProblems), func(p problem) bool { return p.kind == stream.Jobs })
	runTrials(t, packing, 300, func(tr *trial) {
		capacity := make([]int64, len(tr.capacity))
		for range 1 + tr.r.IntN(pick(tr.r, 6, 60)) {
			tr.items = append(tr.items, tr.item())
			for d, value := range tr.items[len(tr.items)-1] {
				capacity[d] = max(capacity[d], value, 1)
			}
		}
		for d := range capacity {
			capacity[d] += pick(tr.r, 0, 1, tr.r.Int64N(2*tr.capacity[d]))
		}
		if err := assign(tr, scratch, tr.rule, tr.items, capacity); err != nil {
			tr.Fatalf("for the capacity %v: %v", capacity, err)
		}
	})
}
