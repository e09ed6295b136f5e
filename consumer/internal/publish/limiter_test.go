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

// load keeps asking for solves of a cost at each priority, as the dispatchers do, and returns
// the cores that each got.
func load(t *testing.T, l *Limiter, costs map[priority]time.Duration) (cores [priorities]float64) {
	const span = 2 * time.Minute
	ctx, cancel := context.WithTimeout(t.Context(), span)
	defer cancel()
	var all sync.WaitGroup
	for p, cost := range costs {
		all.Go(func() {
			for ctx.Err() == nil {
				if _, release := l.acquire(ctx, p); release != nil {
					cores[p] += cost.Seconds() / span.Seconds()
					all.Go(func() {
						time.Sleep(cost)
						release()
					})
				}
			}
		})
	}
	all.Wait()
	return cores
}

func TestSolvesDivideTheShareAndTakeNoMore(t *testing.T) {
	const short, long = 10 * time.Millisecond, 500 * time.Millisecond
	for _, test := range []struct {
		costs map[priority]time.Duration
		want  [priorities]float64
	}{
		{map[priority]time.Duration{cheap: short}, [priorities]float64{cheap: 0.5}},
		{map[priority]time.Duration{dear: long}, [priorities]float64{dear: 0.5}},
		{map[priority]time.Duration{toRule: long}, [priorities]float64{toRule: 0.5}},
		{map[priority]time.Duration{cheap: short, dear: long}, [priorities]float64{cheap: 0.25, dear: 0.25}},
		{map[priority]time.Duration{dear: long, beyondRule: long}, [priorities]float64{dear: 0.5}},
	} {
		synctest.Test(t, func(t *testing.T) {
			got := load(t, newLimiter(3, 0.5), test.costs)
			if !slices.EqualFunc(got[:], test.want[:], func(a, b float64) bool { return math.Abs(a-b) < 0.05 }) {
				t.Errorf("solves of %v took %.3f cores, want %v", test.costs, got, test.want)
			}
		})
	}
}

func TestABurstOfCheapSolvesWaitsForOneDearSolveAtMost(t *testing.T) {
	for _, slots := range []int{1, 2} {
		synctest.Test(t, func(t *testing.T) {
			const dearCost, cheapOnes, cheapCost = time.Second, 200, time.Millisecond
			limiter := newLimiter(slots, 4)
			var background sync.WaitGroup
			defer background.Wait()
			background.Go(func() { load(t, limiter, map[priority]time.Duration{dear: dearCost}) })
			time.Sleep(10*dearCost + dearCost/2)

			began := time.Now()
			for range cheapOnes {
				_, release := limiter.acquire(t.Context(), cheap)
				time.Sleep(cheapCost)
				release()
				time.Sleep(cheapCost) // the next is read
			}
			if took := time.Since(began); took > dearCost+2*cheapOnes*cheapCost {
				t.Errorf("in %d slots they took %v", slots, took)
			}
		})
	}
}

func TestAFirstAnswerWaitsForNoTightening(t *testing.T) {
	for _, slots := range []int{1, 2} {
		synctest.Test(t, func(t *testing.T) {
			limiter := newLimiter(slots, 0.5)
			ctx, cancel := context.WithCancel(t.Context())
			var tightenings sync.WaitGroup
			for range 3 {
				tightenings.Go(func() {
					if solving, release := limiter.acquire(ctx, toRule); release != nil {
						<-solving.Done()
						release()
					}
				})
			}
			time.Sleep(time.Minute)
			began := time.Now()
			if limiter.acquire(ctx, dear); time.Since(began) != 0 {
				t.Errorf("in %d slots it waited %v", slots, time.Since(began))
			}
			cancel()
			tightenings.Wait()
		})
	}
}

func TestWarmStartsAreBoundedAndKeptForTheCostliest(t *testing.T) {
	var recent recentSolves
	costly := new(stream.Warm)
	recent.keep("costly", lastSolve{warm: costly, cost: time.Second})
	for i := range 10 * maxRecent {
		recent.keep(fmt.Sprint(i), lastSolve{warm: new(stream.Warm), cost: worthKeeping})
	}
	recent.keep("costly", lastSolve{warm: costly, cost: 0}) // it is quick because it started warm
	if len(recent.byName) != maxRecent || recent.get("costly").warm != costly {
		t.Errorf("%d are kept; the costly one among them: %v", len(recent.byName), recent.get("costly").warm == costly)
	}
}
