package stream_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

func TestEachSeedGivesItsOwnPackingOfTheSameCost(t *testing.T) {
	scratch, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	for name, sizes := range map[string]uint64{"repeated": 40, "distinct": 1e6} {
		r, s := seeded(1), newStream(t, stream.Items, stream.Rule{Capacity: []quantity.Quantity{quantity.New(2*sizes, 0)}, TimeLimit: time.Minute})
		if err := s.Track(scratch); err != nil {
			t.Fatal(err)
		}
		for range 3000 {
			apply(t, s, stream.Record{Sizes: []quantity.Quantity{quantity.New(1+r.Uint64N(sizes), 0)}})
		}
		// groups lists each bin's items, so that numbering the bins otherwise changes nothing.
		groups := func(seed uint64) (all []string, cost float64) {
			bins, item := map[int64][]int{}, 0
			e, err := s.Assign(t.Context(), stream.Query{Seed: seed}, func(bin int64) error {
				bins[bin], item = append(bins[bin], item), item+1
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
			for _, items := range bins {
				all = append(all, fmt.Sprint(items))
			}
			return slices.Sorted(slices.Values(all)), e.Estimate
		}
		first, cost := groups(1)
		again, _ := groups(1)
		other, otherCost := groups(2)
		shared := slices.DeleteFunc(other, func(bin string) bool { return !slices.Contains(first, bin) })
		if !slices.Equal(first, again) || cost != otherCost || len(shared) > len(first)*3/4 {
			t.Errorf("%s sizes: costs of %v and %v, with %d of %d bins alike", name, cost, otherCost, len(shared), len(first))
		}
	}
}
