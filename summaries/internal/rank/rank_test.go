package rank

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRadixSortAgreesWithTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		keys := make([]uint64, random.IntN(5000))
		clusters, spread := 1+random.Uint64N(20), random.IntN(63)
		for i := range keys {
			keys[i] = random.Uint64N(clusters)*0x0123456789abcdef + random.Uint64N(1<<spread)
		}
		want := slices.Sorted(slices.Values(keys))
		if radixSort(keys, make([]uint64, len(keys))); !slices.Equal(keys, want) {
			t.Fatalf("%d keys in %d clusters of %d bits are out of order", len(keys), clusters, spread)
		}
	}
}

func TestEachSketchKeepsItsRanksWithinTheSlack(t *testing.T) {
	const slack = 0.02
	for name, newSketch := range map[string]func() Sketch{
		"GK": func() Sketch { return new(GK) }, "QDigest": func() Sketch { return new(QDigest) }, "KLL": func() Sketch { return NewKLL(slack) },
	} {
		for seed := range uint64(6) {
			random := rand.New(rand.NewPCG(seed, 1))
			bands := NewBands(Policy{NewSketch: newSketch, Origin: 1, Precision: func(w Weights) Precision {
				return Precision{Slack: int64(slack * float64(w.Count))}
			}})
			var truth []Entry
			for i := range 20_000 {
				// Odd seeds drift upwards, and the last three have weights.
				size, count := 0.51+random.Float64()/4+float64(seed%2*uint64(i))/1e5, 1+random.Int64N(1+int64(seed/3)*1000)
				bands.Add(size, count)
				if truth = append(truth, Entry{size, count, count}); i%3001 == 0 {
					bands.flush()
				}
			}
			entries, _ := bands.Read(0)
			if worst, items := checkRanks(t, entries, sorted(truth)); float64(worst) > slack*float64(items) {
				t.Errorf("%s, seed %d: ranks are uncertain by %d of %d", name, seed, worst, items)
			}
		}
	}
}

// checkRanks fails unless the entries enclose the true ranks, and returns their widest gap.
func checkRanks(t *testing.T, entries, truth []Entry) (worst, items int64) {
	t.Helper()
	var hard, easy int64
	for _, item := range truth {
		for ; len(entries) > 0 && entries[0].Size <= item.Size; entries = entries[1:] {
			hard, easy = hard+entries[0].Hard, easy+entries[0].Easy
		}
		if items += item.Hard; items < hard || items > easy {
			t.Fatalf("%d items are up to %v, outside [%d, %d]", items, item.Size, hard, easy)
		}
		worst = max(worst, easy-hard)
	}
	return worst, items
}

func plainPrune(entries []Entry, slack int64) []Entry {
	kept, last := []Entry{entries[0]}, entries[len(entries)-1]
	uncertain := entries[0].Easy - entries[0].Hard
	var handedUp int64
	for _, e := range entries[1 : len(entries)-1] {
		uncertain += e.Easy
		if uncertain <= slack {
			handedUp += e.Hard
			kept[len(kept)-1].Easy += e.Easy
			continue
		}
		e.Hard += handedUp
		handedUp = 0
		uncertain -= e.Hard
		kept = append(kept, e)
	}
	last.Hard += handedUp
	return append(kept, last)
}

func TestMergeAndPruneAgreeWithTheirPlainForms(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	for range 300 {
		entries, slack := []Entry{{1, 1, 1}, {2, 1, 1}}, random.Int64N(40)
		for range 5 {
			batch := make([]Entry, random.IntN(50))
			for i := range batch {
				count := 1 + random.Int64N(9)
				batch[i] = Entry{float64(random.IntN(100)) / 10, count, count}
			}
			batch = sorted(batch)
			merged := merge(nil, entries, batch)
			if want := sorted(slices.Concat(entries, batch)); !slices.Equal(merged, want) {
				t.Fatalf("merged to %v, want %v", merged, want)
			}
			want := plainPrune(merged, slack)
			entries = pruneRanks(merged, slack)
			if !slices.Equal(entries, want) {
				t.Fatalf("pruned to %v, want %v", entries, want)
			}
		}
	}
}
