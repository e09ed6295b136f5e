package publish

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"stowage/config"
	"stowage/stream"
)

func TestFirstAnswersOfARoundFitTheShareAndAFewAreFull(t *testing.T) {
	full := stream.Rule{}.WithDefaults().TimeLimit
	if effort := firstEffort(1, 5, time.Second); effort < full {
		t.Errorf("five streams on one core get %v each", effort)
	}
	for _, rivals := range []int{1, 10, 200, 1000} {
		if all := firstEffort(1, rivals, 0) * time.Duration(rivals) / effortPerSecond; all > roundTime {
			t.Errorf("%d streams take %v", rivals, all)
		}
		if early, late := firstEffort(1, rivals, 0), firstEffort(1, rivals, roundTime); early != late {
			t.Errorf("of %d streams, the first of a round gets %v and the last %v", rivals, early, late)
		}
	}
	if effort := firstEffort(64, 1, 2*roundTime); effort != minEffort {
		t.Errorf("a stream that is late gets %v", effort)
	}
}

// stagedSolver answers for 2,000 items of 0.5 by how hard it is asked to try.
type stagedSolver struct {
	quick, full, beyond float64

	mu    sync.Mutex
	asked []string
}

func (s *stagedSolver) solve(ctx context.Context, q stream.Query, parts ...*stream.Stream) (stream.Estimate, error) {
	e, err := stream.Solve(ctx, q, parts...)
	stage, upper := "full", s.full
	switch {
	case q.Epsilon > 0:
		stage, upper = "beyond", s.beyond
	case q.Effort > 0:
		stage, upper = "quick", s.quick
	}
	e.Estimate, e.CutShort = upper, false
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked = append(s.asked, stage)
	return e, err
}

func TestAQuickAnswerIsTightenedStepByStepAndThenRests(t *testing.T) {
	for _, test := range []struct {
		solver    *stagedSolver
		asked     []string
		published float64
		last      float64
	}{
		{&stagedSolver{quick: 1200, full: 1009, beyond: 1002}, []string{"quick", "full", "beyond"}, 3, 1002},
		{&stagedSolver{quick: 1200, full: 1300, beyond: 1200}, []string{"quick", "full", "beyond"}, 1, 1200},
		{&stagedSolver{quick: 1009, beyond: 1000}, []string{"quick", "beyond"}, 2, 1000},
		{&stagedSolver{quick: 1000}, []string{"quick"}, 1, 1000},
	} {
		t.Run(fmt.Sprint(test.solver.quick, test.last), func(t *testing.T) {
			h := newHarness(t)
			h.Config.Streams = []config.Rule{{Rule: stream.Rule{TimeLimit: time.Hour}}} // more than any first answer gets
			h.solve = test.solver.solve
			h.save(0, parts{"a": partOf(t, 2000)})
			stop := h.run()
			h.awaitRecord("a", func(e stream.Estimate) bool { return e.Estimate == test.last })
			h.awaitRest()
			stop()
			if published := testutil.ToFloat64(h.Metrics.Estimates.WithLabelValues("items")); published != test.published {
				t.Errorf("%v records were published, want %v", published, test.published)
			}

			h.save(0, nil)
			h.Publisher = New(h.Options)
			h.solve = test.solver.solve
			h.claimPartition(0)
			h.claimPartition(1)
			h.run()
			h.awaitRecord("a", func(e stream.Estimate) bool { return e.Offsets[0] == 2 && e.Estimate == test.last })
			if h.awaitRest(); !slices.Equal(test.solver.asked, test.asked) {
				t.Errorf("through a restart the solves were %q, want %q", test.solver.asked, test.asked)
			}
		})
	}
}

func TestASteadyStreamIsNotTightenedBetweenItsChanges(t *testing.T) {
	h, now := newHarness(t), time.Now()
	once := lastSolve{}.after(now, time.Second, largeBytes)
	for period, steady := range map[time.Duration]bool{3 * time.Second: true, steadyPeriod: true, time.Hour: false} {
		if rest := h.restBefore(once.after(now.Add(period), time.Second, largeBytes)); (rest > period) != steady {
			t.Errorf("a stream that changes every %v is tightened after %v", period, rest)
		}
	}
}
