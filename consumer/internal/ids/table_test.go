package ids

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/internal/codec"
)

func anyHolding([]byte) error { return nil }

func multiset(t *Table) map[string]int64 {
	counts := map[string]int64{}
	for holding, ids := range t.Holdings() {
		counts[string(holding)] = ids
	}
	return counts
}

func TestATableAgreesWithAMapThroughAnyChangesSavesAndLoads(t *testing.T) {
	for _, byField := range []bool{false, true} {
		random, table := rand.New(rand.NewPCG(1, 1)), &Table{ByField: byField}
		model := map[string]map[string]string{}
		var stored [][]byte
		for step := range 60_000 {
			key, id, holding := fmt.Sprintf("%0*d", 14+random.IntN(4), step/20+random.IntN(100)), "", fmt.Sprint(random.IntN(5000))
			if byField {
				id = fmt.Sprintf("%0*d", 15+random.IntN(3), 0)
			}
			if model[key] == nil {
				model[key] = map[string]string{}
			}
			switch random.IntN(3) {
			case 0:
				table.RemoveKey([]byte(key), func([]byte) {})
				delete(model, key)
			case 1:
				holding = ""
				fallthrough
			default:
				if before, _ := table.Put([]byte(key), []byte(id), []byte(holding), true); string(before) != model[key][id] {
					t.Fatalf("%s %s held %q, want %q", key, id, before, model[key][id])
				}
				model[key][id] = holding
			}
			if random.IntN(500) > 0 {
				continue
			}

			pages, replace := table.Pages(false)
			if replace {
				stored = nil
			}
			stored = append(stored, pages...)
			loaded := &Table{ByField: byField}
			if err := loaded.Load(slices.Clone(stored), anyHolding); err != nil {
				t.Fatal(err)
			}
			want := map[string]int64{}
			for _, held := range model {
				for _, holding := range held {
					want[holding]++
				}
			}
			delete(want, "")
			if !maps.Equal(multiset(table), want) || !maps.Equal(multiset(loaded), want) {
				t.Fatalf("step %d: %d ids in memory and %d as saved, in %d holdings", step, table.Len(), loaded.Len(), len(want))
			}
			if random.IntN(10) == 0 {
				table = loaded
			}
		}
	}
}

func TestSavesCostWhatChangedAndThePagesStayInProportion(t *testing.T) {
	const live = 20_000
	var table Table
	put := func(id, size int) { table.Put(fmt.Appendf(nil, "%05d", id), nil, fmt.Append(nil, size%2), true) }
	bytesOf := func(pages [][]byte) int { return len(slices.Concat(pages...)) }
	for id := range live {
		put(id, 0)
	}
	first, _ := table.Pages(false)
	whole, stored := bytesOf(first), bytesOf(first)
	put(7, 0)
	if table.Changed() {
		t.Error("a repeat is to be saved")
	}
	replaced := 0
	for round := 1; round <= 500; round++ {
		for id := range 100 {
			put(id, round)
		}
		pages, replace := table.Pages(false)
		if replace {
			stored, replaced = 0, replaced+1
		} else if bytesOf(pages) != whole/live*100 {
			t.Fatalf("100 of %d ids take %d of %d bytes", live, bytesOf(pages), whole)
		}
		if stored += bytesOf(pages); stored > 3*whole {
			t.Fatalf("the pages take %d bytes, for a table of %d", stored, whole)
		}
	}
	if replaced > 3 {
		t.Errorf("the pages were replaced %d times", replaced)
	}
}

func FuzzLoad(f *testing.F) {
	seed := Table{ByField: true}
	seed.Put([]byte("key"), []byte("id"), []byte("holding"), true)
	pages, _ := seed.Pages(true)
	f.Add(pages[0], true)
	f.Fuzz(func(t *testing.T, page []byte, byField bool) {
		table, again := Table{ByField: byField}, Table{ByField: byField}
		if err := table.Load([][]byte{page}, anyHolding); errors.Is(err, codec.ErrCorrupt) {
			return
		}
		pages, _ := table.Pages(true)
		if err := again.Load(pages, anyHolding); err != nil || !maps.Equal(multiset(&table), multiset(&again)) {
			t.Errorf("%q does not read back (%v)", page, err)
		}
	})
}
