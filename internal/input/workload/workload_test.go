package workload

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"stowage/quantity"
)

func text(w Workload, n int64, seed uint64) string {
	var all strings.Builder
	for item := range w.Items(n, seed) {
		fmt.Fprintln(&all, item)
	}
	return all.String()
}

func TestTheSeedAloneDecidesTheItems(t *testing.T) {
	for _, w := range All() {
		first, again, other := text(w, 500, 1), text(w, 500, 1), text(w, 500, 2)
		if first != again || first == other {
			t.Errorf("%s: same seed equal: %v, other seed equal: %v", w.Name, first == again, first == other)
		}
	}
}

func TestEveryItemIsPositiveAndFitsTheCapacity(t *testing.T) {
	for _, w := range All() {
		items := 0
		for item := range w.Items(20_001, 7) {
			items++
			for d, size := range item {
				if size.IsZero() || size.Cmp(w.Capacity[d]) > 0 {
					t.Fatalf("%s: item %v for capacity %v", w.Name, item, w.Capacity)
				}
			}
		}
		if items != 20_001 {
			t.Errorf("%s: %d items, want 20001", w.Name, items)
		}
	}
}

func TestPlantedItemsFillTheirBinsExactly(t *testing.T) {
	for _, w := range All() {
		for _, n := range []int64{0, 1, 2, 7, 60, 12_347} {
			bins, known := w.Optimum(n)
			if !known {
				continue
			}
			totals := make([]quantity.Total, w.Dims())
			for item := range w.Items(n, 3) {
				for d, size := range item {
					totals[d].Add(size, 1)
				}
			}
			for _, total := range totals { // planted capacities are all 1
				if total.String() != strconv.FormatInt(bins, 10) {
					t.Errorf("%s, %d items: total %s in %d bins", w.Name, n, total, bins)
				}
			}
		}
	}
}

func TestAnUnknownNameListsTheKnownOnes(t *testing.T) {
	if _, err := Named("vm"); err == nil || !strings.Contains(err.Error(), "vms") {
		t.Errorf("got %v", err)
	}
}
