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
			limiter, began := &Limiter{slots: make(chan struct{}, 3), cores: 0.5}, time.Now()
			var solves sync.WaitGroup
			var used time.Duration
			for time.Since(began) < span {
				if cost > slowSolve && !limiter.admitsSlow() {
					time.Sleep(time.Second)
					continue
				}
				limiter.acquire(t.Context())
				used += cost
				solves.Go(func() {
					time.Sleep(cost)
					limiter.spend(cost)
					limiter.release()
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
		limiter := &Limiter{slots: make(chan struct{}, 1), cores: 0.5}
		limiter.spend(time.Minute)
		began := time.Now()
		if limiter.acquire(t.Context()); time.Since(began) != 0 || limiter.admitsSlow() {
			t.Errorf("a quick solve waited %v; a slow one is admitted: %v", time.Since(began), limiter.admitsSlow())
		}
	})
}

func TestWarmStartsAreBoundedAndKeptForTheCostliest(t *testing.T) {
	var recent recentSolves
	costly := new(stream.Warm)
	recent.keep("costly", lastSolve{warm: costly, cost: time.Second})
	for i := range 10 * maxRecent {
		recent.keep(fmt.Sprint(i), lastSolve{warm: new(stream.Warm), cost: worthKeeping})
	}
	recent.keep("costly", lastSolve{warm: costly, cost: 0}) // it is quick because it started warm
	if len(recent.byName) != maxRecent || recent.warm("costly") != costly {
		t.Errorf("%d are kept; the costly one among them: %v", len(recent.byName), recent.warm("costly") == costly)
	}
}
