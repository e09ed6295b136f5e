package publish

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"stowage/stream"
)

// These tests run on synctest's clock, so their sleeps take no time.

// load keeps asking for solves of so much work in each lane, on a machine that is so many times
// slower than an idle one. It returns the cores' worth of work that each lane got.
func load(t *testing.T, l *Limiter, works map[lane]time.Duration, slowdown int) (cores [lanes]float64) {
	const span = 4 * time.Minute
	ctx, cancel := context.WithTimeout(t.Context(), span)
	defer cancel()
	var all sync.WaitGroup
	for in, work := range works {
		all.Go(func() {
			for ctx.Err() == nil && l.acquire(ctx, in, func() {}) {
				cores[in] += work.Seconds() / span.Seconds()
				all.Go(func() {
					time.Sleep(work * time.Duration(slowdown))
					l.release(in, work)
				})
			}
		})
	}
	all.Wait()
	return cores
}

func TestSolvesDivideTheShareAndTakeNoMoreHoweverBusyTheMachine(t *testing.T) {
	const short, long = 10 * time.Millisecond, 500 * time.Millisecond
	for _, test := range []struct {
		works map[lane]time.Duration
		want  [lanes]float64
	}{
		{map[lane]time.Duration{cheapLane: short}, [lanes]float64{cheapLane: 0.5}},
		{map[lane]time.Duration{expensiveLane: long}, [lanes]float64{expensiveLane: 0.5}},
		{map[lane]time.Duration{tighteningLane: long}, [lanes]float64{tighteningLane: 0.5}},
		{map[lane]time.Duration{cheapLane: short, expensiveLane: long}, [lanes]float64{cheapLane: 0.25, expensiveLane: 0.25}},
		{map[lane]time.Duration{expensiveLane: long, tighteningLane: long}, [lanes]float64{expensiveLane: 0.5}},
	} {
		for _, slowdown := range []int{1, 3} {
			synctest.Test(t, func(t *testing.T) {
				got := load(t, newLimiter(3, 0.5), test.works, slowdown)
				if !slices.EqualFunc(got[:], test.want[:], func(a, b float64) bool { return math.Abs(a-b) < 0.05 }) {
					t.Errorf("solves of %v, %d times slower, took %.3f cores, want %v", test.works, slowdown, got, test.want)
				}
			})
		}
	}
}

func TestACheapSolveWaitsForNoExpensiveOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limiter := newLimiter(2, 0.5)
		var background sync.WaitGroup
		defer background.Wait()
		background.Go(func() { load(t, limiter, map[lane]time.Duration{expensiveLane: time.Second}, 4) })
		for range 200 {
			time.Sleep(time.Second / 3)
			began := time.Now()
			if limiter.acquire(t.Context(), cheapLane, nil); time.Since(began) != 0 {
				t.Errorf("it waited %v", time.Since(began))
			}
			limiter.release(cheapLane, time.Millisecond)
		}
	})
}

func TestAFirstAnswerWaitsForNoTightening(t *testing.T) {
	for _, slots := range []int{1, 2} {
		synctest.Test(t, func(t *testing.T) {
			limiter := newLimiter(slots, 0.5)
			ctx, cancel := context.WithCancel(t.Context())
			var tightenings sync.WaitGroup
			for range 3 {
				tightenings.Go(func() {
					solving, stop := context.WithCancel(ctx)
					if limiter.acquire(ctx, tighteningLane, stop) {
						<-solving.Done()
						limiter.release(tighteningLane, time.Minute)
					}
				})
			}
			time.Sleep(time.Minute)
			began := time.Now()
			if limiter.acquire(ctx, expensiveLane, nil); time.Since(began) != 0 {
				t.Errorf("in %d slots it waited %v", slots, time.Since(began))
			}
			cancel()
			tightenings.Wait()
		})
	}
}

func TestWarmStartsAreBoundedAndKeptForTheCostliest(t *testing.T) {
	recent := recentSolves{byName: map[string]lastSolve{}}
	costly := new(stream.Warm)
	recent.keep("costly", lastSolve{warm: costly, work: time.Second})
	for i := range 10 * maxRecent {
		recent.keep(fmt.Sprint(i), lastSolve{warm: new(stream.Warm), work: worthKeeping})
	}
	recent.keep("costly", lastSolve{warm: costly, work: 0}) // it is quick because it started warm
	if len(recent.byName) != maxRecent || recent.get("costly").warm != costly {
		t.Errorf("%d are kept; the costly one among them: %v", len(recent.byName), recent.get("costly").warm == costly)
	}
}
