//go:build !race

// The race detector allocates, and makes a sync.Pool drop what it is given.

package summaries_test

import (
	"runtime"
	"testing"

	"stowage/summaries"
)

func TestAddingAllocatesNothingInTheSteadyState(t *testing.T) {
	for _, v := range variants {
		if v.method == summaries.Auto {
			add := continuous(mustNew(t, v.spec(1000, 0.01, 256)))
			add(20_000)
			// An array may still reach a new length now and then, or a workspace be collected.
			if allocations := testing.AllocsPerRun(4, func() { add(10_000) }); allocations > 10 {
				t.Errorf("%s: %v allocations for 10,000 items", v.name, allocations)
			}
		}
	}
}

func liveHeap() int {
	runtime.GC()
	runtime.GC() // the second frees what pools held
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestMemoryBytesIsNearTheHeapThatASummaryHolds(t *testing.T) {
	for _, v := range variants {
		for items, copies := range map[int]int{16: 500, 10_000: 3} {
			held, before, reported := make([]*summaries.Summary, copies), liveHeap(), 0
			for i := range held {
				held[i] = mustNew(t, v.spec(1000, 0.05, 0))
				continuous(held[i])(items)
				reported += held[i].MemoryBytes()
			}
			if heap := liveHeap() - before; heap > 2*reported || reported > 2*heap {
				t.Errorf("%s of %d items reports %d bytes and holds %d", v.name, items, reported/copies, heap/copies)
			}
			runtime.KeepAlive(held)
		}
	}
}
