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
	"stowage/internal/base/work"
	"stowage/stream"
)

func TestFirstAnswersOfARoundFitTheShareAndAFewAreFull(t *testing.T) {
	effort := func(cores float64, streams int, waited time.Duration) time.Duration {
		return task{turn: turn{work: roundTime, share: shareOf(cores, streams)}}.query(waited).Effort
	}
	if got, full := effort(1, 5, time.Second), (stream.Rule{}).WithDefaults().TimeLimit; got < full {
		t.Errorf("five streams on one core get %v each", got)
	}
	for _, streams := range []int{1, 10, 200, 1000} {
		if all := time.Duration(work.Within(effort(1, streams, 0)) * int64(streams)); all > roundTime {
			t.Errorf("%d streams take %v", streams, all)
		}
		if early, late := effort(1, streams, 0), effort(1, streams, roundTime); early != late {
			t.Errorf("of %d streams, the first of a round gets %v and the last %v", streams, early, late)
		}
	}
	if got := effort(64, 1, 2*roundTime); got != cheapEffort {
		t.Errorf("a stream that is late gets %v", got)
	}
}

var cheapEffort = work.Time(int64(minShare))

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
	case q.Effort == cheapEffort:
		stage, upper = "cheap", s.quick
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
		{&stagedSolver{quick: 1200, full: 1009, beyond: 1002}, []string{"cheap", "quick", "full", "beyond"}, 3, 1002},
		{&stagedSolver{quick: 1200, full: 1300, beyond: 1200}, []string{"cheap", "quick", "full", "beyond"}, 1, 1200},
		{&stagedSolver{quick: 1009, beyond: 1000}, []string{"cheap", "beyond"}, 2, 1000},
		{&stagedSolver{quick: 1000}, []string{"cheap"}, 1, 1000},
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
	once := lastSolve{}.after(now, time.Second)
	for period, steady := range map[time.Duration]bool{3 * time.Second: true, steadyPeriod: true, time.Hour: false} {
		next := h.tightening(task{last: once.after(now.Add(period), time.Second)})
		if rest := next.notBefore.Sub(now); (rest > period) != steady {
			t.Errorf("a stream that changes every %v is tightened after %v", period, rest)
		}
	}
}

func TestAStreamThatStopsShortOfItsRuleWithWorkToSpareStaysCheap(t *testing.T) {
	h := newHarness(t)
	h.Config.Streams = []config.Rule{{Rule: stream.Rule{TimeLimit: time.Hour}}}
	h.solve = (&stagedSolver{quick: 1200, full: 1200, beyond: 1200}).solve
	h.save(0, parts{"a": partOf(t, 2000)})
	h.run()
	if h.await("a", 2000); h.recent.get("a").work > cheapWork {
		t.Errorf("it is expected to take %v", h.recent.get("a").work)
	}
}

func TestAStreamIsChargedItsWorkAndNotItsTimeAlsoIfItFails(t *testing.T) {
	h := newHarness(t)
	h.solve = func(ctx context.Context, q stream.Query, parts ...*stream.Stream) (stream.Estimate, error) {
		e, err := stream.Solve(ctx, q, parts...)
		if work.TallyOf(ctx).Units() == 0 {
			t.Error("a solve counted no work")
		}
		if e.Items == 2 {
			work.TallyOf(ctx).Add(work.Time(int64(time.Second)) / 10)
			return e, stream.ErrNoFleet
		}
		time.Sleep(4 * cheapWork) // as on a busy machine
		return e, err
	}
	h.save(0, parts{"slow": partOf(t, 1), "failing": partOf(t, 2)})
	h.run()
	h.await("slow", 1)
	h.await("failing", 0)
	if slow, failing := h.recent.get("slow").work, h.recent.get("failing").work; slow > cheapWork || failing < time.Second/10 {
		t.Errorf("the slow stream was charged %v, and the failing one %v", slow, failing)
	}
}
