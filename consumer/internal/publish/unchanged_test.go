package publish

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"stowage/config"
	"stowage/internal/base/work"
	"stowage/stream"
)

// A fakeSolve is how a stand-in for the solver answers for 20 items of 0.5, which need 10 bins.
type fakeSolve struct {
	lower, upper float64
	cutShort     bool
}

// restart puts a publisher that remembers nothing in the place of the last, under new claims.
func (h *harness) restart(with fakeSolve) (stop func()) {
	h.Publisher = New(h.Options)
	h.solve = func(ctx context.Context, q stream.Query, parts ...*stream.Stream) (stream.Estimate, error) {
		e, err := stream.Solve(ctx, q, parts...)
		e.LowerBound, e.Estimate, e.Plan = with.lower, with.upper, &stream.Plan{Omitted: int64(with.upper)}
		e.CutShort = with.cutShort
		return e, err
	}
	for number := range int32(partitions) {
		h.claimPartition(number)
	}
	return h.run()
}

// publishAfterRestart saves the changes, and returns what a new publisher then says of the stream "a".
func (h *harness) publishAfterRestart(changes parts, with fakeSolve) stream.Estimate {
	h.t.Helper()
	h.save(0, changes)
	next := h.owners[0].Position().Next
	defer h.restart(with)()
	return h.awaitRecord("a", func(e stream.Estimate) bool { return e.Offsets[0] == next })
}

func expectInterval(t *testing.T, e stream.Estimate, lower, upper float64) {
	t.Helper()
	if e.LowerBound != lower || e.Estimate != upper || e.Plan == nil || float64(e.Plan.Omitted) != upper {
		t.Fatalf("published [%v, %v] with the plan %+v, want [%v, %v]", e.LowerBound, e.Estimate, e.Plan, lower, upper)
	}
}

func TestUnchangedStreamIsPublishedAgainWithoutASolve(t *testing.T) {
	h, part := newHarness(t), partOf(t, 20)
	h.publishAfterRestart(parts{"a": part}, fakeSolve{lower: 9, upper: 11})

	part.Rejected = 1 // no concern of the solver, but of the record
	before := testutil.ToFloat64(h.Metrics.Solves.WithLabelValues("ok"))
	h.save(0, parts{"a": part})
	h.restart(fakeSolve{lower: 1, upper: 20})
	e := h.awaitRecord("a", func(e stream.Estimate) bool { return e.Offsets[0] == 2 })
	h.awaitRest()
	expectInterval(t, e, 9, 11)
	solves, skipped := testutil.ToFloat64(h.Metrics.Solves.WithLabelValues("ok"))-before, testutil.ToFloat64(h.Metrics.SolvesSkipped)
	if e.Rejected != 1 || solves != 0 || skipped == 0 {
		t.Errorf("%d rejected, after %v solves and %v skipped", e.Rejected, solves, skipped)
	}
}

func TestAnAnswerThatIsUsedAgainKeepsOnlyTheCaveatsOfItsSolve(t *testing.T) {
	h, part, own := newHarness(t), partOf(t, 20), stream.Caveat{Code: "of_the_solve"}
	h.solve = func(ctx context.Context, q stream.Query, parts ...*stream.Stream) (stream.Estimate, error) {
		e, err := stream.Solve(ctx, q, parts...)
		e.Caveats = []stream.Caveat{own}
		return e, err
	}
	h.run()
	part.Omitted = 1
	h.save(0, parts{"a": part})
	if e := h.await("a", 20); e.Complete || !slices.Contains(e.Caveats, own) {
		t.Errorf("published %+v", e)
	}
	if sealed := h.stored("a"); !sealed.Complete || len(sealed.Caveats) != 1 {
		t.Errorf("the answer was sealed as %+v", sealed)
	}
	part.Omitted = 0
	h.save(0, parts{"a": part})
	e := h.awaitRecord("a", func(e stream.Estimate) bool { return e.Offsets[0] == 2 })
	if skipped := testutil.ToFloat64(h.Metrics.SolvesSkipped); skipped == 0 || !slices.Equal(e.Caveats, []stream.Caveat{own}) {
		t.Errorf("published %+v after %v skipped solves", e.Caveats, skipped)
	}
}

func TestSolveThatWasCutShortIsTriedAgainAndOnlyNarrows(t *testing.T) {
	h := newHarness(t)
	h.save(0, parts{"a": partOf(t, 20)})
	for _, step := range []struct {
		solve        fakeSolve
		lower, upper float64
	}{
		{fakeSolve{8, 14, true}, 8, 14},
		{fakeSolve{5, 20, true}, 8, 14},
		{fakeSolve{7, 12, true}, 8, 12},
		{fakeSolve{9, 13, false}, 9, 12},
		{fakeSolve{10, 10, false}, 9, 12}, // one solve ran to its end
	} {
		h.save(0, nil)
		next, stop := h.owners[0].Position().Next, h.restart(step.solve)
		h.awaitRecord("a", func(e stream.Estimate) bool { return e.Offsets[0] == next })
		h.awaitRest()
		stop()
		expectInterval(t, h.stored("a"), step.lower, step.upper)
	}
}

func TestEarlierAnswerIsNotUsedForOtherItemsOrAnotherQuestion(t *testing.T) {
	for name, change := range map[string]func(*harness){
		"another item": func(h *harness) { h.save(0, parts{"a": partOf(h.t, 21)}) },
		"another part": func(h *harness) { h.save(1, parts{"a": partOf(h.t, 20)}) },
		"another rule": func(h *harness) { h.Config.Streams = []config.Rule{{Rule: stream.Rule{MaxItems: 1}}} },
		"an estimate with no answer, as the first release leaves": func(h *harness) { h.redis.Del("answer:items/a") },
		"a damaged answer": func(h *harness) {
			sealed, err := h.redis.Get("answer:items/a")
			must(h.t, err)
			must(h.t, h.redis.Set("answer:items/a", strings.Replace(sealed, `"estimate":11`, `"estimate":10`, 1)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t)
			h.publishAfterRestart(parts{"a": partOf(t, 20)}, fakeSolve{lower: 9, upper: 11})
			change(h)
			expectInterval(t, h.publishAfterRestart(nil, fakeSolve{lower: 1, upper: 40}), 1, 40)
		})
	}
}

func TestLivePublisherKeepsACostlyAnswerThatRedisLost(t *testing.T) {
	h, upper := newHarness(t), 10.0
	h.solve = func(ctx context.Context, q stream.Query, parts ...*stream.Stream) (stream.Estimate, error) {
		e, err := stream.Solve(ctx, q, parts...)
		work.TallyOf(ctx).Add(work.Time(int64(worthKeeping)))
		upper++
		e.Estimate = upper
		return e, err
	}
	h.save(0, parts{"a": partOf(t, 20)})
	h.run()
	before := h.await("a", 20)
	h.redis.Del("answer:items/a")
	h.save(0, parts{"a": partOf(t, 20)})
	if e := h.awaitRecord("a", func(e stream.Estimate) bool { return e.Offsets[0] == 2 }); e.Estimate != before.Estimate {
		t.Errorf("the estimate went from %v to %v", before.Estimate, e.Estimate)
	}
}

func TestStreamThatIsGoneLeavesNoAnswer(t *testing.T) {
	h := newHarness(t)
	h.save(0, parts{"a": partOf(t, 1)})
	h.run()
	h.await("a", 1)
	before := h.redis.Exists("answer:items/a")
	h.save(0, parts{"a": nil})
	h.await("a", 0)
	if after := h.redis.Exists("answer:items/a"); !before || after {
		t.Errorf("it had an answer: %v, and has one: %v", before, after)
	}
}
