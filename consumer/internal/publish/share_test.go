package publish

import (
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"stowage/stream"
)

// These tests run on synctest's clock, so their sleeps take no time.

func TestSolvesTakeTheirShareAndNoMore(t *testing.T) {
	for _, cost := range []time.Duration{10 * time.Millisecond, 2 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			const span = 10 * time.Minute
			share, began := &Share{slots: make(chan struct{}, 3), cores: 0.5}, time.Now()
			var solves sync.WaitGroup
			var used time.Duration
			for time.Since(began) < span {
				if cost > slowSolve && !share.admitsSlow() {
					time.Sleep(time.Second)
					continue
				}
				share.acquire(t.Context())
				used += cost
				solves.Go(func() {
					time.Sleep(cost)
					share.spend(cost)
					share.release()
				})
			}
			solves.Wait()
			if cores := used.Seconds() / span.Seconds(); cores < 0.48 || cores > 0.53 {
				t.Errorf("solves of %v took %.3f cores, of 0.5", cost, cores)
			}
		})
	}
}

func TestSlowSolveHoldsUpOnlySlowStreams(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		share := &Share{slots: make(chan struct{}, 1), cores: 0.5}
		share.spend(time.Minute)
		began := time.Now()
		if share.acquire(t.Context()); time.Since(began) != 0 || share.admitsSlow() {
			t.Errorf("a quick solve waited %v; a slow one is admitted: %v", time.Since(began), share.admitsSlow())
		}
	})
}

func TestWarmStartsAreBoundedAndKeptForTheCostliest(t *testing.T) {
	var ps pasts
	costly := new(stream.Warm)
	ps.keep("costly", past{costly, time.Second})
	for i := range 10 * maxPasts {
		ps.keep(fmt.Sprint(i), past{new(stream.Warm), worthKeeping})
	}
	ps.keep("costly", past{costly, 0}) // it is quick because it started warm
	if len(ps.byName) != maxPasts || ps.warm("costly") != costly {
		t.Errorf("%d are kept; the costly one among them: %v", len(ps.byName), ps.warm("costly") == costly)
	}
}
